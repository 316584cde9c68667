"""The orders that a replan may no longer change."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mgmodel.control.rule.engines import FREE
from mgmodel.control.rule.equipment import Equipment, ordered_assets
from mgmodel.errors import InputError
from mgmodel.phrases import phrase
from mgmodel.plan.plan import Plan
from mgmodel.plant.limits import Limits
from mgmodel.plant.step_start import step_start

_ON_TIME_SHARE = 0.1  # a replan in this first part of a step still counts as made at the step's start
_CHANGE_SHARE = 0.25  # of a step's running cost at the minimum output


class Orders:
    """`table` has a row for each step of the limits, and a column for each engine and then each sheddable consumer."""

    def __init__(self, equipment: Equipment, limits: Limits) -> None:
        site = equipment.site
        self.equipment, self.limits, self.engines = equipment, limits, len(site.diesel)
        self.columns = [f"{unit.name}_on" for unit in site.diesel]
        self.columns += [f"{consumer.name}_connected" for consumer in site.sheddable]
        self.table = np.full((len(limits.times), len(self.columns)), FREE, dtype=np.int8)
        self.under_way = np.full(self.engines, FREE)  # what the engines were last told to do in the first step
        self._unavailable = np.where(limits.outage | limits.quiet, 0, FREE)
        self._must_run = np.array([unit.must_run for unit in site.diesel], dtype=bool)

    def unavailable(self, steps: int | slice) -> np.ndarray:
        """Orders of 0 for the engines in an outage or in their quiet hours."""
        return self._unavailable[steps]

    def for_engines(self, steps: int | slice) -> np.ndarray:
        """All that is settled for the engines: by their limits, or else by an order."""
        return np.where(self.unavailable(steps) == 0, 0, np.where(self._must_run, 1, self.table[steps, : self.engines]))

    def every_day(self, steps: slice) -> np.ndarray:
        """What is settled for the engines on any day, at the times of these steps."""
        return np.where(self.limits.quiet[steps], 0, np.where(self._must_run, 1, FREE))

    def change_costs(self, running: np.ndarray) -> np.ndarray:
        """What each commitment must save before it replaces the orders of the step under way.

        The values are too coarse to trust with less, and each new report would start or stop an engine.
        """
        engines, hours = self.equipment.engines, _CHANGE_SHARE * self.equipment.step_h
        margins = [engine.unit.start_cost + hours * engine.costs_per_h[0] for engine in engines]
        return ((self.under_way != FREE) & (running != self.under_way)) @ np.array(margins)

    def longest_open_notice(self, steps: slice) -> np.ndarray:
        """For each step, the longest notice among the engines whose order is still to be given; at least one step."""
        is_open = self.table[steps, : self.engines] == FREE
        return np.where(is_open, self.equipment.notice_steps[: self.engines], 1).max(axis=1, initial=1)

    def fix(self, first: int, orders: np.ndarray, *, also_those_due_now: bool = True) -> None:
        """Fix those of these orders, from the step `first` on, whose notice has passed.

        With a notice of n steps, the order for a step is fixed at the start of the (n - 1)th step before it.
        """
        notice_steps = self.equipment.notice_steps if also_those_due_now else self.equipment.notice_steps - 1
        rows = self.table[first : first + len(orders)]
        has_passed = (np.arange(len(rows))[:, None] < notice_steps) & (rows == FREE)
        rows[has_passed] = orders[: len(rows)][has_passed]

    def keep_daily(self, plans: Sequence[Plan]) -> list[str]:
        """Fix the orders of what has no `notice_h`. Later plans come first. Returns a note if none covers now."""
        assets = ordered_assets(self.equipment.site)
        is_daily = np.array([asset.notice_h is None for asset in assets], dtype=bool)
        for plan in plans:
            if plan.summary["mode"] != "two-stage":
                raise InputError("a per-scenario plan has no orders that a replan could keep")
            if is_daily.any():
                orders = self._at(self.limits.times, plan.orders, plan.scenarios.step_minutes)
                self.table[:] = np.where(is_daily & (orders != FREE), orders, self.table)
        names = ", ".join(assets[number].name for number in np.flatnonzero(is_daily & (self.table[0] == FREE)))
        note = phrase(f"No daily plan fixes the orders of {names}, so they are made with one step's notice.")
        return [note] if names else []

    def keep_due(self, previous: pd.DataFrame, now: pd.Timestamp) -> None:
        """Fix those orders of the last set-points whose notice has passed."""
        step_minutes, start = self.equipment.site.step_minutes, self.limits.times[0]
        orders = self._at(self.limits.times, previous, step_minutes)
        is_late = now - start > _ON_TIME_SHARE * pd.Timedelta(minutes=step_minutes)
        were_made_in_this_step = _times_of(previous).min() >= start
        self.fix(0, orders, also_those_due_now=is_late or were_made_in_this_step)
        if were_made_in_this_step:
            self.under_way = orders[0, : self.engines]

    def insist(self, engines: np.ndarray) -> None:
        """Order these engines on in the first step, even against a standing order or their quiet hours."""
        self.table[0, : self.engines][engines] = 1
        self._unavailable[0, engines] = FREE

    def in_force(self, setpoints: pd.DataFrame, moment: pd.Timestamp) -> tuple[np.ndarray, pd.Timestamp]:
        """The orders that set-points give for a moment, and the start of that moment's step."""
        site = self.equipment.site
        return self._at(pd.DatetimeIndex([moment]), setpoints, site.step_minutes)[0], step_start(site, moment)

    def _at(self, times: pd.DatetimeIndex, table: pd.DataFrame, step_minutes: int) -> np.ndarray:
        """A table's orders at these times, and FREE where it has none."""
        starts, moments = _times_of(table).to_numpy("datetime64[s]"), times.to_numpy("datetime64[s]")
        order = starts.argsort()
        rows = order[np.maximum(starts[order].searchsorted(moments, side="right") - 1, 0)]
        is_covered = (starts[rows] <= moments) & (moments < starts[rows] + np.timedelta64(step_minutes, "m"))
        columns = [table[column].to_numpy(float) if column in table else np.nan for column in self.columns]
        orders = np.reshape([np.broadcast_to(column, len(table)) for column in columns], (-1, len(table))).T[rows]
        return np.where(is_covered[:, None] & ~np.isnan(orders), orders, FREE).astype(np.int8)


def _times_of(setpoints: pd.DataFrame) -> pd.DatetimeIndex:
    if "time" not in setpoints or setpoints.empty:
        raise InputError("the previous replan's set-points need a column `time`, and at least one row")
    return pd.DatetimeIndex(pd.to_datetime(setpoints["time"], utc=True, cache=False))
