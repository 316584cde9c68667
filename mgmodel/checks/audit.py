"""The record that the checks write to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.plan.plan import Plan, is_format_1
from mgmodel.site.base import Window, inside_windows


@dataclass(frozen=True, kw_only=True)
class Violation:
    """The worst breach of one limit, as `verify` reports it. `str()` gives it in one line.

    Attributes:
        constraint: The limit's name, such as `power_balance`.
        message: What is wrong, in words.
        asset: The asset at fault, if it is one asset.
        scenario: The name of the scenario in which the breach is worst.
        time: The start of that step, on the site's clock.
        amount: The size of the breach, in the unit that the message names.
    """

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
        self.in_real_time, self.is_format_1 = in_real_time, is_format_1(plan)
        self.plan, self.site, self.state = plan, plan.site, plan.state
        self.inputs = plan.scenarios.series
        self.step_minutes, self.step_h = plan.scenarios.step_minutes, plan.scenarios.step_minutes / 60
        self.times = plan.scenarios.times.tz_convert(plan.site.timezone)
        # A state that was measured within the first step leaves only the rest of that step.
        gone_h = (plan.state.time - self.times[0]).total_seconds() / 3600 if plan.state.time else 0.0
        self.gone_h = gone_h if 0 < gone_h < self.step_h else 0.0
        self.step_hours = np.append(self.step_h - self.gone_h, np.full(len(self.times) - 1, self.step_h))
        self.elapsed_h = np.maximum(self.step_h * np.arange(len(self.times)) - self.gone_h, 0)  # at each step's start
        self.zeros = np.zeros(plan.scenarios.shape)
        self.today_steps = len(self.times) - plan.site.lookahead_h * 60 // self.step_minutes
        self.tolerance = 1e-4 + 1e-8 * float(self.inputs["demand_kw"].max())
        self.violations: list[Violation] = []
        self._columns: dict[str, np.ndarray] = {}

    def __getitem__(self, column: str) -> np.ndarray:
        if column not in self._columns:
            self._columns[column] = self.plan.values(column)
        return self._columns[column]

    def total(self, columns: list[str]) -> np.ndarray:
        """The sum of some columns."""
        return sum((self[column] for column in columns), self.zeros)

    def before(self, values: np.ndarray, first: float) -> np.ndarray:
        """Each step's predecessor."""
        return np.column_stack([np.full(len(values), first), values[:, :-1]])

    def days(self) -> list[slice]:
        """The steps of each day on the site's clock. Format 1 counted the planned day, and then 24 hours at a time."""
        if self.is_format_1:
            starts = list(range(self.today_steps, len(self.times), 24 * 60 // self.step_minutes))
        else:
            starts = (np.flatnonzero(np.diff(self.times.day)) + 1).tolist()
        edges = [0, *starts, len(self.times)]
        return [slice(*edges[number : number + 2]) for number in range(len(edges) - 1)]

    def open_shares(self, windows: list[Window] | None) -> np.ndarray:
        """For each step, the share of its planned minutes that lies inside the windows."""
        if not windows:
            return np.full(len(self.times), 1.0 if windows is None else 0.0)
        minutes = pd.date_range(self.times[0], periods=len(self.times) * self.step_minutes, freq="min")
        is_open = inside_windows(windows, minutes, 1).astype(float)
        is_open[: int(60 * self.gone_h + 1e-9)] = np.nan
        return np.nanmean(is_open.reshape(len(self.times), -1), axis=1)

    def hours_held(self, flags: np.ndarray, flag_before: bool, hours_before: float) -> np.ndarray:
        """At the start of each step, for how long the previous step's flag has held."""
        changed_at_h = np.where(flags != self.before(flags, flag_before), self.elapsed_h, -hours_before)
        return self.elapsed_h - self.before(np.maximum.accumulate(changed_at_h, axis=1), -hours_before)

    def at_most(
        self, constraint: str, asset: str | None, value: np.ndarray, limit: np.ndarray | float, unit: str = "kW"
    ) -> None:
        """Record where a value exceeds its limit."""
        self._excess(constraint, asset, value - limit, f"{unit} too high")

    def at_least(
        self, constraint: str, asset: str | None, value: np.ndarray, limit: np.ndarray | float, unit: str = "kW"
    ) -> None:
        """Record where a value falls short of its limit."""
        self._excess(constraint, asset, limit - value, f"{unit} too low")

    def between(
        self, constraint: str, asset: str | None, value: np.ndarray, low: np.ndarray | float, high: np.ndarray | float
    ) -> None:
        """Record where a power leaves its range."""
        self.at_least(constraint, asset, value, low)
        self.at_most(constraint, asset, value, high)

    def equal(
        self, constraint: str, asset: str | None, value: np.ndarray, wanted: np.ndarray | float, unit: str = "kW"
    ) -> None:
        """Record where two values differ."""
        self._excess(constraint, asset, np.abs(value - wanted), f"{unit} off")

    def never(self, constraint: str, asset: str | None, happens: np.ndarray, message: str) -> None:
        """Record where something happens that must not."""
        happens = np.broadcast_to(happens, self.zeros.shape)
        if happens.any():
            self._record(constraint, asset, happens, message, None)

    def fail(self, constraint: str, message: str) -> None:
        """Record a fault that belongs to no step."""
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
