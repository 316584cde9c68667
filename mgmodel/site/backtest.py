"""The assumptions of a backtest, and the settings of the policies that it compares."""

from mgmodel.files.section import Section
from mgmodel.site.base import NonNegative, Positive
from mgmodel.site.policy import Requirement


class Backtest(Section):
    """Choose these on one period, and report on another."""

    emergency_start_per_kw: NonNegative = 0.1
    """Extra cost of a start that was not ordered, for each kW of the unit's rating."""
    two_stage_unserved_per_kwh: Positive | None = None
    """What the two-stage plan pays for demand that its orders cannot meet, since an emergency start often will. By
    default `last_resort.unserved_per_kwh`, at which demand that really goes unserved is always priced."""
    deterministic_unserved_per_kwh: Positive | None = None
    """The same for the deterministic plan."""
    deterministic_reserve: Requirement = Requirement(demand_share=0.1, renewable_share=0.25)
    """Upward reserve of the deterministic plan, in place of the site's."""
    following_reserve: Requirement = Requirement(demand_share=0.1, renewable_share=0.25)
    """Margin that load following keeps over the last measured net load."""
    following_storage_h: Positive = 2.0
    """Load following counts on a store for the power that it could sustain this long."""
