# yaml-language-server: $schema=site.schema.json
# A made-up island to start from. Change the numbers, and delete what you do not have.
# `mgmodel check --site site.yaml` validates this file. docs/site-file.md lists every key.
format_version: 1
name: my-island
description: A made-up island on a made-up day.
timezone: Atlantic/Canary
latitude: 28.68
longitude: -17.76
currency: €
step_minutes: 30
example_date: 2026-06-15 # delete this line, and `run` plans tomorrow

diesel:
  - name: engine_1
    min_kw: 60
    max_kw: 200
    start_cost: 10
    min_up_h: 1
    fuel: # from the datasheet
      price_per_l: 1.2
      curve:
        - {power_kw: 50, litres_per_h: 19}
        - {power_kw: 100, litres_per_h: 30}
        - {power_kw: 200, litres_per_h: 56}

pv:
  - name: solar
    rated_kw: 180
    array: {tilt_deg: 25, inverter_kw: 160} # it faces the equator, unless you give azimuth_deg

wind:
  - name: windmill
    rated_kw: 100
    hub: {height_m: 30, measured_at_m: 10}
    power_curve:
      - {speed_m_s: 3, power_kw: 0}
      - {speed_m_s: 7, power_kw: 25}
      - {speed_m_s: 13, power_kw: 100}
      - {speed_m_s: 25, power_kw: 100}

batteries:
  - name: battery
    capacity_kwh: 300
    max_charge_kw: 100
    max_discharge_kw: 100
    min_share: 0.15
    initial_share: 0.5 # unless a state file gives the measured level

# Consumers who have agreed to be flexible.
curtailment: {cost_per_kwh: 2, max_share: 0.1}
sheddable:
  - {name: ice_plant, cost_per_h: 12, max_shed_h: 4}
energy_consumers:
  - name: desalination
    energy_kwh: 250
    max_kw: 40
    shortfall_cost_per_kwh: 0.6
    windows: [{start: "06:00", end: "22:00"}]

# Any spare power may charge the battery. The default, `green`, stores only what sun and wind give beyond the demand.
coordination: {rules: free}

reserve:
  up: {demand_share: 0.1}

inputs:
  sources:
    # Your own table: CSV, Excel or Parquet. `mgmodel read FILE` shows what is understood.
    - file: made-up-day.csv
      kind: forecast # or observations, from which tomorrow is forecast
      provides: [irradiance_w_m2, temperature_c, wind_speed_m_s, demand_kw]
    # A live weather forecast, free for non-commercial use:
    # - feed: open-meteo
    #   provides: [irradiance_w_m2, temperature_c, wind_speed_m_s]
  daily_profiles: # hourly, from midnight
    ice_plant_kw: [10, 10, 10, 10, 10, 10, 25, 25, 25, 25, 25, 25, 25, 25, 25, 25, 25, 25, 10, 10, 10, 10, 10, 10]

operation:
  planning_time: "12:00" # when `mgmodel serve` plans tomorrow
