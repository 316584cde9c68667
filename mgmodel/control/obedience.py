"""Engines that were ordered to run and are not running. They stay ordered, but the island does not depend on them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mgmodel.control.course import Course
from mgmodel.control.orders import Orders
from mgmodel.phrases import phrase
from mgmodel.plant.diesel_costs import best_cost_per_kwh
from mgmodel.site.state import State

_TIME_TO_START = pd.Timedelta(minutes=2)


class Obedience:
    """Compares the last set-points with a state."""

    def __init__(self, orders: Orders, state: State) -> None:
        self.orders, self.state, self.now = orders, state, pd.Timestamp(state.time)
        self.units = orders.equipment.site.diesel
        measured = [state.diesel.get(unit.name) for unit in self.units]
        self.is_running = np.array([bool(own and own.running) for own in measured], dtype=bool)
        self.awaited: dict[str, pd.Timestamp] = {}  # since when each has been ordered, without being seen running

    def compare(
        self, previous: pd.DataFrame, made_at: pd.Timestamp | None, earlier: Mapping[str, pd.Timestamp]
    ) -> None:
        """Find the awaited engines. One that was awaited `earlier` still is, for as long as another engine runs."""
        just_before = self.now - pd.Timedelta(seconds=1)
        ordered, step_began = self.orders.in_force(previous, just_before)
        ordered_at = max(step_began, made_at or step_began)
        for number, unit in enumerate(self.units if self.state.diesel else ()):
            is_off = not (self.is_running[number] or self.orders.limits.outage[0, number])
            if is_off and (ordered[number] == 1 or (unit.name in earlier and self.is_running.any())):
                self.awaited[unit.name] = earlier.get(unit.name, ordered_at)

    def cover(self, course: Course) -> bool:
        """If a course counts on an awaited engine now, order the running engines on beside it, or else a spare.

        Returns whether that changes the course.
        """
        is_on = np.array([course.results[f"{unit.name}_on"][0, 0] > 0.5 for unit in self.units], dtype=bool)
        is_awaited = np.array([unit.name in self.awaited for unit in self.units], dtype=bool)
        if not (is_on & is_awaited).any():
            return False
        can_run = ~self.orders.limits.outage[0] & ~is_awaited
        needed = self.is_running & can_run
        if self._overdue and not (needed.any() or (is_on & can_run).any()):
            spares = [number for number in np.flatnonzero(can_run).tolist() if self._has_rested(number)]
            needed[sorted(spares, key=lambda number: best_cost_per_kwh(self.units[number]))[:1]] = True
        self.orders.insist(needed | (is_on & is_awaited))
        return bool((needed & ~is_on).any())

    @property
    def notes(self) -> list[str]:
        """A sentence on each engine that should be running by now."""
        return [
            phrase(f"{name} was ordered to run, but it is not running. No engine is stopped in its favour.")
            for name in self._overdue
        ]

    @property
    def _overdue(self) -> list[str]:
        return [name for name, since in self.awaited.items() if self.now - since >= _TIME_TO_START]

    def _has_rested(self, number: int) -> bool:
        measured = self.state.diesel.get(self.units[number].name)
        return not measured or measured.for_h is None or measured.for_h >= self.units[number].min_down_h
