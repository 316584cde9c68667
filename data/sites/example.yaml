# What `python3 run.py` plans. With the 10 m that `benchmark` assumes, the pumped hydro holds too little to be worth a start.
format_version: 1
name: example
based_on: benchmark
description: The paper's plant, with a head of 40 m, on a made-up day. The weather and demand profiles are not measurements.

pumped_hydro:
  - name: hydro
    head_m: 40
    upper: {min_m3: 500, max_m3: 6000, initial_m3: 6000}
    lower: {min_m3: 500, max_m3: 6000, initial_m3: 500}
    pumps:
      - &machine
        name: pump
        min_flow_m3_s: 0.1
        max_flow_m3_s: 2
        efficiency: 0.8
        ramp_kw_per_h: 300
        cost_per_kwh: 0.31
        start_cost: 10
        stop_cost: 10
    turbines:
      - {<<: *machine, name: turbine}
    end: {target: full}
