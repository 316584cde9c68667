"""SunSpec, with pysunspec2 on our Modbus connection."""

import struct
from fnmatch import fnmatchcase
from typing import Any

from sunspec2.modbus.client import SunSpecModbusClientDevice, SunSpecModbusClientError

from mgmodel.phrases import phrase
from mgmodel.site.operation import Device
from tasks.devices.device_map import DeviceMap, Point
from tasks.devices.link import DeviceError
from tasks.devices.modbus import ModbusLink

_MOST_REGISTERS = 125  # in one Modbus request
_USUAL_BASE = 40_000


class _Models(SunSpecModbusClientDevice):
    """pysunspec2's view of a device. It has no way to write."""

    def __init__(self, link: ModbusLink) -> None:
        super().__init__()
        self.link = link

    def read(self, addr: int, count: int) -> bytes:
        first, end, words = int(addr), int(addr + count), []
        for start in range(first, end, _MOST_REGISTERS):
            words += self.link.words(start, min(_MOST_REGISTERS, end - start)) or []
        return struct.pack(f">{len(words)}H", *words) if len(words) == count else b""


class SunSpecLink(ModbusLink):
    """The models are found once for each connection. A poll reads only those that are asked for."""

    def __init__(self, device: Device, device_map: DeviceMap) -> None:
        super().__init__(device, device_map)
        self._models: dict[str, Any] = {}
        self._is_current: set[str] = set()

    def begin_poll(self) -> None:
        """Connect and find the models, if need be."""
        super().begin_poll()
        self._is_current.clear()
        if self._models:
            return
        self.words(_USUAL_BASE, 2)  # the scan would hide why a device does not answer
        device = _Models(self)
        try:
            device.scan(connect=False, full_model_read=False)
        except SunSpecModbusClientError:
            raise DeviceError(
                phrase(f"Unit {self.unit} has no SunSpec marker at address 40000, 0 or 50000. Check the map and unit.")
            ) from None
        self._models = {str(model.model_id): model for model in reversed(device.model_list) if model.model_def}

    def read(self, point: Point, *, swapped: bool = False) -> list[float] | None:
        """The scaled values of the points that match. SunSpec fixes the word order."""
        found = []
        for place in point.at:
            pattern, _, name = str(place).partition(".")
            for number, model in self._models.items():
                if fnmatchcase(number, pattern) and name in model.points:
                    self._refresh(number)
                    found.append(model.points[name].cvalue)
        return [value for value in found if isinstance(value, int | float)] if found else None

    def explain_absence(self, point: Point) -> str:
        """A sentence for a point that the device does not have."""
        models = ", ".join(sorted(self._models, key=int))
        return phrase(f"Unit {self.unit} has the SunSpec models {models}, but no {point.at[0]}. Check unit and asset.")

    def close(self) -> None:
        """Drop the connection, and forget the models."""
        super().close()
        self._models = {}

    def _refresh(self, number: str) -> None:
        if number not in self._is_current:
            model = self._models[number]
            if not (content := model.device.read(model.model_addr, model.model_len + 2)):
                raise DeviceError(phrase(f"Unit {self.unit} refuses to give its SunSpec model {number}."))
            model.set_mb(content, dirty=False)
            self._is_current.add(number)
