# El Hierro: the Gorona del Viento wind and hydro plant, and the island's diesel station. Peak demand is about 7 MW.
# "Known" marks public figures. EVERYTHING ELSE IS ASSUMED, and marked so: this is not the operator's data.
format_version: 1
name: el-hierro
description: El Hierro's wind, pumped-hydro and diesel plant. Unit data and prices are assumptions.
timezone: Atlantic/Canary
latitude: 27.79
longitude: -17.92
currency: €
step_minutes: 30

diesel: # known: about 13 MW in all. Assumed: the split into units, and every figure below.
  - &large
    name: diesel_1
    min_kw: 800
    max_kw: 2000
    fuel:
      price_per_l: 0.8
      curve: [{power_kw: 800, litres_per_h: 235}, {power_kw: 2000, litres_per_h: 510}]
    running_cost: {per_h: 20}
    start_cost: 60
    min_up_h: 2
    min_down_h: 1
  - {<<: *large, name: diesel_2, running_cost: {per_h: 24}}
  - {<<: *large, name: diesel_3, running_cost: {per_h: 28}}
  - {<<: *large, name: diesel_4, running_cost: {per_h: 32}}
  - &small
    name: diesel_5
    min_kw: 500
    max_kw: 1250
    fuel:
      price_per_l: 0.8
      curve: [{power_kw: 500, litres_per_h: 155}, {power_kw: 1250, litres_per_h: 340}]
    running_cost: {per_h: 15}
    start_cost: 40
    min_up_h: 1
    min_down_h: 1
  - {<<: *small, name: diesel_6, running_cost: {per_h: 19}}
  - {<<: *small, name: diesel_7, running_cost: {per_h: 23}}
  - {<<: *small, name: diesel_8, running_cost: {per_h: 27}}

wind:
  - name: wind
    rated_kw: 11500 # known: 5 turbines of 2.3 MW
    cost_per_kwh: 0.01 # assumed
    efficiency: 1 # assumed
    hub: {height_m: 64, measured_at_m: 10, shear_exponent: 0.143} # assumed
    power_curve: # assumed: a generic curve for a turbine of this size
      - {speed_m_s: 2.5, power_kw: 0}
      - {speed_m_s: 5, power_kw: 130}
      - {speed_m_s: 7, power_kw: 400}
      - {speed_m_s: 9, power_kw: 900}
      - {speed_m_s: 11, power_kw: 1600}
      - {speed_m_s: 13, power_kw: 2100}
      - {speed_m_s: 15, power_kw: 2300}
      - {speed_m_s: 25, power_kw: 2300}

pumped_hydro:
  - name: hydro
    head_m: 655 # known, but weakly sourced
    # Known: the sizes. Assumed: the dead volumes, and how much water there is.
    upper: {min_m3: 20000, max_m3: 380000, initial_m3: 180000}
    lower: {min_m3: 15000, max_m3: 150000, initial_m3: 100000}
    # Known: counts and max_kw. Assumed: minima, efficiencies and costs.
    pumps:
      - {name: large_pumps, count: 2, min_kw: 500, max_kw: 1500, efficiency: 0.8, cost_per_kwh: 0.005, start_cost: 5}
      - {name: small_pumps, count: 6, min_kw: 450, max_kw: 500, efficiency: 0.78, cost_per_kwh: 0.005, start_cost: 2}
    turbines:
      - {name: turbines, count: 4, min_kw: 280, max_kw: 2830, efficiency: 0.85, cost_per_kwh: 0.005, start_cost: 5}
    # Assumed. The water lasts for days, so it is valued, at a little under the diesel that it replaces.
    end: {target: none, value_per_kwh: 0.15}

reserve: # assumed
  up: {demand_share: 0.1}
  shortfall_cost_per_kwh: 0.5

last_resort: {unserved_per_kwh: 5, dumped_per_kwh: 5} # assumed

operation: {carry_state: true}

inputs:
  holidays: ES-CN
  sources:
    # Open-Meteo's free service is for non-commercial use. Its 13 km grid does not resolve the farm's ridge.
    - {feed: open-meteo, provides: [wind_speed_m_s]}
    - {feed: open-meteo-previous, provides: [wind_speed_m_s]} # past runs, to learn the forecast's errors from
    - {feed: open-meteo-stored, provides: [wind_speed_m_s]}
    - {feed: open-meteo-archive, provides: [wind_speed_m_s]}
    - {feed: ree, station: EL_HIERRO, provides: [demand_kw]}
