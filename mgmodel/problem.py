"""Everything that defines a day's optimisation."""

from dataclasses import dataclass, field, replace
from math import ceil
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.options import SolveOptions
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.scenarios import Scenarios

# `<unit>_on` and `<consumer>_connected`, 0 or 1 in each step. One row holds for all scenarios, or each has its own.
Orders = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Problem:
    """A site in a given state, the scenarios ahead of it, and how to solve them."""

    site: Site
    scenarios: Scenarios
    options: SolveOptions
    state: State
    peaks_kw: dict[str, float] = field(default_factory=dict)  # each sheddable consumer's, over all the scenarios
    # Under `demand_first`, what the search has found that the plant cannot do: see solving/safe_plan.py.
    unavoidable_kwh: np.ndarray | None = None  # unserved demand, by scenario
    targets_yield: bool = False  # firm end targets would cost demand
    held_orders: Orders | None = None  # those that are decided already; NaN where one is open

    @classmethod
    def checked(
        cls, site: Site, scenarios: Scenarios, options: SolveOptions | None = None, state: State | None = None
    ) -> Self:
        """The problem from the state's time on. Refuses parts that do not belong together."""
        options, state = options or SolveOptions(), state or State()
        state.check_against(site)
        if state.time:
            scenarios = scenarios.starting_at(pd.Timestamp(state.time))
        if missing := [column for column in site.needed_columns(scenarios.series) if column not in scenarios.series]:
            raise InputError(f"the scenarios lack {', '.join(missing)}, which site {site.name} needs")
        for column, values in scenarios.series.items():
            if column != "temperature_c" and values.min() < 0:
                raise InputError(f"the scenarios' {column} falls to {values.min():g}, but it cannot be negative")
        peaks_kw = {user.name: float(scenarios.series[f"{user.name}_kw"].max()) for user in site.sheddable}
        options = replace(options, rules=options.rules or site.coordination.rules)
        problem = cls(site, scenarios, options, state, peaks_kw)
        if problem.day_steps < 1:
            raise InputError(f"the scenarios are no longer than the site's lookahead_h of {site.lookahead_h}")
        return problem

    @property
    def local_times(self) -> pd.DatetimeIndex:
        """The start of each step on the site's clock."""
        return self.scenarios.times.tz_convert(self.site.timezone)

    @property
    def day_steps(self) -> int:
        """How many steps get orders. The rest are the look-ahead."""
        return len(self.scenarios.times) - round(self.site.lookahead_h / self.scenarios.step_h)

    @property
    def end_of_orders(self) -> pd.Timestamp:
        """When the last step with orders ends, on the site's clock."""
        return self.local_times[self.day_steps - 1] + pd.Timedelta(minutes=self.scenarios.step_minutes)

    @property
    def order_columns(self) -> list[str]:
        """The on/off decisions: each engine's, and then each sheddable consumer's."""
        return list(self.firm_steps)

    @property
    def firm_steps(self) -> dict[str, int]:
        """For each order, how many steps are decided before the scenario is known: those within its notice."""
        notices_h = {f"{unit.name}_on": unit.notice_h for unit in self.site.diesel}
        notices_h |= {f"{consumer.name}_connected": consumer.notice_h for consumer in self.site.sheddable}
        count, steps = self.scenarios.shape
        return {
            column: steps if hours is None or count == 1 else min(ceil(hours / self.scenarios.step_h - 1e-6), steps)
            for column, hours in notices_h.items()
        }

    def only(self, rows: list[int] | np.ndarray) -> Self:
        """The same problem over some of its scenarios."""
        unavoidable_kwh = None if self.unavoidable_kwh is None else self.unavoidable_kwh[rows]
        return replace(self, scenarios=self.scenarios.select(rows), unavoidable_kwh=unavoidable_kwh)


def orders_in(orders: Orders, rows: list[int] | np.ndarray) -> Orders:
    """The orders of some scenarios."""
    return {column: values[rows] if values.ndim > 1 else values for column, values in orders.items()}
