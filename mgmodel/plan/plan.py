"""A solved day."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.options import SolveOptions
from mgmodel.plan.end_state import state_after
from mgmodel.problem import Problem
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.scenarios import Scenarios

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A day's orders and dispatch, with all that they were solved on. `summary` is what summary.json holds."""

    site: Site
    scenarios: Scenarios
    state: State
    dispatch: pd.DataFrame  # a row per scenario and step, look-ahead included
    summary: dict[str, Any]

    @property
    def orders(self) -> pd.DataFrame:
        """What is on and who is connected in each step of the day; in per-scenario mode, for each scenario."""
        problem = problem_of(self)
        today = self.dispatch[self.dispatch["time"] <= self.scenarios.times[problem.day_steps - 1]]
        if self.summary["mode"] == "per-scenario":
            return today[["scenario", "time", *problem.order_columns]].reset_index(drop=True)
        return today[["time", *problem.order_columns]].iloc[: problem.day_steps]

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
        return state_after(problem_of(self), self.values, problem_of(self).day_steps)

    def values(self, column: str) -> np.ndarray:
        """A dispatch column with a row per scenario and a column per step."""
        return self.dispatch[column].to_numpy(dtype=float).reshape(self.scenarios.shape)


def problem_of(plan: Plan) -> Problem:
    """What the plan was solved on."""
    summary = plan.summary
    options = SolveOptions(mode=summary["mode"], rules=summary["rules"], demand_response=summary["demand_response"])
    return Problem(plan.site, plan.scenarios, options, plan.state)


def with_notes(plan: Plan, **entries: Any) -> Plan:
    """The plan with more entries in its summary."""
    return replace(plan, summary={**plan.summary, **entries})
