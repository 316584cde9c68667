"""A solved day."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.options import SolveOptions
from mgmodel.plan.end_state import state_after
from mgmodel.plan.setpoints import for_a_whole_day, setpoints_of
from mgmodel.problem import Orders, Problem
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.scenarios import Scenarios

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A day's orders and dispatch, with all that they were solved on.

    In every table, `time` is the start of a step in UTC, powers are means over the step in kW, and a column with
    `_end_` in its name is a level at the step's end.

    Attributes:
        site: The site that was planned.
        scenarios: The scenarios that were planned for, from the plan's first step on.
        state: The state at the start.
        dispatch: Every power and level, with a row per scenario and step. It includes the look-ahead.
        summary: What summary.json holds: the status, costs, totals and warnings.

    Example:
        >>> plan = solve(site, scenarios)
        >>> plan.summary["status"], len(plan.setpoints)
        ('optimal', 24)
    """

    site: Site
    scenarios: Scenarios
    state: State
    dispatch: pd.DataFrame
    summary: dict[str, Any]

    @property
    def orders(self) -> pd.DataFrame:
        """What is on and who is connected in each step of the day; in per-scenario mode, for each scenario.

        Beyond an asset's `notice_h` they are an outlook, taken from the likeliest scenario.
        """
        problem = problem_of(self)
        today = self.dispatch[self.dispatch["time"] <= self.scenarios.times[problem.day_steps - 1]]
        if self.summary["mode"] == "per-scenario":
            return today[["scenario", "time", *problem.order_columns]].reset_index(drop=True)
        likeliest = today[today["scenario"] == self.scenarios.names[self.scenarios.probabilities.argmax()]]
        return likeliest[["time", *problem.order_columns]].reset_index(drop=True)

    @property
    def setpoints(self) -> pd.DataFrame:
        """What to set each part of the plant to in each step of the day: one course that obeys every limit."""
        return for_a_whole_day(setpoints_of(problem_of(self), self.values), self.site, self.summary)

    @property
    def valid_until(self) -> pd.Timestamp:
        """The end of the last step that has orders and set-points, on the site's clock."""
        return problem_of(self).end_of_orders

    @property
    def expected(self) -> pd.DataFrame:
        """Each dispatch column's expected value in each step, with `_min` and `_max` over the scenarios."""
        columns: dict[str, Any] = {"time": self.scenarios.times}
        for column in self.dispatch.columns.drop(["scenario", "time"]):
            values = self.values(column)
            columns[column] = (self.scenarios.probabilities @ values).round(6)
            columns[f"{column}_min"], columns[f"{column}_max"] = values.min(axis=0), values.max(axis=0)
        return pd.DataFrame(columns)

    @property
    def end_state(self) -> State:
        """The expected state at the end of the day, from which the next day can start."""
        state = state_after(problem_of(self), self.values, problem_of(self).day_steps)
        if not is_format_1(self):
            return state
        # Format 1 closed the daily contracts where its orders ended, at midnight or not.
        sheddable = {
            name: entry.model_copy(update={"shed_h": 0.0, "events": 0}) for name, entry in state.sheddable.items()
        }
        return state.model_copy(update={"sheddable": sheddable, "energy_consumers": {}, "day_start_shares": {}})

    def values(self, column: str) -> np.ndarray:
        """A dispatch column with a row per scenario and a column per step."""
        return self.dispatch[column].to_numpy(dtype=float).reshape(self.scenarios.shape)


def is_format_1(plan: Plan) -> bool:
    """Whether the plan was made by the first release, to whose rules it is held."""
    return plan.summary.get("format_version") == 1


def problem_of(plan: Plan) -> Problem:
    """What the plan was solved on."""
    summary = plan.summary
    options = SolveOptions(mode=summary["mode"], rules=summary["rules"], demand_response=summary["demand_response"])
    return Problem(plan.site, plan.scenarios, options, plan.state)


def likeliest_orders(plan: Plan) -> Orders:
    """The orders of the likeliest scenario, with the look-ahead."""
    row = plan.scenarios.probabilities.argmax()
    return {column: plan.values(column)[row] for column in problem_of(plan).order_columns}


def with_notes(plan: Plan, **entries: Any) -> Plan:
    """The plan with more entries in its summary."""
    return replace(plan, summary={**plan.summary, **entries})


def row_labels(scenarios: Scenarios) -> dict[str, Any]:
    """The dispatch's columns `scenario` and `time`."""
    count, steps = scenarios.shape
    return {"scenario": np.repeat(scenarios.names, steps), "time": scenarios.times[np.tile(np.arange(steps), count)]}
