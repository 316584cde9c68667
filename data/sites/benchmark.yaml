# The microgrid of Tostado-Véliz et al., Batteries 8(11):198, 2022, Tables 2 to 7.
# "Assumed" marks what the paper leaves out.
format_version: 1
name: benchmark
description: The paper's plant on a made-up day. The weather and demand profiles are not measurements.
timezone: America/St_Thomas
latitude: 18.34
longitude: -64.93
step_minutes: 30
example_date: 2016-05-03

diesel:
  - name: diesel
    min_kw: 50
    max_kw: 500
    ramp_up_kw_per_h: 200 # 100 kW in a half-hour step
    ramp_down_kw_per_h: 200
    running_cost: {per_h: 0.6, per_kwh: 0.05, per_kw2_h: 0.02, segments: 10}
    fuel: # assumed, only to report litres and CO2: running_cost already pays for the fuel
      price_per_l: 0
      curve:
        - {power_kw: 50, litres_per_h: 25}
        - {power_kw: 500, litres_per_h: 135}

pv:
  - name: pv
    rated_kw: 250
    cost_per_kwh: 0.24
    formula: {efficiency: 0.167, overload: 1.1}

wind:
  - name: wind
    rated_kw: 300
    cost_per_kwh: 0.19
    efficiency: 0.88
    formula: {cut_in_m_s: 2, rated_m_s: 11, cut_out_m_s: 21, alpha_kw_s3_m3: 0.2268, beta: 0.006}

batteries:
  - name: battery
    capacity_kwh: 100
    max_charge_kw: 25 # four hours of storage
    max_discharge_kw: 25
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    min_share: 0.3
    wear_cost_per_kw2_h: 0.000001
    wear_segments: 2
    end: {target: full} # (19)

pumped_hydro:
  - name: hydro
    head_m: 10 # assumed
    upper: {min_m3: 500, max_m3: 6000, initial_m3: 6000}
    lower: {min_m3: 500, max_m3: 6000, initial_m3: 500}
    pumps:
      - &machine
        name: pump
        min_flow_m3_s: 0.1
        max_flow_m3_s: 2
        efficiency: 0.8
        ramp_kw_per_h: 300 # 150 kW in a half-hour step
        cost_per_kwh: 0.31
        start_cost: 10
        stop_cost: 10
    turbines:
      - {<<: *machine, name: turbine}
    end: {target: full} # (28), (29)

curtailment: {cost_per_kwh: 1.5}

sheddable:
  - {name: shed_1, cost_per_h: 50}
  - {name: shed_2, cost_per_h: 75}

energy_consumers:
  - {name: energy_1, energy_kwh: 750, max_kw: 100, shortfall_cost_per_kwh: 0.24}
  - {name: energy_2, energy_kwh: 900, max_kw: 150, shortfall_cost_per_kwh: 0.24}

coordination:
  rules: green
  priority:
    - {store: battery, threshold: 0.8}
    - {store: hydro}

last_resort: {demand_first: false, unserved_per_kwh: 100, dumped_per_kwh: 100} # assumed

uncertainty:
  errors: gaussian # the sizes are assumed
  gaussian: {irradiance: 0.15, temperature: 0.03, wind_speed: 0.15, demand: 0.05, correlation: 0.9}
  draws: 1000
  scenarios: 10

inputs: # all made up: the paper shows its profiles only as figures
  sources:
    - file: ../examples/made-up-weather.uscrn.txt
      provides: [irradiance_w_m2, temperature_c, wind_speed_m_s]
    - file: ../examples/made-up-demand.ree.jsonp
      clock: Atlantic/Canary # La Palma's evening peak falls on this island's evening
      provides:
        demand_kw: {scale: 0.006}
  daily_profiles:
    shed_1_kw: [25, 25, 25, 25, 25, 25, 25, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 25, 25, 25, 25, 25]
    shed_2_kw: [35, 35, 35, 35, 35, 35, 35, 35, 35, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 35, 35]
