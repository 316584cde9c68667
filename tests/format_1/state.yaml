format_version: 1
diesel:
  engine: {running: true, for_h: 1, output_kw: 60}
batteries:
  battery: {level_kwh: 55}
