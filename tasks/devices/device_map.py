"""A map: the data file that says where a kind of device keeps each value, and how it is asked for a run."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from mgmodel.errors import InputError
from mgmodel.files.section import Section
from mgmodel.files.yaml_file import read_model
from mgmodel.site.base import Positive, Unquoted

SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("maps").glob("*.yaml"))}
KINDS = ("engine", "battery", "pv", "demand")

Item = TypeVar("Item")
OneOrMore = Annotated[list[Item], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Word = Annotated[int, Field(ge=0, le=65_535)]
NumberType = Literal["uint16", "int16", "uint32", "int32", "float32"]
Table = Literal["holding", "input", "coil", "discrete"]


class Point(Section):
    """Where a value is."""

    at: Annotated[OneOrMore[Word | str], Field(min_length=1)]
    """A register's address, a SunSpec `model.point`, or an MQTT topic. The last two may hold `*`, `?` and `[…]`."""
    type: NumberType = "uint16"
    table: Table | None = None
    """By default the map's."""


class Number(Point):
    """A number. Several places, such as three phases, are added up."""

    scale: float = 1.0
    """The factor that gives the unit in the quantity's name."""

    def value_of(self, raw: list[float]) -> float:
        """From what the device holds."""
        return self.scale * sum(raw)


class Flag(Point):
    """A yes or a no. It is yes if any of its places passes the test."""

    one_of: OneOrMore[int] | None = None
    above: float | None = None
    bit: Annotated[int, Field(ge=0, le=31)] | None = None
    unknown: OneOrMore[int] = []
    """Codes that mean neither yes nor no."""

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if [self.one_of, self.above, self.bit].count(None) != 2:
            raise ValueError("give one of one_of, above and bit")
        return self

    def value_of(self, raw: list[float]) -> bool | None:
        """From what the device holds."""
        known = [number for number in raw if number not in self.unknown]
        return any(map(self._passes, known)) if known else None

    def _passes(self, number: float) -> bool:
        if self.bit is not None:
            return bool(int(number) >> self.bit & 1)
        return number > self.above if self.above is not None else number in (self.one_of or [])


# Each quantity lists the points that may hold it. The first that has a reading counts.
Numbers = OneOrMore[Number]
Flags = OneOrMore[Flag]


class EnginePoints(Section):
    """An engine's values."""

    running: Flags
    power_kw: Numbers = []
    automatic: Flags = []
    fault: Flags = []
    requested: Flags = []
    """Whether a request for a run stands, where the device shows that."""
    takes_requests: Flags = []
    frequency_hz: Numbers = []
    run_time_h: Numbers = []
    fuel_percent: Numbers = []


class BatteryPoints(Section):
    """A battery's values. Its power is positive while it discharges."""

    charge_percent: Numbers
    power_kw: Numbers = []


class PvPoints(Section):
    """The values of a PV plant or a wind farm."""

    power_kw: Numbers
    limited: Flags = []


class DemandPoints(Section):
    """A load meter's values."""

    power_kw: Numbers


class Write(Section):
    """One write: a value for a topic or a coil, or values for holding registers in a row."""

    at: Word | str
    value: Annotated[OneOrMore[Word], Field(min_length=1, max_length=16)]
    table: Literal["holding", "coil"] = "holding"


class RunRequest(Section):
    """All that is ever written to a device."""

    start: Annotated[OneOrMore[Write], Field(min_length=1)]
    release: Annotated[OneOrMore[Write], Field(min_length=1)]
    lapses_after_s: Positive | None = None
    """When the device drops a request by itself."""
    renew: OneOrMore[Write] = []
    """What starts that time again."""

    @model_validator(mode="after")
    def _renewable(self) -> Self:
        if bool(self.renew) != bool(self.lapses_after_s):
            raise ValueError("renew and lapses_after_s go together")
        return self


class Topics(Section):
    """How a device speaks MQTT. `{portal}` and `{unit}` stand for those keys of the site file."""

    read: str = ""
    """How the topics of readings begin."""
    write: str = ""
    json_key: str | None = None
    """The key under which a JSON payload holds its number. Without it, the payload is the number."""
    portal: str | None = None
    """A topic that the device publishes unasked, with a `+` where its portal ID is."""
    keepalive: str | None = None
    """An empty message on this topic asks for all values."""
    keepalive_payload: str = ""
    """What to send there at each poll, so that changes keep coming."""
    complete: str | None = None
    """The topic that follows the last of all values."""
    silent_after_s: Positive = 60.0
    """Without a keep-alive: how long the device may say nothing before it counts as dead."""


class DeviceMap(Section):
    """A kind of device."""

    format_version: Annotated[Literal[1], Unquoted] = 1
    protocol: Literal["modbus", "sunspec", "mqtt"]
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    table: Table = "holding"
    word_order: Literal["high_first", "low_first"] = "high_first"
    no_reading: dict[NumberType, OneOrMore[int]] = {}
    topics: Topics = Topics()
    one_asset: bool = False
    """A device is only one of the kinds below, and the site file says which."""
    engine: EnginePoints | None = None
    battery: BatteryPoints | None = None
    pv: PvPoints | None = None
    demand: DemandPoints | None = None
    run_request: RunRequest | None = None

    @property
    def kinds(self) -> list[str]:
        """The kinds of asset that it reads."""
        return [kind for kind in KINDS if getattr(self, kind)]

    def quantities(self, kind: str) -> dict[str, list[Any]]:
        """The points of each quantity that it reads of such an asset."""
        return {name: points for name, points in getattr(self, kind) if points}

    @property
    def places(self) -> list[int | str]:
        """Every place that is read."""
        points = (point for kind in self.kinds for points in self.quantities(kind).values() for point in points)
        return [place for point in points for place in point.at]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.kinds:
            raise ValueError(f"a map needs at least one of {', '.join(KINDS)}")
        request = self.run_request
        if request and not (self.engine and self.engine.automatic):
            raise ValueError("run_request needs engine.automatic, since only an engine in automatic mode is asked")
        if request and self.protocol == "sunspec":
            raise ValueError("run_request is not possible with SunSpec, which has no model of an engine")
        writes = [*request.start, *request.release, *request.renew] if request else []
        for place in [*self.places, *(write.at for write in writes)]:
            if isinstance(place, int) != (self.protocol == "modbus"):
                wanted = "a register's address from 0 to 65535" if self.protocol == "modbus" else "text"
                raise ValueError(f"'{place}' cannot be a place of protocol {self.protocol}, which needs {wanted}")
        return self


def load_map(name: str, site_folder: Path) -> DeviceMap:
    """A map that comes with mgmodel, or a user's file."""
    path = SHIPPED.get(name) or site_folder / Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"the map {name!r} is no file, and not one of those that come along ({', '.join(SHIPPED)})")
    return read_model(path, DeviceMap)
