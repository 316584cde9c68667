"""The simulated plant's engines, and the controller's choice of which of them run."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from mgmodel.plant.availability import INSTANT_H
from mgmodel.plant.limits import EngineLimits
from mgmodel.site.diesel import Diesel
from mgmodel.site.state import DieselState

_LONGEST_NOTICE_SKIPPED_H = 1.0  # an engine with more notice than this is cold or unmanned, and cannot be hurried


class Engine:
    """An engine. `runs` and `kw` are what it does in the step that is being settled."""

    def __init__(self, unit: Diesel, measured: DieselState | None, step_h: float) -> None:
        self.unit, self.name, self.step_h, self.limits = unit, unit.name, step_h, EngineLimits.of(unit, step_h)
        self.notice_h = unit.notice_h or 0.0
        self.runs = self.ran = bool(measured and measured.running)
        self.held_h = inf if measured is None or measured.for_h is None else measured.for_h  # on, or off
        self.previous_kw: float | None = 0.0
        if measured and measured.running:
            known_kw = measured.output_kw
            self.previous_kw = None if known_kw is None else min(max(known_kw, unit.min_kw), unit.max_kw)
        self.kw = self.set_kw = self.low_kw = self.high_kw = self.overload_kw = 0.0
        self.is_ordered = self.is_rested = self.is_quiet = False
        self.is_self_started = False  # the controller started it, and no order has taken it over
        self.is_held = False  # it then stays on until the next row
        limits, self._has_ramps = self.limits, bool(unit.ramp_up_kw_per_h or unit.ramp_down_kw_per_h)
        self._first_range_kw = limits.min_kw, min(limits.planned_kw, limits.first_kw), limits.first_kw
        self._running_range_kw = limits.min_kw, limits.planned_kw, limits.max_kw
        self._columns = f"{unit.name}_on", f"{unit.name}_kw"

    def receive(self, row: Mapping[str, Any]) -> None:
        """Take its order and its output from a row."""
        self.is_ordered, self.set_kw, self.is_held = bool(row[self._columns[0]]), row[self._columns[1]], False

    def forced(self, is_out: bool, is_quiet: bool) -> bool | None:
        """On or off, if its limits leave it no choice in the coming step. Else None."""
        unit, held_h = self.unit, self.held_h + INSTANT_H
        if is_out or (not self.ran and held_h < unit.min_down_h):
            return False
        if self.ran and (self.previous_kw or 0.0) > self.limits.last_kw + 1e-6:
            return True
        if is_quiet:
            return False
        return True if unit.must_run or (self.ran and held_h < unit.min_up_h) else None

    def begin(self, is_out: bool, steps_to_quiet: float) -> None:
        """Obey the order as far as the engine's limits allow, and work out its range in the coming step."""
        limits, self.is_quiet = self.limits, not steps_to_quiet
        forced = self.forced(is_out, self.is_quiet)
        self.runs = self.is_ordered or self.is_held if forced is None else forced
        self.is_rested = not is_out and (self.ran or self.held_h + INSTANT_H >= self.unit.min_down_h)
        self.low_kw, self.high_kw, self.overload_kw = self._running_range_kw if self.ran else self._first_range_kw
        if self.ran and self._has_ramps and self.previous_kw is not None:
            self.low_kw = max(limits.min_kw, self.previous_kw - limits.fall_kw)
            self.overload_kw = min(limits.max_kw, self.previous_kw + limits.rise_kw)
            self.high_kw = max(min(self.overload_kw, limits.planned_kw), self.low_kw)
        if steps_to_quiet < inf:  # it winds down in time to stop
            can_fall_kw = limits.fall_kw * (steps_to_quiet - 1) if steps_to_quiet > 1 else 0.0
            self.high_kw = max(min(self.high_kw, limits.last_kw + can_fall_kw), self.low_kw)

    def can_be_hurried(self, needed_for_h: float) -> bool:
        """Whether it can run at once without an order, given how long the plant has been calling for an engine."""
        return self.ran or self.notice_h <= max(_LONGEST_NOTICE_SKIPPED_H, needed_for_h + INSTANT_H)

    def finish(self, log: list[float]) -> None:
        """End the step, and log it."""
        self.held_h = self.held_h + self.step_h if self.runs == self.ran else self.step_h
        self.ran, self.previous_kw = self.runs, self.kw if self.runs else 0.0
        self.is_self_started = self.is_self_started and self.runs and not self.is_ordered
        log += (self.runs, self.previous_kw)

    def state(self) -> DieselState:
        """Its entry in a state."""
        return DieselState(
            running=self.ran, for_h=None if self.held_h == inf else self.held_h, output_kw=self.previous_kw
        )


def next_to_start(spare: Sequence[Engine], needed_kw: float) -> Engine:
    """One that is large enough, or else the largest. One that still turns comes first, and then the smallest."""
    if large_enough := [engine for engine in spare if engine.high_kw >= needed_kw]:
        return min(large_enough, key=lambda engine: (not engine.ran, engine.notice_h > 0, engine.limits.max_kw))
    return min(spare, key=lambda engine: (not engine.ran, -engine.high_kw))


def share_load(running: Sequence[Engine], first: Engine | None, more_kw: float) -> float:
    """Raise or lower the engines: `first` as far as it can go, and the others by their room. Returns what is left."""
    if first and first.runs:
        before_kw = first.kw
        first.kw = min(max(before_kw + more_kw, first.low_kw), first.high_kw)
        more_kw -= first.kw - before_kw
        if len(running) == 1 or abs(more_kw) < 1e-9:
            return more_kw
    rooms_kw = [(engine.high_kw if more_kw > 0 else engine.low_kw) - engine.kw for engine in running]
    if not (room_kw := sum(rooms_kw)):
        return more_kw
    share = min(max(more_kw / room_kw, 0.0), 1.0)
    for engine, own_room_kw in zip(running, rooms_kw, strict=True):
        engine.kw += share * own_room_kw
    return more_kw - share * room_kw
