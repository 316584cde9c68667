format_version: 1
name: fixture
description: Made up.
timezone: Atlantic/Canary
latitude: 28.68
longitude: -17.76
currency: $
step_minutes: 60
lookahead_h: 0
example_date: '2022-03-10'
diesel:
- name: engine
  min_kw: 40.0
  max_kw: 220.0
  running_cost:
    per_h: 0.0
    per_kwh: 0.0
    per_kw2_h: 0.0
    segments: 10
  fuel:
    curve:
    - power_kw: 40.0
      litres_per_h: 15.0
    - power_kw: 220.0
      litres_per_h: 60.0
    price_per_l: 1.0
    co2_kg_per_l: 2.68
  ramp_up_kw_per_h: 150.0
  min_up_h: 2.0
  min_down_h: 0.0
  start_cost: 5.0
  stop_cost: 0.0
  must_run: false
  outages: []
min_diesel_online: 0
pv:
- name: pv
  rated_kw: 200.0
  cost_per_kwh: 0.0
  formula:
    efficiency: 0.167
    overload: 1.1
wind:
- name: wind
  rated_kw: 150.0
  cost_per_kwh: 0.0
  power_curve:
  - speed_m_s: 3.0
    power_kw: 0.0
  - speed_m_s: 12.0
    power_kw: 150.0
  - speed_m_s: 25.0
    power_kw: 150.0
  efficiency: 1.0
batteries:
- name: battery
  self_discharge_per_h: 0.0
  end:
    target: start
    value_per_kwh: 0.0
  capacity_kwh: 100.0
  max_charge_kw: 40.0
  max_discharge_kw: 40.0
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_share: 0.0
  initial_share: 1.0
  wear_cost_per_kw2_h: 0.0
  wear_segments: 4
pumped_hydro:
- name: hydro
  self_discharge_per_h: 0.0
  end:
    target: none
    value_per_kwh: 0.1
  head_m: 50.0
  gravity_m_s2: 9.81
  density_kg_m3: 1000.0
  upper:
    min_m3: 0.0
    max_m3: 1000.0
    initial_m3: 500.0
  lower:
    min_m3: 0.0
    max_m3: 800.0
    initial_m3: 400.0
  pumps:
  - name: pump
    count: 1
    max_kw: 40.0
    efficiency: 0.8
    cost_per_kwh: 0.0
    start_cost: 0.0
    stop_cost: 0.0
  turbines:
  - name: turbine
    count: 1
    efficiency: 0.9
    cost_per_kwh: 0.0
    start_cost: 0.0
    stop_cost: 0.0
    max_flow_m3_s: 0.1
hydrogen:
- name: tank
  self_discharge_per_h: 0.0
  end:
    target: full
    value_per_kwh: 0.0
  capacity_kg: 3.0
  energy_kwh_per_kg: 33.33
  min_share: 0.0
  initial_share: 1.0
  electrolyser:
    name: electrolyser
    count: 1
    max_kw: 20.0
    efficiency: 0.6
    cost_per_kwh: 0.0
    start_cost: 0.0
    stop_cost: 0.0
  fuel_cell:
    name: fuel_cell
    count: 1
    max_kw: 10.0
    efficiency: 0.5
    cost_per_kwh: 0.0
    start_cost: 0.0
    stop_cost: 0.0
curtailment:
  cost_per_kwh: 1.0
  max_share: 0.2
sheddable:
- name: mill
  cost_per_h: 8.0
  max_shed_h: 3.0
energy_consumers:
- name: ice
  energy_kwh: 80.0
  max_kw: 20.0
  shortfall_cost_per_kwh: 0.2
coordination:
  rules: green
  priority:
  - store: battery
    threshold: 0.8
  - store: hydro
reserve:
  up:
    fixed_kw: 0.0
    demand_share: 0.05
    renewable_share: 0.0
  largest_unit: false
  duration_h: 0.5
  shortfall_cost_per_kwh: 10.0
risk:
  weight: 0.2
  level: 0.9
last_resort:
  unserved_per_kwh: 100.0
  dumped_per_kwh: 100.0
  missed_target_per_kwh: 10.0
  outside_band_per_kwh_h: 1.0
uncertainty:
  errors: learned
  gaussian:
    irradiance: 0.15
    temperature: 0.03
    wind_speed: 0.15
    demand: 0.05
    power: 0.25
    correlation: 0.9
  draws: 20
  seed: 0
  scenarios: 2
  extremes: 0
  reducer: pam
  unseen: 2
inputs:
  sources:
  - file: day.csv
    provides:
      irradiance_w_m2:
        scale: 1.0
      temperature_c:
        scale: 1.0
      wind_speed_m_s:
        scale: 1.0
      demand_kw:
        scale: 1.0
    delay_h: 0.0
    max_gap_h: 2.0
    stuck_h: 8.0
  daily_profiles:
    mill_kw:
    - 9.0
    - 9.0
    - 9.0
    - 9.0
    - 9.0
    - 9.0
    - 9.0
    - 9.0
    - 30.0
    - 30.0
    - 30.0
    - 30.0
    - 30.0
    - 30.0
    - 30.0
    - 30.0
    - 30.0
    - 30.0
    - 9.0
    - 9.0
    - 9.0
    - 9.0
    - 9.0
    - 9.0
  persistence: feeds
  history_days: 120
operation:
  planning_time: '12:00'
  carry_state: false
  cache_days: 30
backtest:
  emergency_start_per_kw: 0.1
  deterministic_reserve:
    fixed_kw: 0.0
    demand_share: 0.1
    renewable_share: 0.25
  following_reserve:
    fixed_kw: 0.0
    demand_share: 0.1
    renewable_share: 0.25
  following_storage_h: 2.0
