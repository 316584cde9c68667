# DEIF AGC 150. Checked against Victron's dbus-modbus-client.
protocol: modbus
table: input
engine:
  running: {at: 1018, bit: 6}
  power_kw: {at: 519, type: int16}
  automatic: {at: 1019, bit: 3}
  frequency_hz: {at: 507, type: int16, scale: 0.01}
  run_time_h: {at: 554, type: int32}
run_request: # bit 0 makes the command valid, and bit 11 is "auto start/stop". No time-out.
  start: {at: 6, value: 2049}
  release: {at: 6, value: 1}
