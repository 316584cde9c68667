format_version: 1
name: fixture
description: Made up.
timezone: Atlantic/Canary
currency: $
step_minutes: 60
lookahead_h: 2
diesel:
- name: engine
  min_kw: 30.0
  max_kw: 120.0
  running_cost:
    per_h: 5.0
    per_kwh: 0.3
    per_kw2_h: 0.0
    segments: 10
  min_up_h: 0.0
  min_down_h: 0.0
  start_cost: 4.0
  stop_cost: 0.0
  notice_h: 1.0
  must_run: false
  outages: []
min_diesel_online: 0
pv: []
wind:
- name: wind
  rated_kw: 150.0
  cost_per_kwh: 0.0
  efficiency: 1.0
batteries:
- name: battery
  self_discharge_per_h: 0.0
  end:
    value_per_kwh: 0.0
  capacity_kwh: 100.0
  max_charge_kw: 40.0
  max_discharge_kw: 40.0
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_share: 0.2
  initial_share: 0.6
  wear_cost_per_kw2_h: 0.0
  wear_segments: 4
- name: firm
  self_discharge_per_h: 0.0
  end:
    target: full
    value_per_kwh: 0.0
  capacity_kwh: 50.0
  max_charge_kw: 20.0
  max_discharge_kw: 20.0
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_share: 0.0
  initial_share: 0.5
  wear_cost_per_kw2_h: 0.0
  wear_segments: 4
pumped_hydro: []
hydrogen:
- name: tank
  self_discharge_per_h: 0.0
  end:
    value_per_kwh: 0.0
    value_curve:
    - up_to_share: 0.4
      value_per_kwh: 0.3
    - up_to_share: 1.0
      value_per_kwh: 0.1
  capacity_kg: 3.0
  energy_kwh_per_kg: 33.33
  min_share: 0.0
  initial_share: 0.5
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
sheddable:
- name: mill
  cost_per_h: 8.0
  max_shed_h: 2.0
  notice_h: 2.0
energy_consumers:
- name: ice
  energy_kwh: 40.0
  max_kw: 20.0
  shortfall_cost_per_kwh: 1.0
  windows:
  - start: '21:30'
    end: 01:00
coordination:
  rules: green
  priority: []
reserve:
  up:
    fixed_kw: 0.0
    demand_share: 0.1
    renewable_share: 0.0
  largest_unit: false
  duration_h: 0.5
  shortfall_cost_per_kwh: 10.0
risk:
  weight: 0.0
  level: 0.9
last_resort:
  demand_first: true
  unserved_per_kwh: 100.0
  dumped_per_kwh: 1.0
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
  draws: 1000
  seed: 0
  scenarios: 10
  extremes: 0
  reducer: pam
  unseen: 50
inputs:
  sources: []
  daily_profiles: {}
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
