"""The plant's state at the moment a plan begins. Whatever it leaves out starts as the site file says."""

from datetime import datetime, time
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, BeforeValidator, Field, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from mgmodel.errors import InputError
from mgmodel.files.section import Percent, Section
from mgmodel.files.yaml_file import read_model
from mgmodel.site import Site
from mgmodel.site.base import NonNegative, Unquoted
from mgmodel.site.storage import STORE_KINDS

BLOCKS = (
    "diesel",
    *(kind.block for kind in STORE_KINDS),
    "machines",
    "sheddable",
    "energy_consumers",
    "day_start_shares",
)
# A meter may read a little over the nameplate. Far more than that is a wrong unit.
OVER_READING = 1.25
# The meter of a machine at rest reads its heaters, its pumps and its own offset.
_NOISE_SHARE, _NOISE_KW = 0.03, 1.0
_LONGEST_DAY_H = 25


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


Reading = Annotated[NonNegative, BeforeValidator(_no_truth_value)]


class _Metered(Section):
    """What runs or rests, and has a power meter. A power below zero, or at rest, is taken as 0.

    Whether it was mere noise depends on the rating, so the reading is remembered for `State.check_against`.
    """

    power_key: ClassVar[str]
    _stray_kw: float = 0.0

    @model_validator(mode="wrap")
    @classmethod
    def _without_noise(cls, content: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        read_kw = content.get(cls.power_key) if isinstance(content, dict) else None
        if isinstance(read_kw, int | float) and -1e12 < read_kw < 0:
            entry = validate(content | {cls.power_key: 0.0})
        else:
            entry = validate(content)
            if getattr(entry, "running", True) or not (read_kw := getattr(entry, cls.power_key)):
                return entry
            entry = entry.model_copy(update={cls.power_key: 0.0})
        entry._stray_kw = read_kw
        return entry

    def require_mere_noise(self, place: str, rating_kw: float) -> None:
        """Refuse a power at rest, or below zero, that is too large to be noise."""
        if abs(read_kw := self._stray_kw) > max(_NOISE_SHARE * rating_kw, _NOISE_KW):
            key = f"{place}.{self.power_key}"
            if read_kw < 0:
                raise InputError(f"the state's {key} is {read_kw:g}; give it as a positive number")
            raise InputError(f"the state's {key} is {read_kw:g}, but it is said not to be running")


class DieselState(_Metered):
    """A diesel unit."""

    power_key = "output_kw"

    running: bool
    """Whether it is on."""
    for_h: Reading | None = None
    """How long it has been on, or off. If unset, longer than any limit."""
    output_kw: Reading | None = None
    """Its output; noise while it is off counts as 0. If unset for a running unit, the first step has no ramp limit."""


class BatteryState(Section):
    """A battery."""

    level_kwh: Reading
    """Stored energy."""


class HydroState(Section):
    """A pumped-hydro plant."""

    upper_m3: Reading
    """Water in the upper reservoir."""
    lower_m3: Reading | None = None
    """Water in the lower one. If unset, what is left of the site's initial volumes."""


class HydrogenState(Section):
    """A hydrogen tank."""

    level_kg: Reading
    """Stored hydrogen."""


class MachineState(_Metered):
    """A group of pumps, turbines, electrolysers or fuel cells."""

    power_key = "power_kw"

    running: Annotated[int, Field(ge=0)]
    """How many are running."""
    power_kw: Reading | None = None
    """Their total power. If unset for a running group, the first step has no ramp limit."""


class SheddableState(Section):
    """A sheddable consumer."""

    disconnected_for_h: Reading = 0.0
    """Length so far of a disconnection that is under way."""
    shed_h: Reading = 0.0
    """Hours disconnected today."""
    events: Annotated[int, Field(ge=0), BeforeValidator(_no_truth_value)] = 0
    """Disconnections begun today."""


class EnergyConsumerState(Section):
    """An energy consumer."""

    received_kwh: Reading = 0.0
    """Energy delivered today."""


class State(Section):
    """What was measured, or carried over from the previous plan. Each block maps an asset's name to its state.

    Example:
        >>> State(batteries={"battery": {"level_kwh": 120}}, diesel={"engine": {"running": True}}).time is None
        True
    """

    format_version: Annotated[Literal[1], Unquoted] = 1
    """The version of this file's format."""
    time: AwareDatetime | None = None
    """When the state holds, with its offset. The plan begins then; if unset, at the start of the day."""
    diesel: dict[str, DieselState] = {}
    """A unit left out has long been off, and has no ramp limit in the first step."""
    batteries: dict[str, BatteryState] = {}
    """Levels outside the band are accepted and recovered."""
    pumped_hydro: dict[str, HydroState] = {}
    """Volumes outside the bands are accepted and recovered."""
    hydrogen: dict[str, HydrogenState] = {}
    """Levels outside the band are accepted and recovered."""
    machines: dict[str, MachineState] = {}
    """A group left out is off, and has no ramp limit in the first step."""
    sheddable: dict[str, SheddableState] = {}
    """What shedding agreements have used."""
    energy_consumers: dict[str, EnergyConsumerState] = {}
    """What energy agreements have received."""
    day_start_shares: dict[str, Annotated[Reading, Percent]] = {}
    """Each store's level when the day began, as a share of its capacity. A replan needs it for `target: start`."""

    @staticmethod
    def names_in(site: Site, block: str) -> list[str]:
        """The site's assets that a block of the state may name."""
        return [asset.name for asset in getattr(site, "storage" if block == "day_start_shares" else block)]

    def check_fit(self, site: Site) -> None:
        """Refuse assets that the site lacks, and values far above their ratings. Stored states have passed this."""
        for block in BLOCKS:
            names = self.names_in(site, block)
            for name in getattr(self, block):
                if name not in names:
                    nearest = "".join(f"; did you mean {match!r}?" for match in get_close_matches(name, names, 1))
                    raise InputError(f"the state's {block} names {name!r}, but the site has {names}{nearest}")
        self._require_at_most(
            *(("diesel", unit.name, "output_kw", unit.max_kw) for unit in site.diesel),
            *((store.block, store.name, *rating) for store in site.storage for rating in store.ratings.items()),
            *(("machines", machine.name, "running", machine.count) for machine in site.machines),
        )

    def check_against(self, site: Site) -> None:
        """Refuse a state that names assets which the site lacks, or values that its plant cannot have."""
        self.check_fit(site)
        self._require_at_most(*(("machines", name, "power_kw", kw) for name, kw in _machine_ratings_kw(site).items()))
        self._require_counted_within(site, _LONGEST_DAY_H)
        for name, share in self.day_start_shares.items():
            if share > OVER_READING:
                raise InputError(f"the state's day_start_shares.{name} is {share:g}, but a share is 1 at most")

    def check_daily_counters(self, site: Site) -> None:
        """Refuse a new report whose counters hold more than fits in the day so far, and so were not reset.

        A report in the day's first step may come just before the reset.
        """
        if self.time is None:
            return
        zone = ZoneInfo(site.timezone)
        midnight = datetime.combine(self.time.astimezone(zone).date(), time(), zone)
        if (gone_h := (self.time.timestamp() - midnight.timestamp()) / 3600) >= site.step_h:
            self._require_counted_within(site, gone_h + site.step_h)  # it may be dated to the start of its step

    def _require_counted_within(self, site: Site, hours: float) -> None:
        self._require_at_most(
            *(("sheddable", consumer.name, "shed_h", hours) for consumer in site.sheddable),
            *(("energy_consumers", user.name, "received_kwh", user.max_kw * hours) for user in site.energy_consumers),
        )

    def _require_at_most(self, *limits: tuple[str, str, str, float]) -> None:
        """Each limit is a block, an asset, a key, and the most that the key can be."""
        for block, name, key, most in limits:
            entry = getattr(self, block).get(name)
            value = getattr(entry, key, None) or 0
            if value > most * (1 if key == "running" else OVER_READING):
                raise InputError(f"the state's {block}.{name}.{key} is {value:g}, but the site allows {most:g}")
            if isinstance(entry, _Metered) and key == entry.power_key:
                entry.require_mere_noise(f"{block}.{name}", most)


def _machine_ratings_kw(site: Site) -> dict[str, float]:
    """The most that each group can take or give. For a group that is rated by flow, it is what a pump would take."""
    ratings = {machine.name: machine.count * machine.max_kw for machine in site.machines if machine.max_kw}
    for plant in site.pumped_hydro:
        kw_per_m3_s = plant.density_kg_m3 * plant.gravity_m_s2 * plant.head_m / 1000
        for machine in [*plant.pumps, *plant.turbines]:
            if machine.max_flow_m3_s:
                ratings[machine.name] = machine.count * machine.max_flow_m3_s * kw_per_m3_s / machine.efficiency
    return ratings


def load_state(path: str | Path) -> State:
    """Load a state file.

    Raises:
        InputError: The file is missing or wrong. The message gives the line, the key and what is allowed.

    Example:
        >>> Path("state.yaml").write_text("batteries: {battery: {level_kwh: 120}}")
        38
        >>> load_state("state.yaml").batteries["battery"].level_kwh
        120.0
    """
    return read_model(Path(path), State)
