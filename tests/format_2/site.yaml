format_version: 1
name: fixture
description: Made up.
timezone: Atlantic/Canary
step_minutes: 60
lookahead_h: 2
diesel:
  - {name: engine, min_kw: 30, max_kw: 120, running_cost: {per_h: 5, per_kwh: 0.3}, start_cost: 4, notice_h: 1}
wind: [{name: wind, rated_kw: 150}]
batteries:
  - {name: battery, capacity_kwh: 100, max_charge_kw: 40, max_discharge_kw: 40, min_share: 20%, initial_share: 0.6}
  - {name: firm, capacity_kwh: 50, max_charge_kw: 20, max_discharge_kw: 20, initial_share: 0.5, end: {target: full}}
hydrogen:
  - name: tank
    capacity_kg: 3
    initial_share: 0.5
    electrolyser: {name: electrolyser, max_kw: 20, efficiency: 0.6}
    fuel_cell: {name: fuel_cell, max_kw: 10, efficiency: 0.5}
    end: {value_curve: [{up_to_share: 0.4, value_per_kwh: 0.3}, {up_to_share: 1, value_per_kwh: 0.1}]}
sheddable: [{name: mill, cost_per_h: 8, max_shed_h: 2, notice_h: 2}]
energy_consumers:
  - {name: ice, energy_kwh: 40, max_kw: 20, shortfall_cost_per_kwh: 1, windows: [{start: "21:30", end: "01:00"}]}
reserve: {up: {demand_share: 0.1}}
