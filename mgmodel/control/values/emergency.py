"""What a shortage costs a fleet, given the engines that could still start."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mgmodel.control.equipment import Equipment
from mgmodel.control.values.fleets import switching_costs

# An emergency start counts for a little more than its premium, since it is also a risk to the supply.
_AVERSION = 1.3


def rescue_costs(equipment: Equipment, running: np.ndarray) -> np.ndarray:
    """What it costs to go from each fleet (a row) to each larger one by emergency starts. Others are out of reach."""
    premiums = _AVERSION * np.array([engine.premium for engine in equipment.engines])
    costs = switching_costs(equipment, running, running) + (~running * premiums) @ running.T
    return np.where(running.astype(int) @ ~running.T > 0, np.inf, costs)


@dataclass(frozen=True, eq=False)
class Spare:
    """For each fleet, the engine that would start first, and all that could.

    It prices a shortage roughly, and only for the largest fleets. The others are rescued by a fleet with a true value.
    """

    equipment: Equipment
    start_cost: np.ndarray  # with its premium, and its idling for a step
    min_kw: np.ndarray
    max_kw: np.ndarray
    per_kwh: np.ndarray
    total_kw: np.ndarray

    @classmethod
    def of(cls, equipment: Equipment, running: np.ndarray) -> Self:
        """`running` has a row per fleet and a column per engine."""
        rows = []
        is_largest = np.isfinite(rescue_costs(equipment, running)).sum(axis=1) == 1
        for fleet in running | ~is_largest[:, None]:
            options = []
            for engine in (engine for engine, on in zip(equipment.engines, fleet, strict=True) if not on):
                slope = (engine.costs_per_h[-1] - engine.costs_per_h[0]) / max(engine.max_kw - engine.min_kw, 1e-9)
                idling = equipment.step_h * max(engine.costs_per_h[0] - slope * engine.min_kw, 0.0)
                start = _AVERSION * engine.premium + engine.start_cost(np.inf) + idling
                options.append((start, engine.min_kw, engine.max_kw, slope))
            rows.append((*min(options, default=(np.inf, 0.0, 1.0, 0.0)), sum(option[2] for option in options)))
        return cls(equipment, *np.array(rows).T[:, :, None, None])

    def shortage_cost(self, short_kw: np.ndarray) -> np.ndarray:
        """The cost of the engines that start for a lack of power, and of the demand that even they cannot serve."""
        covered_kw = np.minimum(np.maximum(short_kw - 1e-6, 0), self.total_kw)
        starts = np.ceil(covered_kw / self.max_kw) * np.where(self.total_kw > 0, self.start_cost, 0.0)
        per_h = self.per_kwh * np.maximum(covered_kw, self.min_kw * (covered_kw > 0))
        per_h += self.equipment.site.last_resort.unserved_per_kwh * np.maximum(short_kw - self.total_kw, 0)
        return starts + self.equipment.step_h * per_h

    def reserve_cost(self, missing_kw: np.ndarray) -> np.ndarray:
        """The cheapest way with missing reserve: to pay for it, or to start an engine."""
        reserve = self.equipment.site.reserve
        assert reserve is not None
        per_kw = reserve.shortfall_cost_per_kwh * self.equipment.step_h
        starts = np.ceil(np.minimum(missing_kw, self.total_kw) / self.max_kw).clip(1)
        started = starts * self.start_cost + per_kw * np.maximum(missing_kw - self.total_kw, 0)
        return np.minimum(per_kw * np.maximum(missing_kw, 0), started)
