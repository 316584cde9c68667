# The paper's plant on La Palma, with live feeds. The island's real demand is scaled down to it.
format_version: 1
name: la-palma
based_on: benchmark
description: The paper's plant, with La Palma's weather and its demand scaled to 0.6 %. The sheddable profiles are made up.
timezone: Atlantic/Canary
latitude: 28.65
longitude: -17.77
uncertainty: {errors: learned}

backtest: # the cheapest of each policy's settings on 16 days of 2022: see docs/results.md
  two_stage_unserved_per_kwh: 5
  deterministic_reserve: {}
  following_reserve: {}

inputs:
  holidays: ES-CN
  sources:
    # Open-Meteo's free service is for non-commercial use. With a key, add `token`.
    - feed: open-meteo # NOAA's GFS, for days to come
      provides: &weather [irradiance_w_m2, temperature_c, wind_speed_m_s]
    - feed: open-meteo-previous # earlier runs, since February 2024: for past days, and to learn the forecast's errors
      provides: *weather
    - feed: open-meteo-stored # for past days since March 2021
      provides: *weather
    - feed: open-meteo-archive # what the weather was
      provides: *weather
    - feed: ree
      station: LA_PALMA
      provides:
        demand_kw: {scale: 0.006}
  daily_profiles:
    shed_1_kw: [25, 25, 25, 25, 25, 25, 25, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 25, 25, 25, 25, 25]
    shed_2_kw: [35, 35, 35, 35, 35, 35, 35, 35, 35, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 35, 35]
