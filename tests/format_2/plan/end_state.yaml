format_version: 1
time: '2026-01-06T00:00:00Z'
diesel:
  engine:
    running: false
    for_h: 2.0
    output_kw: 0.0
batteries:
  battery:
    level_kwh: 50.947684
  firm:
    level_kwh: 40.364286
pumped_hydro: {}
hydrogen:
  tank:
    level_kg: 1.38
machines:
  electrolyser:
    running: 0
    power_kw: 0.0
  fuel_cell:
    running: 0
    power_kw: 0.0
sheddable:
  mill:
    disconnected_for_h: 0.0
    shed_h: 0.0
    events: 0
energy_consumers: {}
day_start_shares: {}
