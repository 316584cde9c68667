"""Modbus TCP, with pymodbus."""

import logging
import math
import socket
from collections.abc import Callable
from typing import Any, cast

from pymodbus.client import ModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException, ModbusIOException

from mgmodel.phrases import phrase
from mgmodel.site.operation import Device
from tasks.devices.device_map import DeviceMap, Point, Write
from tasks.devices.link import TIMEOUT_S, DeviceError, connection_error

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # each failure is raised, and told once as an alarm
_NO_SUCH_REGISTER = (ExcCodes.ILLEGAL_FUNCTION, ExcCodes.ILLEGAL_ADDRESS, ExcCodes.ILLEGAL_VALUE)


class ModbusLink:
    """Each point is asked for on its own, since many controllers refuse a range that has a gap."""

    DEFAULT_PORT = 502

    def __init__(self, device: Device, device_map: DeviceMap) -> None:
        self.map, self.address = device_map, (device.host, device.port or self.DEFAULT_PORT)
        self.unit = device_map.unit if device.unit is None else device.unit
        self.word_order = device.word_order or device_map.word_order
        # Without retries, so that a write is never repeated unlogged.
        self.client = ModbusTcpClient(device.host, port=self.address[1], timeout=TIMEOUT_S, retries=0)

    def begin_poll(self) -> None:
        """Connect if need be."""
        if not self.client.connected:
            try:  # pymodbus's own `connect` hides the cause of a failure
                self.client.socket = socket.create_connection(self.address, TIMEOUT_S)
            except OSError as error:
                raise connection_error(error) from None

    def read(self, point: Point, *, swapped: bool = False) -> list[float] | None:
        """The numbers at a point's addresses. `swapped` takes their words in the other order."""
        number_type = self.client.DATATYPE[point.type.upper()]
        replies = [self.words(int(at), number_type.value[1], point.table or self.map.table) for at in point.at]
        if not any(replies):
            return None
        order: Any = "big" if (self.word_order == "high_first") != swapped else "little"
        numbers = [self.client.convert_from_registers(words, number_type, order) for words in replies if words]
        no_reading = self.map.no_reading.get(point.type, [])
        return [number for number in cast(list[float], numbers) if math.isfinite(number) and number not in no_reading]

    def words(self, address: int, count: int, table: str = "holding") -> list[int] | None:
        """Registers or bits in a row. None if the device has none there."""
        read: Any = {
            "holding": self.client.read_holding_registers,
            "input": self.client.read_input_registers,
            "coil": self.client.read_coils,
            "discrete": self.client.read_discrete_inputs,
        }[table]
        if (reply := self._ask(read, address, count=count)) is None:
            return None
        words = reply.registers or [int(bit) for bit in reply.bits[:count]]
        return words if len(words) == count else None

    def explain_absence(self, point: Point) -> str:
        """A sentence for a point that the device does not have."""
        return phrase(f"Unit {self.unit} has no register at address {point.at[0]}. Check the map and the unit.")

    def write(self, write: Write) -> None:
        """Set a coil, or write holding registers in one request."""
        if write.table == "coil":
            reply = self._ask(self.client.write_coil, write.at, bool(write.value[0]))
        else:
            reply = self._ask(self.client.write_registers, write.at, write.value)
        if reply is None:
            raise DeviceError(phrase(f"It refuses a write to address {write.at}. Allow remote control on the device."))

    def close(self) -> None:
        """Drop the connection."""
        self.client.close()

    def _ask(self, request: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        try:
            reply = request(*arguments, device_id=self.unit, **keywords)
        except ModbusIOException:
            raise DeviceError(
                phrase(f"The address is reached, but unit {self.unit} does not answer. Check the unit and the port.")
            ) from None
        except (ModbusException, OSError):
            raise DeviceError(phrase("The device has closed the connection. Check the port and the unit.")) from None
        if not reply.isError():
            return reply
        if (code := reply.exception_code) in _NO_SUCH_REGISTER:
            return None
        raise DeviceError(
            phrase(f"The address is reached, but unit {self.unit} fails with Modbus exception {code}. Check the unit.")
        )
