format_version: 1
diesel:
  engine:
    running: true
    for_h: 1.0
    output_kw: 60.0
batteries:
  battery:
    level_kwh: 55.0
pumped_hydro: {}
hydrogen: {}
machines: {}
sheddable: {}
energy_consumers: {}
