# The paper's pairing, with live feeds: Virgin Islands weather, and La Palma's demand at the same clock time.
format_version: 1
name: virgin-islands
based_on: benchmark
description: The paper's plant, with St. Thomas's weather and La Palma's demand. The sheddable profiles are made up.
uncertainty: {errors: learned}

inputs:
  holidays: ES-CN # the demand is La Palma's
  sources:
    # No NOAA station here measures irradiance, so nws and ghcnh estimate it from cloud cover.
    - feed: nws
      provides: &weather [irradiance_w_m2, temperature_c, wind_speed_m_s]
    - feed: open-meteo # free for non-commercial use only
      provides: *weather
    - feed: open-meteo-previous # earlier runs, whose errors stand in until the site has its own
      provides: *weather
    - feed: ghcnh # St. Thomas airport, for past days
      station: VQW00011640
      provides: *weather
    - feed: open-meteo-archive
      provides: *weather
    - feed: ree
      station: LA_PALMA
      clock: Atlantic/Canary
      provides:
        demand_kw: {scale: 0.006}
  daily_profiles:
    shed_1_kw: [25, 25, 25, 25, 25, 25, 25, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 25, 25, 25, 25, 25]
    shed_2_kw: [35, 35, 35, 35, 35, 35, 35, 35, 35, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 35, 35]
