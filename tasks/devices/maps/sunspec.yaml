# Any SunSpec inverter, battery or meter. pysunspec2 finds the models and applies their scale factors.
protocol: sunspec
one_asset: true
battery:
  charge_percent: [{at: 713.SoC}, {at: 802.SoC}, {at: 124.ChaState}]
  power_kw:
    - {at: 701.W, scale: 0.001}
    - {at: "10[123].W", scale: 0.001}
    - {at: "11[123].W", scale: 0.001}
    - {at: 802.W, scale: 0.001}
pv:
  power_kw:
    - {at: 701.W, scale: 0.001}
    - {at: "10[123].W", scale: 0.001}
    - {at: "11[123].W", scale: 0.001}
  limited: # the operating state is THROTTLED
    - {at: 701.InvSt, one_of: 4}
    - {at: "1[01][123].St", one_of: 5}
demand:
  power_kw:
    - {at: "20[1234].W", scale: 0.001}
    - {at: "21[1234].W", scale: 0.001}
    - {at: 701.W, scale: 0.001} # an inverter that feeds the whole load
    - {at: "10[123].W", scale: 0.001}
