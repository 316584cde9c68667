# ComAp InteliLite 4 in its default configuration. Checked against Victron's dbus-modbus-client.
# Another configuration may move these addresses. Compare them with the controller's own export.
protocol: modbus
no_reading: {uint16: 32768, int16: -32768, uint32: 2147483648}
engine:
  running: {at: 1298, one_of: [7, 8, 9, 10, 15]} # running, loaded, unloading, cooling, or taking load
  power_kw: {at: 1020, type: int16}
  automatic: {at: 1382, one_of: 2}
  fault: {at: 1298, one_of: [2, 12, 14]} # not ready, shut down, or emergency manual
  requested: {at: 4700, table: coil, one_of: 1}
  frequency_hz: {at: 1036, scale: 0.1}
  run_time_h: {at: 1013, type: uint32, scale: 0.1}
  fuel_percent: {at: 1055}
run_request: # no time-out
  start: {at: 4700, table: coil, value: 1}
  release: {at: 4700, table: coil, value: 0}
