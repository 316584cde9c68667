# A Victron GX, over MQTT. Checked against Victron's dbus-flashmq, dbus_generator and dbus_modbustcp.
# Modbus is not used: it has no timer for a run, and its 16-bit registers stop at 32.8 and 65.5 kW.
protocol: mqtt
unit: 0 # the generator's instance
topics:
  read: "N/{portal}/"
  write: "W/{portal}/"
  json_key: value
  portal: N/+/system/0/Serial
  keepalive: "R/{portal}/keepalive"
  keepalive_payload: '{"keepalive-options": ["suppress-republish"]}'
  complete: full_publish_completed
battery:
  charge_percent: {at: system/0/Dc/Battery/Soc}
  power_kw: {at: system/0/Dc/Battery/Power, scale: -0.001}
pv:
  power_kw:
    at: [system/0/Dc/Pv/Power, "system/0/Ac/PvOnOutput/L?/Power", "system/0/Ac/PvOnGenset/L?/Power"]
    scale: 0.001
  limited: {at: "solarcharger/*/MppOperationMode", one_of: 1, unknown: 255}
demand:
  power_kw: {at: "system/0/Ac/Consumption/L?/Power", scale: 0.001}
engine:
  running: {at: "generator/{unit}/State", one_of: [1, 2, 3]} # running, warming up, or cooling down
  power_kw: {at: "system/0/Ac/Genset/L?/Power", scale: 0.001}
  automatic: {at: "generator/{unit}/AutoStartEnabled", one_of: 1} # never written: 0 removes the start on low charge
  fault: {at: "generator/{unit}/State", one_of: 10}
  requested: {at: "generator/{unit}/ManualStart", one_of: 1}
run_request:
  start: # the timer first, so that no run begins without it
    - {at: "generator/{unit}/ManualStartTimer", value: 1200}
    - {at: "generator/{unit}/ManualStart", value: 1}
  lapses_after_s: 1200
  renew: {at: "generator/{unit}/ManualStartTimer", value: 1200}
  release: {at: "generator/{unit}/ManualStart", value: 0}
