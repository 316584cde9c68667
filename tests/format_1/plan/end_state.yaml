format_version: 1
time: '2022-03-11T00:00:00Z'
diesel:
  engine:
    running: true
    for_h: 7.0
    output_kw: 74.2214121
batteries:
  battery:
    level_kwh: 55.0
pumped_hydro:
  hydro:
    upper_m3: 100.0
    lower_m3: 800.0
hydrogen:
  tank:
    level_kg: 3.0
machines:
  pump:
    running: 0
    power_kw: 0.0
  turbine:
    running: 1
    power_kw: 0.0
  electrolyser:
    running: 0
    power_kw: 0.0
  fuel_cell:
    running: 1
    power_kw: 0.0
sheddable:
  mill:
    disconnected_for_h: 0.0
    shed_h: 0.0
    events: 0
energy_consumers: {}
