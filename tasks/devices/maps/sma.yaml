# SMA Sunny Island. Checked against ammp-edge and OpenEMS. The sources for writing are weak, so this map only reads.
protocol: modbus
unit: 3
no_reading: {uint32: [4294967295, 2147483648], int32: [-1, -2147483648]}
battery:
  charge_percent: {at: 30845, type: uint32}
  power_kw: {at: 30775, type: int32, scale: 0.001}
pv:
  power_kw: {at: 30869, type: int32, scale: 0.001}
demand:
  power_kw: {at: 30861, type: int32, scale: 0.001}
engine: # whatever feeds the external input
  running: {at: 30885, type: int32, above: 200}
  power_kw: {at: 30885, type: int32, scale: 0.001}
