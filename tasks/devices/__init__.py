"""The plant's controllers and meters: their maps, and reading and writing them over Modbus or MQTT."""
