# El Hierro with its official diesel units. The wind and hydro plant, the prices of last resorts and the feeds are
# el-hierro's, where they are marked as known or assumed.
#
# The units' data are from Real Decreto 738/2015, Annex XIII, as amended in 2019. A model transcribed them from a mirror,
# and they were not compared with the official gazette. The island's tenth unit has no entry there.
# - An hour at P MW costs (A + B·P + C·P²) × 0.0607 € a termia, the decree's first price, plus upkeep for each MWh.
# - A start costs more the longer the unit has been off. Two prices stand in for that curve: that after one hour, and
#   its limit from two hours on.
# - The fuel curves only report litres and CO2. They take 10.14 termias a kilogram, and assume 0.85 kg a litre.
format_version: 1
name: el-hierro-rd738
based_on: el-hierro
description: El Hierro with the nine diesel units of Real Decreto 738/2015. The wind and hydro data are partly assumed.

diesel:
  - name: llanos_blancos_1 # RO2-0149
    min_kw: 290
    max_kw: 1070
    running_cost: {per_h: 21.11, per_kwh: 0.21669, per_kw2_h: 0.000003486, segments: 3}
    start_cost: 155
    cold_start_cost: 240
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 290, litres_per_h: 115}, {power_kw: 1070, litres_per_h: 320}]}
  - name: llanos_blancos_9 # RO3-0019
    min_kw: 290
    max_kw: 670
    running_cost: {per_h: 6.36, per_kwh: 0.27293, per_kw2_h: 0.000011827, segments: 3}
    start_cost: 155
    cold_start_cost: 240
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 290, litres_per_h: 105}, {power_kw: 670, litres_per_h: 232}]}
  - name: llanos_blancos_11 # RO2-0144
    min_kw: 440
    max_kw: 880
    running_cost: {per_h: 25.09, per_kwh: 0.18901, per_kw2_h: 0.000010622, segments: 3}
    start_cost: 155
    cold_start_cost: 240
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 440, litres_per_h: 143}, {power_kw: 880, litres_per_h: 245}]}
  - name: llanos_blancos_12 # RO2-0145
    min_kw: 480
    max_kw: 1070
    running_cost: {per_h: 42.11, per_kwh: 0.17643, per_kw2_h: 0.000007732, segments: 3}
    start_cost: 155
    cold_start_cost: 240
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 480, litres_per_h: 182}, {power_kw: 1070, litres_per_h: 316}]}
  - name: llanos_blancos_13 # RO2-0146
    min_kw: 480
    max_kw: 1070
    running_cost: {per_h: 42.11, per_kwh: 0.17631, per_kw2_h: 0.000007732, segments: 3}
    start_cost: 155
    cold_start_cost: 240
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 480, litres_per_h: 182}, {power_kw: 1070, litres_per_h: 316}]}
  - name: llanos_blancos_14 # RO2-0147
    min_kw: 480
    max_kw: 1260
    running_cost: {per_h: 37.79, per_kwh: 0.17374, per_kw2_h: 0.000004407, segments: 3}
    start_cost: 155
    cold_start_cost: 240
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 480, litres_per_h: 173}, {power_kw: 1260, litres_per_h: 344}]}
  - name: llanos_blancos_15 # RO2-0148
    min_kw: 480
    max_kw: 1360
    running_cost: {per_h: 37.79, per_kwh: 0.17006, per_kw2_h: 0.000004407, segments: 3}
    start_cost: 155
    cold_start_cost: 240
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 480, litres_per_h: 173}, {power_kw: 1360, litres_per_h: 366}]}
  - name: llanos_blancos_16 # RO2-0176
    min_kw: 910
    max_kw: 1900
    running_cost: {per_h: 52.56, per_kwh: 0.14800, per_kw2_h: 0.000004948, segments: 3}
    start_cost: 227
    cold_start_cost: 381
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 910, litres_per_h: 286}, {power_kw: 1900, litres_per_h: 505}]}
  - name: llanos_blancos_17 # RO2-0186
    min_kw: 910
    max_kw: 1900
    running_cost: {per_h: 52.56, per_kwh: 0.14798, per_kw2_h: 0.000004948, segments: 3}
    start_cost: 227
    cold_start_cost: 381
    cold_after_h: 2
    fuel: {price_per_l: 0, curve: [{power_kw: 910, litres_per_h: 286}, {power_kw: 1900, litres_per_h: 505}]}

reserve:
  largest_unit: true # the operator's rule: spinning reserve covers the largest output of one unit
  shortfall_cost_per_kwh: 0.5 # assumed
