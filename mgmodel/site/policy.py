"""How the operator wants the plant to be run: storage rules, reserve, risk and last resorts."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Percent, Section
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
    """A store counts only with the power that it could sustain this long, its planned output included."""
    shortfall_cost_per_kwh: NonNegative = 10.0
    """Price of a kW of reserve missing for an hour. If unset, at most half of `last_resort.unserved_per_kwh`."""


class Frequency(Section):
    """A limit on how fast the frequency may fall when any one running engine or hydro turbine is lost.

    A miss is priced as missing reserve is, by `reserve.shortfall_cost_per_kwh` or its default.
    """

    nominal_hz: Annotated[float, Field(ge=10, le=400)]
    """The grid's frequency, such as 50 or 60."""
    max_rocof_hz_s: Positive
    """The highest rate of change of frequency, in Hz per second."""


class Risk(Section):
    """The objective is (1 - weight) * mean + weight * CVaR of the scenarios' costs."""

    weight: Share = 0.0
    """0 is risk-neutral."""
    level: Annotated[float, Field(ge=0, lt=1), Percent] = 0.9
    """CVaR is the mean cost of the dearest 1 - level of outcomes."""


class LastResort(Section):
    """Prices of what should not happen, so that a plan always exists. Any use is reported."""

    demand_first: bool | None = None
    """Serve all the demand that the plant can serve, whatever it costs. It is true unless you set `unserved_per_kwh`,
    in which case the plan weighs that price against its other costs."""
    unserved_per_kwh: Positive = 100.0
    """Demand that is not met. Without demand response it also prices an energy consumer's shortfall."""
    dumped_per_kwh: Positive = 1.0
    """Generation that nothing can take. If unset, at most a hundredth of `unserved_per_kwh`."""
    missed_target_per_kwh: Positive = 10.0
    """Stored energy missing from a firm end target. If unset, at most half of `unserved_per_kwh`."""
    outside_band_per_kwh_h: Positive = 1.0
    """Stored energy below or above a store's band, for an hour. It drives the recovery. If unset, at most a hundredth
    of `unserved_per_kwh`."""

    @model_validator(mode="after")
    def _follow_the_unserved_price(self) -> Self:
        if self.demand_first is None:
            self.__dict__["demand_first"] = "unserved_per_kwh" not in self.model_fields_set
        cap_default(self, "dumped_per_kwh", self.unserved_per_kwh / 100)
        cap_default(self, "missed_target_per_kwh", self.unserved_per_kwh / 2)
        cap_default(self, "outside_band_per_kwh_h", self.unserved_per_kwh / 100)
        return self


def cap_default(block: Section, key: str, highest: float) -> None:
    """Lower a value that the user did not set, while the block is validated."""
    if key not in block.model_fields_set:
        block.__dict__[key] = min(getattr(block, key), highest)
