"""The plant's state at the moment a plan begins. Whatever it leaves out starts as the site file says."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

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


class DieselState(Section):
    """A diesel unit."""

    running: bool
    """Whether it is on."""
    for_h: NonNegative | None = None
    """How long it has been on, or off. If unset, longer than any limit."""
    output_kw: NonNegative | None = None
    """Its output. If unset for a running unit, the first step has no ramp limit."""

    @model_validator(mode="after")
    def _idle_when_off(self) -> Self:
        if self.output_kw and not self.running:
            raise ValueError("a unit that is not running has no output_kw")
        return self


class BatteryState(Section):
    """A battery."""

    level_kwh: NonNegative
    """Stored energy."""


class HydroState(Section):
    """A pumped-hydro plant."""

    upper_m3: NonNegative
    """Water in the upper reservoir."""
    lower_m3: NonNegative | None = None
    """Water in the lower one. If unset, what is left of the site's initial volumes."""


class HydrogenState(Section):
    """A hydrogen tank."""

    level_kg: NonNegative
    """Stored hydrogen."""


class MachineState(Section):
    """A group of pumps, turbines, electrolysers or fuel cells."""

    running: Annotated[int, Field(ge=0)]
    """How many are running."""
    power_kw: NonNegative | None = None
    """Their total power. If unset for a running group, the first step has no ramp limit."""


class SheddableState(Section):
    """A sheddable consumer."""

    disconnected_for_h: NonNegative = 0.0
    """Length so far of a disconnection that is under way."""
    shed_h: NonNegative = 0.0
    """Hours disconnected today."""
    events: Annotated[int, Field(ge=0)] = 0
    """Disconnections begun today."""


class EnergyConsumerState(Section):
    """An energy consumer."""

    received_kwh: NonNegative = 0.0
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
    day_start_shares: dict[str, Annotated[NonNegative, Percent]] = {}
    """Each store's level when the day began, as a share of its capacity. A replan needs it for `target: start`."""

    @staticmethod
    def names_in(site: Site, block: str) -> list[str]:
        """The site's assets that a block of the state may name."""
        return [asset.name for asset in getattr(site, "storage" if block == "day_start_shares" else block)]

    def check_against(self, site: Site) -> None:
        """Refuse a state that names assets which the site lacks, or values that its plant cannot have."""
        for block in BLOCKS:
            names = self.names_in(site, block)
            for name in getattr(self, block):
                if name not in names:
                    nearest = "".join(f"; did you mean {match!r}?" for match in get_close_matches(name, names, 1))
                    raise InputError(f"the state's {block} names {name!r}, but the site has {names}{nearest}")
        ratings = [
            *(("diesel", unit.name, "output_kw", unit.max_kw) for unit in site.diesel),
            *((store.block, store.name, *rating) for store in site.storage for rating in store.ratings.items()),
            *(("machines", machine.name, "running", machine.count) for machine in site.machines),
        ]
        for block, name, key, rating in ratings:
            value = getattr(getattr(self, block).get(name), key, None) or 0
            if value > rating * (1 if key == "running" else OVER_READING):
                raise InputError(f"the state's {block}.{name}.{key} is {value:g}, but the site allows {rating:g}")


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
