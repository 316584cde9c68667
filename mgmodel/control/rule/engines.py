"""The engines in one step: what each may do, and what a commitment costs. A commitment says which engines run."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from mgmodel.control.rule.equipment import Engine, Equipment, steps_covering
from mgmodel.site.state import DieselState, State

FREE = -1  # in a table of orders, beside 0 and 1: not decided
# An emergency start counts for a little more than its premium, since it is also a risk to the supply.
_EMERGENCY_AVERSION = 1.3
# The values do not track run times. They charge a start this share of the idling that its minimum run could force.
_WASTED_SHARE_OF_MINIMUM_RUN = 0.25


class Ranges(NamedTuple):
    """Each engine's output if it runs. Above `high_kw` it goes only to avoid unserved demand."""

    low_kw: np.ndarray
    high_kw: np.ndarray
    top_kw: np.ndarray

    @classmethod
    def without_ramps(cls, engines: list[Engine]) -> Self:
        """As the nameplates have them."""
        rows = [(engine.limits.min_kw, engine.limits.planned_kw, engine.limits.max_kw) for engine in engines]
        return cls(*np.reshape(rows, (-1, 3)).T)


@dataclass(frozen=True, eq=False)
class EnginesBefore:
    """The engines as a step finds them."""

    equipment: Equipment
    running: np.ndarray
    held_h: list[float]  # how long each has been on, or off
    forced: np.ndarray  # 0 or 1 where an engine has no choice, and else FREE
    ranges: Ranges

    @classmethod
    def of(cls, equipment: Equipment, state: State, unavailable: np.ndarray) -> Self:
        """From the state at the step's start, and the orders of 0 that the step's limits give."""
        running, held_h, forced, ranges = [], [], [], []
        for number, engine in enumerate(equipment.engines):
            measured = state.diesel.get(engine.unit.name) or DieselState(running=False)
            running.append(measured.running)
            held_h.append(np.inf if measured.for_h is None else measured.for_h)
            forced.append(0 if unavailable[number] == 0 else _forced(engine, measured, held_h[-1]))
            ranges.append(_range_kw(engine, measured))
        limits_kw = Ranges(*np.array(ranges).reshape(-1, 3).T)
        return cls(equipment, np.array(running, dtype=bool), held_h, np.array(forced, dtype=int), limits_kw)

    def switching_costs(self, running: np.ndarray) -> np.ndarray:
        """The cost of the starts and stops that lead to each commitment."""
        changes = [
            engine.unit.stop_cost if on else engine.start_cost(held_h)
            for engine, on, held_h in zip(self.equipment.engines, self.running, self.held_h, strict=True)
        ]
        return (running != self.running) @ np.array(changes)

    def holds(self, running: np.ndarray, hours: float) -> list[np.ndarray]:
        """What minimum times force after a step of this commitment: orders for each step that follows.

        A run that began earlier is left out, since it can only waste a little fuel.
        """
        steps = []
        for engine, was_on, on, held_h in zip(self.equipment.engines, self.running, running, self.held_h, strict=True):
            if on:
                left_h = 0.0 if was_on else engine.unit.min_up_h
            else:
                left_h = engine.unit.min_down_h - (0.0 if was_on else held_h)
            steps.append(steps_covering(left_h - hours, self.equipment.step_h))
        return [np.where(np.greater(steps, later), running, FREE) for later in range(max(steps, default=0))]


def _forced(engine: Engine, measured: DieselState, held_h: float) -> int:
    unit = engine.unit
    if measured.running:
        is_winding_down = min(measured.output_kw or 0.0, unit.max_kw) > engine.limits.last_kw + 1e-6
        if held_h < unit.min_up_h - 1e-6 or is_winding_down:
            return 1
    elif held_h < unit.min_down_h - 1e-6:
        return 0
    return 1 if unit.must_run else FREE


def _range_kw(engine: Engine, measured: DieselState) -> tuple[float, float, float]:
    limits = engine.limits
    low_kw, top_kw = limits.min_kw, limits.max_kw if measured.running else limits.first_kw
    if measured.running and measured.output_kw is not None:
        before_kw = min(max(measured.output_kw, limits.min_kw), limits.max_kw)
        low_kw, top_kw = max(low_kw, before_kw - limits.fall_kw), min(top_kw, before_kw + limits.rise_kw)
    return low_kw, min(max(limits.planned_kw, low_kw), top_kw), top_kw


class Commitments:
    """Several commitments, each loaded in merit order. `running` has a row for each, and a column per engine."""

    def __init__(self, equipment: Equipment, running: np.ndarray) -> None:
        engines, curtailment = equipment.engines, equipment.site.curtailment
        self.engines, self.running, self.step_h = engines, running, equipment.step_h
        # The pieces of all cost curves. An engine's come in order, so each ranks with the dearest up to it.
        self._pieces = sorted(
            (rank, number, start_kw, end_kw, slope)
            for number, engine in enumerate(engines)
            for rank, (start_kw, end_kw), slope in zip(
                np.maximum.accumulate(engine.slopes), pairwise(engine.knots_kw), engine.slopes, strict=True
            )
        )
        ranks, owners, starts_kw, ends_kw, slopes = np.reshape(self._pieces, (-1, 5)).T
        widths_kw = running[:, owners.astype(int)] * (ends_kw - starts_kw)
        least_kw, least_per_h = np.reshape([(unit.knots_kw[0], unit.costs_per_h[0]) for unit in engines], (-1, 2)).T
        knots_kw = np.column_stack([running @ least_kw, widths_kw]).cumsum(axis=1)
        costs_per_h = np.column_stack([running @ least_per_h, widths_kw * slopes]).cumsum(axis=1)
        # Up to this output, a further kWh costs less than curtailing it.
        cheaper_pieces = np.searchsorted(ranks, curtailment.cost_per_kwh if curtailment else np.inf, side="right")
        self.cheaper_kw = knots_kw[:, cheaper_pieces, None, None]
        # All curves stand side by side on one axis, so that one interpolation serves them all.
        self._offsets_kw = (knots_kw.max() + 1) * np.arange(len(running))[:, None, None]
        self._knots_kw, self._costs_per_h = (knots_kw + self._offsets_kw[..., 0]).ravel(), costs_per_h.ravel()

    def total(self, by_engine: np.ndarray) -> np.ndarray:
        """The sum over each commitment's engines, shaped for the axes of a `Step`."""
        return (self.running @ by_engine)[:, None, None]

    def cost_per_h(self, output_kw: np.ndarray) -> np.ndarray:
        """The running cost of each commitment at its output."""
        return np.interp(output_kw + self._offsets_kw, self._knots_kw, self._costs_per_h)

    def loaded(self, place: int, total_kw: float, low_kw: np.ndarray, *limits_kw: np.ndarray) -> list[float]:
        """Each engine's part of one commitment's output. They rise in merit order to each of the limits in turn."""
        running = self.running[place]
        engine_kw = (low_kw * running).tolist()
        left_kw = total_kw - sum(engine_kw)
        for limit_kw in limits_kw:
            for _, number, _, end_kw, _ in self._pieces if left_kw > 0 else ():
                if running[number]:
                    more_kw = max(min(min(end_kw, limit_kw[number]) - engine_kw[number], left_kw), 0.0)
                    engine_kw[number], left_kw = engine_kw[number] + more_kw, left_kw - more_kw
        return engine_kw

    def switching_costs(self, after: np.ndarray) -> np.ndarray:
        """The cost of going from each commitment (a row) to each one `after`, some time from now. Starts are cold."""
        starts = np.array([engine.start_cost(np.inf) + self._minimum_run_cost(engine) for engine in self.engines])
        stops = np.array([engine.unit.stop_cost for engine in self.engines])
        return (~self.running * starts) @ after.T + (self.running * stops) @ ~after.T

    def emergency_costs(self) -> np.ndarray:
        """The same by emergency starts, which reach only the commitments with more engines."""
        running = self.running
        premiums = _EMERGENCY_AVERSION * np.array([engine.premium for engine in self.engines])
        is_slow = np.array([not engine.starts_unordered for engine in self.engines], dtype=bool)
        is_out_of_reach = (running @ ~running.T) | ((~running & is_slow) @ running.T)
        return np.where(is_out_of_reach, np.inf, self.switching_costs(running) + (~running * premiums) @ running.T)

    def barred(self, orders: np.ndarray, least_online: int = 0) -> np.ndarray:
        """For each commitment: zero if no other obeys the orders better, and else infinite. Orders may have rows."""
        orders = orders[..., None, :]
        departures = ((orders != FREE) & (self.running != orders)).sum(axis=-1)
        too_few = np.maximum(least_online - self.running.sum(axis=1), 0)
        faults = (least_online + 1) * departures + too_few  # the orders come first
        return np.where(faults == faults.min(axis=-1, keepdims=True), 0.0, np.inf).astype(np.float32)

    def _minimum_run_cost(self, engine: Engine) -> float:
        idling_per_h = max(engine.costs_per_h[0] - engine.limits.min_kw * min(engine.slopes, default=0.0), 0.0)
        return _WASTED_SHARE_OF_MINIMUM_RUN * idling_per_h * max(engine.unit.min_up_h - self.step_h, 0.0)
