"""The cost still to come, by running fleet, store levels and net load, worked out from the last step to the first."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mgmodel.control.equipment import Equipment, Running
from mgmodel.control.values.fleets import FREE, switching_costs
from mgmodel.control.values.grid import LevelGrid, between
from mgmodel.control.values.stage import Loads, Stage, modes_of
from mgmodel.forecasting.errors import PROBABILITIES, Errors

LOADINGS = 3
_MOST_DAYS = 20  # of repeating the usual day
_SETTLED = 2e-3  # a change of the values from one such day to the next, as a share of their range


@dataclass(frozen=True, eq=False)
class CostToGo:
    """The cost of all that follows a step, by the fleet that ran in it, the levels at its end, and its net load."""

    costs: np.ndarray
    running: np.ndarray  # a row per fleet
    grid: LevelGrid
    net_kw: np.ndarray


class Recursion:
    """One step back in time. What each case costs and where it leads is worked out once, for a fixed set of loads."""

    def __init__(self, equipment: Equipment, grid: LevelGrid, fleets: list[Running], loads: Loads) -> None:
        self.equipment, self.grid, self.net_kw = equipment, grid, loads.net_kw
        stage = Stage(equipment, grid.stores, fleets, modes_of(equipment, grid.stores, LOADINGS))
        self.running = stage.running
        self.switching = switching_costs(equipment, self.running, self.running).astype(np.float32)[:, :, None, None]
        cases = stage.run(grid.levels_kwh, loads)
        self.costs = costs = cases.costs.astype(np.float32)
        self.is_short, self.rescue_costs = cases.is_short, stage.rescue_costs.astype(np.float32)[:, :, None, None]
        fleet, load = np.arange(len(fleets))[:, None, None], np.arange(len(self.net_kw))
        corners = grid.corners(cases.after_kwh)
        columns = [
            np.broadcast_to((fleet * grid.size + at) * len(self.net_kw) + load, costs.shape) for at, _ in corners
        ]
        weights = [np.broadcast_to(weight, costs.shape) for _, weight in corners]
        self.leads_to = csr_array(
            (
                np.stack(weights, axis=-1, dtype=np.float32).ravel(),
                np.stack(columns, axis=-1, dtype=np.int32).ravel(),
                len(corners) * np.arange(costs.size + 1, dtype=np.int32),
            ),
            shape=(costs.size, costs[0].size),
        )
        self.follows_present = not any(equipment.notice_steps[: len(equipment.engines)])

    def transitions(
        self,
        errors: Errors,
        net_kw: np.ndarray,
        load_kw: np.ndarray,
        hours: np.ndarray,
        drift_kw: float = 0.0,
        lowest_kw: np.ndarray | float = -np.inf,
    ) -> np.ndarray:
        """Along an expected course: for each step but the first, the chance of each net load after each one."""
        expected_kw = net_kw[1:, None] + errors.persistence * (self.net_kw - net_kw[:-1, None]) + drift_kw
        outcomes_kw = expected_kw[..., None] + errors.around(hours[1:, None], load_kw[1:, None] - expected_kw)
        below, share = between(self.net_kw, np.maximum(outcomes_kw, np.reshape(lowest_kw, (-1, 1, 1))))
        steps, size = expected_kw.shape
        cells = (size * np.arange(steps * size).reshape(steps, size, 1) + below).ravel()
        chances = np.bincount(cells, (PROBABILITIES * (1 - share)).ravel(), steps * size * size)
        chances += np.bincount(cells + 1, (PROBABILITIES * share).ravel(), steps * size * size)
        return chances.reshape(steps, size, size).astype(np.float32)

    def back(self, costs: np.ndarray, chances: np.ndarray, fixed: np.ndarray | None = None) -> np.ndarray:
        """The cost to go a step earlier. `fixed` holds the engines' orders for the step, where they are not free."""
        by_fleet = self._with_step(self.leads_to @ costs.ravel())
        if fixed is not None and (fixed != FREE).any():
            by_fleet = by_fleet + barred(self.running, fixed)[:, None, None].astype(np.float32)
        return self._ordered(by_fleet, chances)

    def periodic(self, chances: np.ndarray) -> np.ndarray:
        """The cost to go after each step of a day that repeats, by step, fleet, levels, spell and net load.

        `chances[n]` leads into step n, from each pair of a spell and a net load to each such pair.
        """
        spells = chances.shape[-1] // len(self.net_kw)
        costs = np.zeros((*self.costs.shape[1:-1], chances.shape[-1]), dtype=np.float32)
        day = np.empty((len(chances), *costs.shape), dtype=np.float32)
        for _ in range(_MOST_DAYS):
            for step in reversed(range(len(chances))):
                day[step] = costs
                by_spell = costs.reshape(-1, spells, len(self.net_kw)).transpose(0, 2, 1).reshape(-1, spells)
                by_fleet = np.concatenate([self._with_step(after) for after in (self.leads_to @ by_spell).T], axis=-1)
                costs = self._ordered(by_fleet, chances[step])
            # Only the differences between fleets and between levels decide anything.
            if np.ptp(costs - day[-1], axis=(0, 1)).max() <= _SETTLED * np.ptp(costs, axis=(0, 1)).max():
                break
        return day.reshape(*day.shape[:-1], spells, -1)

    def _with_step(self, after: np.ndarray) -> np.ndarray:
        """The cost of a step and of what comes `after` each case, by fleet, levels at its start, and net load."""
        by_mode = self.costs + after.reshape(self.costs.shape)
        by_fleet = by_mode.min(axis=0)
        if self.follows_present:
            return by_fleet
        rescued = (self.rescue_costs + by_mode[0]).min(axis=1)
        return np.where(self.is_short, np.minimum(by_fleet, rescued), by_fleet)

    def _ordered(self, by_fleet: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The same, by the fleet and the net load of the step before, if the best fleet is then ordered."""
        if self.follows_present:
            earlier = (self.switching + by_fleet).min(axis=1) @ chances.T
        else:
            earlier = (self.switching + by_fleet @ chances.T).min(axis=1)
        return earlier - earlier.min()


def barred(running: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """For each fleet: 0 if none obeys the fixed orders better, and else a cost beyond all others."""
    departures = ((fixed != FREE) & (running != fixed)).sum(axis=1)
    return np.where(departures == departures.min(), 0.0, 1e15)
