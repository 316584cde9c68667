"""Diesel units in the site file."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import Asset, NonNegative, Outage, Positive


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


class Fuel(Section):
    """Fuel use, linear between the datasheet's points. The curve need not be convex."""

    curve: Annotated[list[FuelPoint], Field(min_length=2, max_length=100)]
    """Points of rising power that cover the unit's range."""
    price_per_l: NonNegative
    """Added to `running_cost`. Give 0 where that already includes fuel."""
    co2_kg_per_l: NonNegative = 2.68
    """Emissions of a litre."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(low.power_kw >= high.power_kw for low, high in pairwise(self.curve)):
            raise ValueError("power_kw must rise from each point of the curve to the next")
        return self


class Diesel(Asset):
    """A generator that the orders switch on and off."""

    min_kw: NonNegative = 0.0
    """Lowest output while on."""
    max_kw: Positive
    """Highest output."""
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
    """How early its order is fixed. 0 suits an engine that starts by itself. If unset, the day-ahead plan fixes it."""
    must_run: bool = False
    """On whenever outages and the minimum rest allow."""
    outages: list[Outage] = []
    """Periods in which the unit is off. An outage overrides every other limit."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_order("min_kw", "start_max_kw", "max_kw")
        self.require_order("min_kw", "stop_max_kw", "max_kw")
        self.require_order("start_cost", "cold_start_cost")
        if (self.cold_start_cost is None) != (self.cold_after_h is None):
            raise ValueError("cold_start_cost and cold_after_h go together")
        if self.fuel and (self.fuel.curve[0].power_kw > self.min_kw or self.fuel.curve[-1].power_kw < self.max_kw):
            raise ValueError(f"fuel.curve must cover min_kw ({self.min_kw:g}) to max_kw ({self.max_kw:g})")
        return self

    def columns(self) -> list[str]:
        return [f"{self.name}_on", f"{self.name}_kw"]
