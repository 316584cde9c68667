"""Everything that defines a day's optimisation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.options import SolveOptions
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.scenarios import Scenarios

Orders = dict[str, np.ndarray]  # `<unit>_on` and `<consumer>_connected`, 0 or 1 in each step


@dataclass(frozen=True, eq=False)
class Problem:
    """A site in a given state, the scenarios ahead of it, and how to solve them."""

    site: Site
    scenarios: Scenarios
    options: SolveOptions
    state: State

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
        problem = cls(site, scenarios, replace(options, rules=options.rules or site.coordination.rules), state)
        if problem.day_steps < 1:
            raise InputError(f"the scenarios are no longer than the site's lookahead_h of {site.lookahead_h}")
        return problem

    @property
    def local_times(self) -> pd.DatetimeIndex:
        return self.scenarios.times.tz_convert(self.site.timezone)

    @property
    def day_steps(self) -> int:
        """How many steps get orders. The rest are the look-ahead."""
        return len(self.scenarios.times) - round(self.site.lookahead_h / self.scenarios.step_h)

    @property
    def order_columns(self) -> list[str]:
        return [
            *(f"{unit.name}_on" for unit in self.site.diesel),
            *(f"{consumer.name}_connected" for consumer in self.site.sheddable),
        ]

    def only(self, rows: list[int] | np.ndarray) -> Self:
        """The same problem over some of its scenarios."""
        return replace(self, scenarios=self.scenarios.select(rows))
