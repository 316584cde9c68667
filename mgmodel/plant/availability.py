"""When an engine must be on and when it may be, given its state, its outages and its quiet hours."""

from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np

from mgmodel.plant.limits import EngineLimits
from mgmodel.site.diesel import Diesel
from mgmodel.site.state import DieselState

INSTANT_H = 1e-7  # durations that differ by less are equal


@dataclass(frozen=True, eq=False)
class Availability:
    """One engine from a state on. Each array has an entry per step."""

    limits: EngineLimits
    was_on: bool
    unchanged_h: float  # how long it has been on, or off
    previous_kw: float | None  # its output before the first step; if unknown, that step has no ramp limit
    outage: np.ndarray
    quiet: np.ndarray  # off, unless demand would otherwise go unserved
    held_on: np.ndarray  # by what is left of its minimum run, or while it winds down
    held_off: np.ndarray  # by an outage, or by what is left of its minimum rest
    available: np.ndarray  # where `must_run` and `min_diesel_online` count on it
    planned_kw: np.ndarray  # its continuous rating, or more while it ramps down to that

    @classmethod
    def of(
        cls,
        unit: Diesel,
        state: DieselState | None,
        limits: EngineLimits,
        outage: np.ndarray,
        quiet: np.ndarray,
        elapsed_h: np.ndarray,
    ) -> Self:
        """`elapsed_h` is the time from the state to the start of each step."""
        was_on, previous_kw = state is not None and state.running, _previous_kw(unit, state)
        unchanged_h = np.inf if state is None or state.for_h is None else state.for_h
        steps, before_any_outage = np.arange(len(outage)), outage.cumsum() == 0

        winding_down = (steps < _steps_to_wind_down(limits, previous_kw or 0.0)) & before_any_outage
        quiet = quiet & ~winding_down
        run_is_short = was_on & (unchanged_h + elapsed_h < unit.min_up_h - INSTANT_H)
        held_on = winding_down | (run_is_short & before_any_outage & (quiet.cumsum() == 0))
        held_off = outage | ((not was_on) & (unchanged_h + elapsed_h < unit.min_down_h - INSTANT_H))

        available = ~(held_off | quiet)
        for stop in np.flatnonzero(np.diff((outage | quiet).astype(int), prepend=not was_on) > 0):
            available[stop:] &= elapsed_h[stop:] - elapsed_h[stop] >= unit.min_down_h - INSTANT_H
        for first, stop in np.flatnonzero(np.diff(available, prepend=False, append=False)).reshape(-1, 2):
            is_under_way = was_on and first == 0
            meets_quiet = stop < len(steps) and quiet[stop] and not outage[stop]
            if meets_quiet and not is_under_way and elapsed_h[stop] - elapsed_h[first] < unit.min_up_h - INSTANT_H:
                available[first:stop] = False  # no time for a whole run

        planned_kw = np.maximum(limits.planned_kw, (previous_kw or 0.0) - limits.fall_kw * (steps + 1))
        return cls(limits, was_on, unchanged_h, previous_kw, outage, quiet, held_on, held_off, available, planned_kw)

    def reach_kw(self, on: np.ndarray) -> np.ndarray:
        """The most that it can give in each step of these orders, as it ramps up after a start and down to a stop."""
        limits, reach_kw = self.limits, np.where(on, self.limits.max_kw, 0.0)
        for step in np.flatnonzero(on):
            before_kw = reach_kw[step - 1] if step else self.previous_kw
            if before_kw is not None:
                was_on = on[step - 1] if step else self.was_on
                reach_kw[step] = min(before_kw + limits.rise_kw, limits.max_kw) if was_on else limits.first_kw
        for step in np.flatnonzero(on[:-1] * ~self.outage[1:])[::-1]:
            reach_kw[step] = min(
                reach_kw[step], reach_kw[step + 1] + limits.fall_kw if on[step + 1] else limits.last_kw
            )
        return reach_kw


def _previous_kw(unit: Diesel, state: DieselState | None) -> float | None:
    """A measured output outside the unit's range counts as the nearest one inside it."""
    if state is None or (state.running and state.output_kw is None):
        return None
    return min(max(state.output_kw or 0.0, unit.min_kw), unit.max_kw) if state.running else 0.0


def _steps_to_wind_down(limits: EngineLimits, output_kw: float) -> int:
    """How many steps the unit must stay on before its output is low enough to stop from."""
    excess_kw = output_kw - limits.last_kw
    return max(ceil(excess_kw / limits.fall_kw - 1e-9), 1) if excess_kw > 1e-7 else 0
