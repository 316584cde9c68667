batteries:
- capacity_kwh: 300
  max_charge_kw: 50
  max_discharge_kw: 100
  min_share: 0.15
  name: battery
coordination:
  rules: free
diesel:
- max_kw: 100
  min_kw: 20
  name: engine
  notice_h: 1
  running_cost:
    per_h: 5
    per_kwh: 0.3
  start_cost: 1
- max_kw: 100
  min_kw: 20
  name: spare
  notice_h: 1
  running_cost:
    per_h: 9
    per_kwh: 0.4
  start_cost: 1
inputs:
  history_days: 7
  sources:
  - file: history.csv
    provides:
    - demand_kw
name: rock
step_minutes: 60
timezone: UTC
uncertainty:
  draws: 20
  scenarios: 2
  unseen: 0
