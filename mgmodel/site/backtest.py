"""The assumptions of a backtest, and the settings of the policies that it compares."""

from typing import Self

from pydantic import model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import NonNegative, Positive, Share
from mgmodel.site.policy import Requirement


class Thresholds(Section):
    """The two levels of charge at which a generator's own controller starts and stops it."""

    start_share: Share
    """An engine starts when the batteries fall below this share of their capacity."""
    stop_share: Share
    """It then runs at full power, and stops when they reach this share."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start_share >= self.stop_share:
            raise ValueError(f"start_share ({self.start_share:g}) must be below stop_share ({self.stop_share:g})")
        return self


class Backtest(Section):
    """The price of an emergency start, and the settings of the policies that a backtest does not tune."""

    thresholds: Thresholds | None = None
    """The plant's present settings. The backtest compares them with better ones, and with replanning."""
    emergency_start_per_kw: NonNegative = 0.1
    """Extra cost of a start without its notice, for each kW of the unit's rating. Replans weigh it too."""
    two_stage_unserved_per_kwh: Positive | None = None
    """What the two-stage plan pays for demand that its orders cannot meet. By default as in `last_resort`, at whose
    price demand that really goes unserved is always counted. With `notice_h` on the engines it is not needed."""
    deterministic_unserved_per_kwh: Positive | None = None
    """The same for the deterministic plan."""
    deterministic_reserve: Requirement = Requirement(demand_share=0.1, renewable_share=0.25)
    """Upward reserve of the `deterministic` policy. Where the site's own has a larger term, that one holds."""
    following_reserve: Requirement = Requirement(demand_share=0.1, renewable_share=0.25)
    """Margin that `load-following-defaults` keeps over the last measured net load, unless every `notice_h` is 0."""
    following_storage_h: Positive = 2.0
    """It counts on a store for the power that it could sustain this long. The search of the rules starts here."""
