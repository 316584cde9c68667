"""Reading one device, in the units of the site file, without the values that cannot be true."""

from dataclasses import dataclass, field
from typing import Any

from mgmodel.phrases import phrase
from mgmodel.site import Site
from tasks.devices.assignment import Assignment
from tasks.devices.device_map import Flag, Number
from tasks.devices.link import as_device_error
from tasks.devices.modbus import ModbusLink
from tasks.devices.mqtt import MqttLink
from tasks.devices.sunspec import SunSpecLink

_LINKS: dict[str, Any] = {"modbus": ModbusLink, "sunspec": SunSpecLink, "mqtt": MqttLink}
_ESSENTIAL = {"engine": "running", "battery": "charge_percent", "pv": "power_kw", "demand": "power_kw"}
_RANGES = {"charge_percent": (0, 105), "fuel_percent": (0, 130), "frequency_hz": (0, 100), "run_time_h": (0, 200_000)}
_MOST_OF_RATING = 2  # an overload stays under this, and a slip between W and kW does not
# How far below zero a power may read, as a share of the rating: standby consumption, or a sensor's offset.
_REVERSE_SHARES = {"engine": 0.1, "battery": _MOST_OF_RATING, "pv": 0.1, "demand": 0.01}
_W_PER_KW = 1_000


@dataclass(frozen=True)
class Values:
    """What was read of one asset. None stands for no reading."""

    running: bool | None = None
    charge_percent: float | None = None
    power_kw: float | None = None
    limited: bool | None = None
    automatic: bool | None = None
    fault: bool | None = None
    requested: bool | None = None
    takes_requests: bool | None = None
    frequency_hz: float | None = None
    run_time_h: float | None = None
    fuel_percent: float | None = None


@dataclass(frozen=True)
class Reading:
    """One poll: the values by asset, and a sentence for each that is missing or cannot be true."""

    assets: dict[str, Values] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


class Reader:
    """A device and its connection, which is made at the first reading."""

    def __init__(self, site: Site, assignment: Assignment) -> None:
        self.site, self.device, self.map, self.assets = site, assignment.device, assignment.map, assignment.assets
        self.link = _LINKS[self.map.protocol](self.device, self.map)

    @property
    def address(self) -> str:
        """As `host:port/unit`."""
        host, port = self.link.address
        return f"{f'[{host}]' if ':' in host else host}:{port}/{self.link.unit}"

    def read(self) -> Reading:
        """Read every value once. Raises DeviceError if the device does not answer."""
        reading = Reading()
        try:
            self.link.begin_poll()
            for kind, asset in self.assets.items():
                quantities = self.map.quantities(kind).items()
                values = {name: self._value(kind, name, points, reading.problems) for name, points in quantities}
                reading.assets[asset] = Values(**values)
        except Exception as error:  # the libraries raise anything on a reply that they do not expect
            self.link.close()
            raise as_device_error(error) from None
        return reading

    def _value(self, kind: str, quantity: str, points: list[Number | Flag], problems: list[str]) -> Any:
        asset, has_place = self.assets[kind], False
        for point in points:
            raw = self.link.read(point)
            has_place = has_place or raw is not None
            if not raw or (value := point.value_of(raw)) is None:
                continue
            if isinstance(point, Number) and (doubt := self._doubt(kind, quantity, point, value)):
                problems.append(doubt)
                return None
            return value
        is_asleep = kind == "pv" and (has_place or self.map.protocol == "mqtt")  # inverters switch off at night
        if quantity == _ESSENTIAL[kind] and not is_asleep:
            no_reading = phrase(f"The device has no reading of {quantity} for {asset}. Check its sensor.")
            problems.append(no_reading if has_place else self.link.explain_absence(points[0]))
        return None

    def _doubt(self, kind: str, quantity: str, point: Number, value: float) -> str | None:
        """Why a value cannot be true, with the likeliest cause."""
        low, high = _RANGES.get(quantity) or self._power_range_kw(kind)
        if low <= value <= high:
            return None
        asset, place = self.assets[kind], point.at[0]
        fact = phrase(f"{asset}: {quantity} at {place} reads {value:,.1f}, outside {low:,.0f} to {high:,.0f}.")
        if self.map.protocol == "modbus" and point.type.endswith("32"):
            swapped = self.link.read(point, swapped=True)
            if swapped and low <= (other := point.value_of(swapped)) <= high:
                order = "low_first" if self.link.word_order == "high_first" else "high_first"
                return f"{fact} " + phrase(f"The other word order gives {other:,.1f}, so set `word_order: {order}`.")
        if quantity == "power_kw" and low <= -value <= high:
            return f"{fact} " + phrase("The sign is wrong. Check the direction of the current sensor.")
        if quantity == "power_kw" and high < value <= high * _W_PER_KW and abs(point.scale) >= 1:
            return f"{fact} " + phrase("The unit may be W and not kW. Check the map's scale.")
        return f"{fact} " + phrase("Check the map's address and scale, and the asset's rating in the site file.")

    def _power_range_kw(self, kind: str) -> tuple[float, float]:
        ratings_kw = {unit.name: unit.max_kw for unit in self.site.diesel}
        ratings_kw |= {plant.name: plant.max_kw for plant in self.site.renewables}
        ratings_kw |= {store.name: max(store.max_charge_kw, store.max_discharge_kw) for store in self.site.batteries}
        rating_kw = sum(ratings_kw.values()) if kind == "demand" else ratings_kw[self.assets[kind]]
        return -_REVERSE_SHARES[kind] * rating_kw, _MOST_OF_RATING * rating_kw
