"""Consumers and their demand-response contracts in the site file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import Asset, NonNegative, Positive, Share, Window


class Curtailment(Section):
    """The agreement under which the local demand, `demand_kw`, may be reduced, (3) and (4)."""

    cost_per_kwh: NonNegative
    """Compensation for energy not delivered."""
    max_share: Share = 1.0
    """Most that may be curtailed, as a share of each step's demand."""
    windows: list[Window] | None = None
    """When demand may be curtailed. All day if unset."""


class Sheddable(Asset):
    """A consumer whom the orders may disconnect (6). The inputs give its demand as `<name>_kw`."""

    cost_per_h: NonNegative
    """Compensation for an hour disconnected."""
    windows: list[Window] | None = None
    """When it may be disconnected. All day if unset."""
    max_shed_h: NonNegative | None = None
    """Most hours disconnected in a day."""
    max_event_h: NonNegative | None = None
    """Longest unbroken disconnection."""
    max_events: Annotated[int, Field(ge=0)] | None = None
    """Most disconnections that begin in a day."""
    notice_h: NonNegative | None = None
    """The warning that a disconnection needs, plus one step. If unset, the daily plan orders it."""

    def columns(self) -> list[str]:
        """Its columns in a plan's dispatch."""
        return [f"{self.name}_connected", f"{self.name}_kw"]


class EnergyConsumer(Asset):
    """A consumer who is due an amount of energy each day, at times that the plan chooses, (7), (31) and (32)."""

    energy_kwh: NonNegative
    """Energy agreed for a day."""
    min_kw: NonNegative = 0.0
    """Lowest power while it runs. In each step it is off, or takes this power or more."""
    max_kw: Positive
    """Highest power."""
    shortfall_cost_per_kwh: NonNegative
    """Compensation for energy not delivered."""
    windows: list[Window] | None = None
    """When it may be served. All day if unset."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.require_order("min_kw", "max_kw")
        return self

    def columns(self) -> list[str]:
        """Its columns in a plan's dispatch."""
        return [f"{self.name}_kw"]
