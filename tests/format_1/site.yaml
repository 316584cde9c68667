format_version: 1
name: fixture
description: Made up.
timezone: Atlantic/Canary
latitude: 28.68
longitude: -17.76
step_minutes: 60
example_date: 2022-03-10
diesel:
  - name: engine
    min_kw: 40
    max_kw: 220
    min_up_h: 2
    ramp_up_kw_per_h: 150
    start_cost: 5
    fuel: {price_per_l: 1, curve: [{power_kw: 40, litres_per_h: 15}, {power_kw: 220, litres_per_h: 60}]}
pv: [{name: pv, rated_kw: 200, formula: {efficiency: 0.167, overload: 1.1}}]
wind:
  - name: wind
    rated_kw: 150
    power_curve: [{speed_m_s: 3, power_kw: 0}, {speed_m_s: 12, power_kw: 150}, {speed_m_s: 25, power_kw: 150}]
batteries: [{name: battery, capacity_kwh: 100, max_charge_kw: 40, max_discharge_kw: 40, end: {target: start}}]
pumped_hydro:
  - name: hydro
    head_m: 50
    upper: {max_m3: 1000, initial_m3: 500}
    lower: {max_m3: 800, initial_m3: 400}
    pumps: [{name: pump, max_kw: 40, efficiency: 0.8}]
    turbines: [{name: turbine, max_flow_m3_s: 0.1, efficiency: 0.9}]
    end: {target: none, value_per_kwh: 0.1}
hydrogen:
  - name: tank
    capacity_kg: 3
    electrolyser: {name: electrolyser, max_kw: 20, efficiency: 0.6}
    fuel_cell: {name: fuel_cell, max_kw: 10, efficiency: 0.5}
curtailment: {cost_per_kwh: 1, max_share: 0.2}
sheddable: [{name: mill, cost_per_h: 8, max_shed_h: 3}]
energy_consumers: [{name: ice, energy_kwh: 80, max_kw: 20, shortfall_cost_per_kwh: 0.2}]
coordination: {priority: [{store: battery, threshold: 0.8}, {store: hydro}]}
reserve: {up: {demand_share: 0.05}}
risk: {weight: 0.2}
uncertainty: {draws: 20, scenarios: 2, unseen: 2}
inputs:
  sources:
    - {file: day.csv, provides: [irradiance_w_m2, temperature_c, wind_speed_m_s, demand_kw]}
  daily_profiles:
    mill_kw: [9, 9, 9, 9, 9, 9, 9, 9, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 9, 9, 9, 9, 9, 9]
