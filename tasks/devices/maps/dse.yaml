# Deep Sea Electronics controllers, by GenComm. Checked against Victron's dbus-modbus-client.
protocol: modbus
no_reading: # the eight highest values of each type
  uint16: [65528, 65529, 65530, 65531, 65532, 65533, 65534, 65535]
  int32: [2147483640, 2147483641, 2147483642, 2147483643, 2147483644, 2147483645, 2147483646, 2147483647]
  uint32: [4294967288, 4294967289, 4294967290, 4294967291, 4294967292, 4294967293, 4294967294, 4294967295]
engine:
  running:
    - {at: 1408, one_of: [2, 3, 4], unknown: 15} # warming up, running, or cooling down
    - {at: 1030, above: 100} # rpm, for the models that have no status register
  power_kw:
    - {at: 1536, type: int32, scale: 0.001}
    - {at: [1052, 1054, 1056], type: int32, scale: 0.001} # by phase, for the models that have no total
  automatic: {at: 772, one_of: [1, 4]}
  takes_requests: {at: 4098, bit: 15} # control function 32, the telemetry start
  frequency_hz: {at: 1031, scale: 0.1}
  run_time_h: {at: 1798, type: uint32, scale: 0.000277778}
  fuel_percent: {at: 1027}
run_request: # a control key, and 65535 less that key. GenComm has no time-out.
  start: {at: 4104, value: [35732, 29803]} # telemetry start if in auto mode
  release: {at: 4104, value: [35733, 29802]} # cancel the telemetry start
