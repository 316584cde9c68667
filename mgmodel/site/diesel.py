"""Diesel units in the site file."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import NonNegative, Outage, Positive, Rotating, Window


class RunningCost(Section):
    """The cost a + b·p + c·p² of an hour at p kW, as in (2)."""

    per_h: NonNegative = 0.0
    """a: the cost of being on."""
    per_kwh: NonNegative = 0.0
    """b: the cost of energy."""
    per_kw2_h: NonNegative = 0.0
    """c: the quadratic term."""
    segments: Annotated[int, Field(ge=1, le=100)] = 10
    """How many chords of equal width stand in for the quadratic."""


class FuelPoint(Section):
    """A row of the datasheet."""

    power_kw: NonNegative
    """Electrical output."""
    litres_per_h: NonNegative
    """Fuel burnt at that output."""
    extrapolated: bool | None = None
    """True for the point that mgmodel adds where the datasheet starts above `min_kw`."""


class Fuel(Section):
    """Fuel use, linear between the datasheet's points. The curve need not be convex."""

    curve: Annotated[list[FuelPoint], Field(min_length=2, max_length=100)]
    """Points of rising power, up to `max_kw`. The first two are extended in a straight line down to `min_kw`."""
    price_per_l: NonNegative
    """Added to `running_cost`. Give 0 where that already includes fuel."""
    co2_kg_per_l: NonNegative = 2.68
    """Emissions of a litre."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(low.power_kw >= high.power_kw for low, high in pairwise(self.curve)):
            raise ValueError("power_kw must rise from each point of the curve to the next")
        return self

    def reaching_down_to(self, power_kw: float) -> Self:
        """The fuel with its curve extended to that power, where it starts higher."""
        first, second = self.curve[:2]
        if first.power_kw <= power_kw:
            return self
        slope_l_per_kwh = (second.litres_per_h - first.litres_per_h) / (second.power_kw - first.power_kw)
        on_line = first.litres_per_h - slope_l_per_kwh * (first.power_kw - power_kw)
        in_proportion = first.litres_per_h * power_kw / first.power_kw  # no engine is more efficient at low load
        point = FuelPoint(power_kw=power_kw, litres_per_h=max(on_line, in_proportion), extrapolated=True)
        return self.model_copy(update={"curve": [point, *self.curve]})


class Diesel(Rotating):
    """A generator that the orders switch on and off."""

    min_kw: NonNegative = 0.0
    """Lowest output while on."""
    max_kw: Positive
    """Highest output."""
    continuous_kw: Positive | None = None
    """Highest output that is planned. The range from here to `max_kw` counts as reserve, and is used only where demand
    would otherwise go unserved. `max_kw` if unset."""
    running_cost: RunningCost = RunningCost()
    """Cost by output, besides priced fuel."""
    fuel: Fuel | None = None
    """Without it, litres and CO2 are not reported."""
    ramp_up_kw_per_h: Positive | None = None
    """Fastest rise of output. No limit if unset."""
    ramp_down_kw_per_h: Positive | None = None
    """Fastest fall of output. No limit if unset."""
    start_max_kw: NonNegative | None = None
    """Highest output in the first step on. By default one step's ramp, and at least `min_kw`."""
    stop_max_kw: NonNegative | None = None
    """Highest output in the last step on. By default one step's ramp, and at least `min_kw`."""
    min_up_h: NonNegative = 0.0
    """Shortest run."""
    min_down_h: NonNegative = 0.0
    """Shortest rest."""
    start_cost: NonNegative = 0.0
    """Cost of a hot start."""
    cold_start_cost: NonNegative | None = None
    """Cost of a start after `cold_after_h` or more hours off."""
    cold_after_h: Positive | None = None
    """Hours off from which a start is cold."""
    stop_cost: NonNegative = 0.0
    """Cost of a stop."""
    notice_h: NonNegative | None = None
    """The warning that people need, plus one step. 0 if it starts by itself. If unset, the daily plan orders it."""
    must_run: bool = False
    """On whenever outages and the minimum rest allow."""
    outages: list[Outage] = []
    """Periods in which the unit is off. An outage overrides every other limit."""
    quiet_hours: list[Window] = []
    """Parts of each day in which the unit stays off, unless demand would otherwise go unserved. They cover every step
    that they touch, and override `must_run` and `min_diesel_online`."""

    @field_validator("fuel")
    @classmethod
    def _extended(cls, fuel: Fuel | None, info: ValidationInfo) -> Fuel | None:
        return fuel.reaching_down_to(info.data["min_kw"]) if fuel and "min_kw" in info.data else fuel

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_order("min_kw", "start_max_kw", "max_kw")
        self.require_order("min_kw", "stop_max_kw", "max_kw")
        self.require_order("min_kw", "continuous_kw", "max_kw")
        self.require_order("start_cost", "cold_start_cost")
        if (self.cold_start_cost is None) != (self.cold_after_h is None):
            raise ValueError("cold_start_cost and cold_after_h go together")
        if self.fuel and self.fuel.curve[-1].power_kw < self.max_kw:
            raise ValueError(f"fuel.curve must cover min_kw ({self.min_kw:g}) to max_kw ({self.max_kw:g})")
        return self

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the unit, for the operator to see."""
        if not (self.fuel and self.fuel.curve[0].extrapolated):
            return ()
        added, given = self.fuel.curve[:2]
        return (
            f"{self.name}: the fuel curve starts at {given.power_kw:g} kW, and is extended to "
            f"{added.litres_per_h:.1f} l/h at {added.power_kw:g} kW.",
        )

    def columns(self) -> list[str]:
        """Whether it is on, and its output."""
        return [f"{self.name}_on", f"{self.name}_kw"]
