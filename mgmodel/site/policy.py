"""How the operator wants the plant to be run: storage rules, reserve, risk and last resorts."""

from typing import Annotated, Literal

from pydantic import Field

from mgmodel.files.section import Section
from mgmodel.site.base import Name, NonNegative, Positive, Share

Rules = Literal["green", "paper", "free"]


class Priority(Section):
    """A store's place in the charging order."""

    store: Name
    """The store's name."""
    threshold: Share | None = None
    """φ: later stores charge only in a step at whose end this one holds this share of its capacity.
    The last store has none."""


class Coordination(Section):
    """When stores may charge, (33) to (44)."""

    rules: Rules = "green"
    """`green`: the stores together take at most the renewable surplus. `paper`: each alone does, and wind counts
    before its losses. `free`: any power at any time, in any order."""
    priority: list[Priority] = []
    """Stores in the order in which they fill. A store that is not listed waits for none."""


class Requirement(Section):
    """Reserve to hold in every step: the sum of these terms."""

    fixed_kw: NonNegative = 0.0
    """A constant."""
    demand_share: Share = 0.0
    """Share of the local demand and the connected sheddable demand."""
    renewable_share: Share = 0.0
    """Share of the PV and wind power in use."""


class Reserve(Section):
    """Power that running units and stores keep ready."""

    up: Requirement | None = None
    """Room to raise supply."""
    down: Requirement | None = None
    """Room to lower supply."""
    largest_unit: bool = False
    """Upward reserve also covers the loss of any one running diesel unit, with that unit's own reserve."""
    duration_h: Positive = 0.5
    """A store counts only with the power that it could sustain this long."""
    shortfall_cost_per_kwh: NonNegative = 10.0
    """Price of a kW of reserve missing for an hour."""


class Risk(Section):
    """The objective is (1 - weight) * mean + weight * CVaR of the scenarios' costs."""

    weight: Share = 0.0
    """0 is risk-neutral."""
    level: Annotated[float, Field(ge=0, lt=1)] = 0.9
    """CVaR is the mean cost of the dearest 1 - level of outcomes."""


class LastResort(Section):
    """Prices of what should not happen, so that a plan always exists. Any use is reported."""

    unserved_per_kwh: Positive = 100.0
    """Demand that is not met. Without demand response it also prices an energy consumer's shortfall."""
    dumped_per_kwh: Positive = 100.0
    """Generation that nothing can take."""
    missed_target_per_kwh: Positive = 10.0
    """Stored energy missing from an end target."""
    outside_band_per_kwh_h: Positive = 1.0
    """Stored energy below or above a store's band, for an hour. It drives the recovery."""
