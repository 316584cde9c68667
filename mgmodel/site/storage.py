"""Batteries, pumped hydro and hydrogen in the site file."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import Asset, Count, Efficiency, NonNegative, Positive, Share


class End(Section):
    """What a store should hold when the plan, with its look-ahead, ends. Prices are per stored kWh."""

    target: Literal["full", "start", "none"] | Share = "full"
    """The least level: `full`, that at the day's `start`, a share of capacity, or `none`."""
    miss_cost_per_kwh: NonNegative | None = None
    """Lets the plan miss the target at this price. If unset, the target is firm as far as an idle store meets it,
    and the rest costs `last_resort.missed_target_per_kwh`."""
    value_per_kwh: NonNegative = 0.0
    """Credit for each kWh gained over the plan, and charge for each kWh lost."""


class Machine(Asset):
    """One or more identical machines that fill or empty a store."""

    count: Count = 1
    """How many there are."""
    min_kw: NonNegative | None = None
    """Lowest electrical power of one running machine. 0 if unset."""
    max_kw: Positive | None = None
    """Highest electrical power of one machine."""
    efficiency: Efficiency
    """One way, between electricity and stored energy."""
    ramp_kw_per_h: Positive | None = None
    """Fastest change of the group's total power. One step may always change it by one machine's minimum."""
    cost_per_kwh: NonNegative = 0.0
    """Running cost of the electrical energy."""
    start_cost: NonNegative = 0.0
    """Cost of each machine's start."""
    stop_cost: NonNegative = 0.0
    """Cost of each machine's stop."""

    @model_validator(mode="after")
    def _rated(self) -> Self:
        self.check_rating()
        return self

    def check_rating(self) -> None:
        if self.max_kw is None:
            raise ValueError("max_kw is missing")
        self.require_order("min_kw", "max_kw")

    def columns(self) -> list[str]:
        return [f"{self.name}_running", f"{self.name}_kw"]


class HydroMachine(Machine):
    """One or more identical pumps or turbines, rated by power or by flow."""

    min_flow_m3_s: NonNegative | None = None
    """In place of `min_kw`."""
    max_flow_m3_s: Positive | None = None
    """In place of `max_kw`."""

    def check_rating(self) -> None:
        if self.min_flow_m3_s is None and self.max_flow_m3_s is None:
            super().check_rating()
        elif self.max_flow_m3_s is None or self.min_kw is not None or self.max_kw is not None:
            raise ValueError("rate the machine by min_kw and max_kw, or by min_flow_m3_s and max_flow_m3_s")
        self.require_order("min_flow_m3_s", "max_flow_m3_s")


class Storage(Asset):
    self_discharge_per_h: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the content lost in an hour. Lost water reaches the lower reservoir."""
    end: End = End()
    """The level to end on."""

    @property
    def machines(self) -> Sequence[Machine]:
        return []

    @property
    def level_column(self) -> str:
        """The dispatch column with the level at the end of each step."""
        raise NotImplementedError

    def columns(self) -> list[str]:
        return [f"{self.name}_charge_kw", f"{self.name}_discharge_kw", self.level_column]


class Battery(Storage):
    """A battery, (15) to (19)."""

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
    initial_share: Share = 1.0
    """The level at the start, where no state gives it."""
    wear_cost_per_kw2_h: NonNegative = 0.0
    """Cost of an hour at p kW, divided by p²."""
    wear_segments: Annotated[int, Field(ge=1, le=100)] = 4
    """How many chords of equal width stand in for that quadratic."""

    @property
    def level_column(self) -> str:
        return f"{self.name}_end_kwh"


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
        return [*self.pumps, *self.turbines]

    @property
    def level_column(self) -> str:
        return f"{self.name}_upper_end_m3"

    def columns(self) -> list[str]:
        return [*super().columns(), f"{self.name}_lower_end_m3"]


class Hydrogen(Storage):
    """An electrolyser, a tank and a fuel cell."""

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
        return [self.electrolyser, self.fuel_cell]

    @property
    def level_column(self) -> str:
        return f"{self.name}_end_kg"
