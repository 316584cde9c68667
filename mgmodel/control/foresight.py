"""Perfect foresight for backtests: the replanner's method, told what will really happen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.control.as_plan import first_row
from mgmodel.control.choice import Chooser
from mgmodel.control.contracts import consumer_schedule
from mgmodel.control.course import quick_course
from mgmodel.control.orders import Orders
from mgmodel.control.outcomes import Outcomes
from mgmodel.control.rule.engines import Ranges
from mgmodel.control.rule.equipment import Equipment
from mgmodel.control.rule.step import Loads, Modes, Step
from mgmodel.control.values.candidates import efficient_commitments
from mgmodel.control.values.grid import LevelGrid
from mgmodel.control.values.recursion import LOADINGS
from mgmodel.plant.limits import Limits
from mgmodel.site import Site
from mgmodel.site.policy import Rules
from mgmodel.site.state import State

_FINENESS = 4  # of its grid of levels, against the replanner's
_WINDOW_DAYS, _BEYOND_DAYS = 28, 7  # so many days are solved at a time, with sight of some more
_BATCH = 12  # steps whose costs are worked out together


class Foresight:
    """Knows the coming weeks, so no notice binds it. It comes near the optimum, but proves no bound."""

    def __init__(
        self,
        site: Site,
        times: pd.DatetimeIndex,
        actual_kw: np.ndarray,
        end: int,
        rules: Rules | None = None,
        demand_response: bool = True,
    ) -> None:
        """`actual_kw` has the site's `power_columns`. Sight ends at a gap in it, and at the step `end`."""
        self.equipment, self.actual_kw = Equipment(site, State(), rules, demand_response), actual_kw
        self.orders = Orders(self.equipment, Limits(site, times, site.step_minutes, demand_response))
        self.chooser, self.grid = Chooser(self.orders), LevelGrid(self.equipment, _FINENESS)
        self.ends = np.append(np.flatnonzero(np.isnan(actual_kw[:end]).any(axis=1)), end)
        self.net_kw = np.arange(2.0)  # its values do not depend on the net load
        self._costs: dict[int, np.ndarray] = {}

    def setpoints(self, step: int, state: State) -> dict[str, Any]:
        """The best row for a step, from the state at its start."""
        if step not in self._costs:
            self._solve(step, state)
        course = quick_course(self.chooser, self, step, state, self.actual_kw[step:], 1)
        return first_row(self.equipment, course)

    def after(self, step: int, holds: Sequence[np.ndarray] = ()) -> np.ndarray:
        """The cost to go after a step."""
        return self._costs[step][..., None].repeat(len(self.net_kw), axis=-1)

    def outcomes(self, first: int, path_kw: np.ndarray) -> Outcomes:
        """There is no error."""
        return Outcomes.of(self.equipment, path_kw, np.zeros(len(path_kw)), np.ones(1))

    def _solve(self, first: int, state: State) -> None:
        equipment, limits, grid, per_day = (
            self.equipment,
            self.orders.limits,
            self.grid,
            round(24 / self.equipment.step_h),
        )
        steps = slice(first, min(self.ends[self.ends > first][0], first + (_WINDOW_DAYS + _BEYOND_DAYS) * per_day))
        powers_kw, ordered = self.actual_kw[steps], self.orders.for_engines(steps)
        load_kw, net_kw = equipment.load_and_net_kw(powers_kw)
        renewable_kw, curtailable_kw = load_kw - net_kw, limits.curtailable_share[steps] * powers_kw[:, 0]
        net_kw = net_kw + consumer_schedule(equipment, limits, first, state, net_kw).sum(axis=1)
        price = equipment.renewable_per_kwh(powers_kw[:, len(equipment.site.demand_columns) :].sum(axis=0))
        self.commitments = commitments = efficient_commitments(equipment, max(net_kw.max(), 0.0), ordered)
        switching = commitments.switching_costs(commitments.running)[:, :, None]
        unordered, commitment = (
            commitments.barred(ordered, equipment.site.min_diesel_online),
            np.arange(len(switching))[:, None],
        )
        ranges, modes = Ranges.without_ramps(equipment.engines), Modes.of(equipment, LOADINGS)

        costs, self._costs = np.zeros((len(switching), grid.size)) - np.dot(equipment.plain_values, grid.levels_kwh), {}
        for start in reversed(range(0, len(net_kw), _BATCH)):
            batch, powers = slice(start, start + _BATCH), grid.powers()
            loads = Loads(net_kw[batch], load_kw[batch], renewable_kw[batch], curtailable_kw[batch], price)
            cases = Step(equipment, commitments, ranges, powers, modes, loads, equipment.step_h)
            corners = [
                np.broadcast_arrays(*corner, cases.costs)[:2] for corner in grid.corners(powers, cases.levels_kwh)
            ]
            for at in reversed(range(len(loads.net_kw))):
                if start + at < _WINDOW_DAYS * per_day:
                    self._costs[first + start + at] = costs
                following = sum(share[..., at] * costs[commitment, point[..., at]] for point, share in corners)
                best = (cases.costs[..., at] + following).min(axis=0) + unordered[start + at, :, None]
                costs = (switching + best).min(axis=1)
