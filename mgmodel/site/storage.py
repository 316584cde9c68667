"""Batteries, pumped hydro and hydrogen in the site file."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Percent, Section
from mgmodel.site.base import Asset, Efficiency, NonNegative, Positive, Share
from mgmodel.site.machines import HydroMachine, Machine
from mgmodel.site.policy import cap_default
from mgmodel.site.store_end import End


class Storage(Asset):
    """What every kind of store has. A kind adds its keys, its levels in the state file, and its machines."""

    block: ClassVar[str]  # its key in the site file and in the state file
    level_key: ClassVar[str]  # the key of its level in the state file
    level_unit: ClassVar[str]

    self_discharge_per_h: Annotated[float, Field(ge=0, lt=1), Percent] = 0.0
    """Share of the content lost in an hour. Lost water reaches the lower reservoir."""
    end: End = End()
    """The level to end on."""

    @property
    def machines(self) -> Sequence[Machine]:
        """The groups of machines that fill and empty it."""
        return []

    @property
    def level_column(self) -> str:
        """The dispatch column with the level at the end of each step."""
        raise NotImplementedError

    @property
    def initial_level(self) -> float:
        """The level at the start where no state gives it, in `level_unit`."""
        raise NotImplementedError

    @property
    def lowest_level(self) -> float:
        """The bottom of its working range, in `level_unit`."""
        raise NotImplementedError

    @property
    def ratings(self) -> dict[str, float]:
        """For each key of its entry in the state file, the value when full."""
        raise NotImplementedError

    @property
    def state_columns(self) -> dict[str, str]:
        """For each key of its entry in the state file, the dispatch column that holds it."""
        return {self.level_key: self.level_column}

    @property
    def logged_level_columns(self) -> tuple[str, str]:
        """The series in which a plant's log may give its level: in its own unit, or in percent of full."""
        return f"{self.name}_{self.level_key}", f"{self.name}_level_percent"

    def columns(self) -> list[str]:
        """Its columns in a plan's dispatch."""
        return [f"{self.name}_charge_kw", f"{self.name}_discharge_kw", *self.state_columns.values()]


class Battery(Storage):
    """A battery, (15) to (19)."""

    block = "batteries"
    level_key = "level_kwh"
    level_unit = "kWh"

    capacity_kwh: Positive
    """Nominal capacity."""
    max_charge_kw: Positive
    """Highest power drawn."""
    max_discharge_kw: Positive
    """Highest power delivered."""
    charge_efficiency: Efficiency = 0.95
    """Share of the energy drawn that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """Share of the energy taken out that is delivered."""
    min_share: Share = 0.0
    """Lowest level as a share of capacity: one minus the depth of discharge."""
    max_share: Annotated[float, Field(gt=0, le=1), Percent] = 1.0
    """Highest level as a share of capacity."""
    taper_from_share: Annotated[float, Field(ge=0, lt=1), Percent] | None = None
    """Above this level the charging limit falls in a straight line, from `max_charge_kw` to zero at full capacity."""
    initial_share: Share = 1.0
    """The level at the start, where no state gives it. If unset, at most `max_share`."""
    grid_forming_kw: NonNegative = 0.0
    """Most power that a grid-forming inverter adds at once when a unit is lost. It counts towards the site's
    `frequency` limit, as far as `max_discharge_kw` and the stored energy allow."""
    wear_cost_per_kwh: NonNegative = 0.0
    """Cost of each kWh delivered."""
    wear_cost_per_kw2_h: NonNegative = 0.0
    """Cost of an hour at p kW, divided by p²."""
    wear_segments: Annotated[int, Field(ge=1, le=100)] = 4
    """How many chords of equal width stand in for that quadratic."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_order("min_share", "max_share")
        if self.grid_forming_kw > self.max_charge_kw + self.max_discharge_kw:
            raise ValueError("grid_forming_kw must not be above max_charge_kw and max_discharge_kw together")
        if isinstance(self.end.target, float) and self.end.target > self.max_share:
            raise ValueError(f"end.target ({self.end.target}) must not be above max_share ({self.max_share})")
        cap_default(self, "initial_share", self.max_share)
        return self

    @property
    def level_column(self) -> str:
        """The dispatch column with its level."""
        return f"{self.name}_end_kwh"

    @property
    def initial_level(self) -> float:
        """The level where no state gives one."""
        return self.initial_share * self.capacity_kwh

    @property
    def lowest_level(self) -> float:
        """The bottom of its working range."""
        return self.min_share * self.capacity_kwh

    @property
    def ratings(self) -> dict[str, float]:
        """Its levels when full."""
        return {"level_kwh": self.capacity_kwh}


class Reservoir(Section):
    """A body of water."""

    min_m3: NonNegative = 0.0
    """Lowest working volume."""
    max_m3: Positive
    """Highest working volume."""
    initial_m3: NonNegative
    """The volume at the start, where no state gives it."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.require_order("min_m3", "max_m3")
        return self


class PumpedHydro(Storage):
    """Two reservoirs with pumps and turbines between them, (20) to (30). Its level is the upper reservoir's."""

    block = "pumped_hydro"
    level_key = "upper_m3"
    level_unit = "m³"

    head_m: Positive
    """Net head."""
    gravity_m_s2: Positive = 9.81
    """Acceleration of gravity."""
    density_kg_m3: Positive = 1000.0
    """About 1,025 for sea water."""
    upper: Reservoir
    """It is full when it reaches its top, or the lower one its bottom."""
    lower: Reservoir
    """It holds all water that the upper one does not."""
    pumps: Annotated[list[HydroMachine], Field(min_length=1)]
    """They never run while a turbine does."""
    turbines: Annotated[list[HydroMachine], Field(min_length=1)]
    """They never run while a pump does."""

    @property
    def machines(self) -> Sequence[Machine]:
        """What fills it, and then what empties it."""
        return [*self.pumps, *self.turbines]

    @property
    def level_column(self) -> str:
        """The dispatch column with its level."""
        return f"{self.name}_upper_end_m3"

    @property
    def initial_level(self) -> float:
        """The level where no state gives one."""
        return self.upper.initial_m3

    @property
    def lowest_level(self) -> float:
        """The bottom of its working range."""
        return max(self.upper.min_m3, self.upper.initial_m3 + self.lower.initial_m3 - self.lower.max_m3)

    @property
    def ratings(self) -> dict[str, float]:
        """Its levels when full."""
        return {"upper_m3": self.upper.max_m3, "lower_m3": self.lower.max_m3}

    @property
    def state_columns(self) -> dict[str, str]:
        """The dispatch columns of its two volumes."""
        return {"upper_m3": self.level_column, "lower_m3": f"{self.name}_lower_end_m3"}


class Hydrogen(Storage):
    """An electrolyser, a tank and a fuel cell."""

    block = "hydrogen"
    level_key = "level_kg"
    level_unit = "kg"

    capacity_kg: Positive
    """Size of the tank."""
    energy_kwh_per_kg: Positive = 33.33
    """The heating value to which the efficiencies refer; by default the lower one."""
    min_share: Share = 0.0
    """Lowest level as a share of capacity."""
    initial_share: Share = 1.0
    """The level at the start, where no state gives it."""
    electrolyser: Machine
    """It never runs while the fuel cell does."""
    fuel_cell: Machine
    """It never runs while the electrolyser does."""

    @property
    def machines(self) -> Sequence[Machine]:
        """What fills it, and then what empties it."""
        return [self.electrolyser, self.fuel_cell]

    @property
    def level_column(self) -> str:
        """The dispatch column with its level."""
        return f"{self.name}_end_kg"

    @property
    def initial_level(self) -> float:
        """The level where no state gives one."""
        return self.initial_share * self.capacity_kg

    @property
    def lowest_level(self) -> float:
        """The bottom of its working range."""
        return self.min_share * self.capacity_kg

    @property
    def ratings(self) -> dict[str, float]:
        """Its levels when full."""
        return {"level_kg": self.capacity_kg}


STORE_KINDS: tuple[type[Storage], ...] = (Battery, PumpedHydro, Hydrogen)
