"""The record that the checks write to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.plan.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Violation:
    """The worst breach of one limit."""

    constraint: str
    message: str
    asset: str | None = None
    scenario: str | None = None
    time: pd.Timestamp | None = None
    amount: float | None = None

    def __str__(self) -> str:
        place = [self.asset, self.scenario and f"scenario {self.scenario}", self.time and self.time.isoformat()]
        where = ", ".join(part for part in place if part)
        return f"{self.constraint}{f' ({where})' if where else ''}: {self.message}"


class Audit:
    """A plan under check. `audit[column]` has a row per scenario and a column per step."""

    def __init__(self, plan: Plan, *, in_real_time: bool = False) -> None:
        self.in_real_time = in_real_time
        self.plan, self.site, self.state = plan, plan.site, plan.state
        self.inputs = plan.scenarios.series
        self.step_minutes, self.step_h = plan.scenarios.step_minutes, plan.scenarios.step_minutes / 60
        self.times = plan.scenarios.times.tz_convert(plan.site.timezone)
        self.zeros = np.zeros(plan.scenarios.shape)
        self.today_steps = len(self.times) - plan.site.lookahead_h * 60 // self.step_minutes
        self.tolerance = 1e-4 + 1e-8 * float(self.inputs["demand_kw"].max())
        self.violations: list[Violation] = []

    def __getitem__(self, column: str) -> np.ndarray:
        return self.plan.values(column)

    def total(self, columns: list[str]) -> np.ndarray:
        return sum((self[column] for column in columns), self.zeros)

    def before(self, values: np.ndarray, first: float) -> np.ndarray:
        """Each step's predecessor."""
        return np.column_stack([np.full(len(values), first), values[:, :-1]])

    def days(self) -> list[slice]:
        """The planned day, and then the look-ahead in pieces of 24 hours."""
        edges = [0, *range(self.today_steps, len(self.times), 24 * 60 // self.step_minutes), len(self.times)]
        return [slice(*edges[number : number + 2]) for number in range(len(edges) - 1)]

    def at_most(
        self, constraint: str, asset: str | None, value: np.ndarray, limit: np.ndarray | float, unit: str = "kW"
    ) -> None:
        self._excess(constraint, asset, value - limit, f"{unit} too high")

    def at_least(
        self, constraint: str, asset: str | None, value: np.ndarray, limit: np.ndarray | float, unit: str = "kW"
    ) -> None:
        self._excess(constraint, asset, limit - value, f"{unit} too low")

    def between(
        self, constraint: str, asset: str | None, value: np.ndarray, low: np.ndarray | float, high: np.ndarray | float
    ) -> None:
        self.at_least(constraint, asset, value, low)
        self.at_most(constraint, asset, value, high)

    def equal(
        self, constraint: str, asset: str | None, value: np.ndarray, wanted: np.ndarray | float, unit: str = "kW"
    ) -> None:
        self._excess(constraint, asset, np.abs(value - wanted), f"{unit} off")

    def never(self, constraint: str, asset: str | None, happens: np.ndarray, message: str) -> None:
        happens = np.broadcast_to(happens, self.zeros.shape)
        if happens.any():
            self._record(constraint, asset, happens, message, None)

    def fail(self, constraint: str, message: str) -> None:
        self.violations.append(Violation(constraint=constraint, message=message))

    def _excess(self, constraint: str, asset: str | None, excess: np.ndarray, wording: str) -> None:
        excess = np.broadcast_to(excess, self.zeros.shape)
        if (count := int((excess > self.tolerance).sum())) > 0:
            others = f", the worst of {count} steps" if count > 1 else ""
            self._record(constraint, asset, excess, f"{excess.max():.6g} {wording}{others}", float(excess.max()))

    def _record(self, constraint: str, asset: str | None, size: np.ndarray, message: str, amount: float | None) -> None:
        row, step = np.unravel_index(size.argmax(), size.shape)
        scenario, time = self.plan.scenarios.names[row], self.times[step]
        self.violations.append(
            Violation(constraint=constraint, message=message, asset=asset, scenario=scenario, time=time, amount=amount)
        )


def hours_held(flags: np.ndarray, step_h: float, flag_before: bool, hours_before: float) -> np.ndarray:
    """At the start of each step, for how long the previous step's flag has held."""
    held = np.empty(flags.shape)
    flag, hours = np.full(len(flags), flag_before), np.full(len(flags), hours_before)
    for step in range(flags.shape[1]):
        held[:, step] = hours
        hours = np.where(flags[:, step] == flag, hours, 0) + step_h
        flag = flags[:, step]
    return held
