"""The cost still to come, by running fleet, store levels and net load, worked out from the last step to the first."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mgmodel.control.equipment import Equipment, Running
from mgmodel.control.outlook.errors import PROBABILITIES, Errors
from mgmodel.control.values.fleets import FREE, switching_costs
from mgmodel.control.values.grid import LevelGrid, between
from mgmodel.control.values.stage import Loads, Stage, modes_of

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

    def transitions(self, errors: Errors, net_kw: np.ndarray, load_kw: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """Along an expected course: for each step but the first, the chance of each net load after each one."""
        expected_kw = net_kw[1:, None] + errors.persistence * (self.net_kw - net_kw[:-1, None])
        outcomes_kw = expected_kw[..., None] + errors.around(hours[1:, None], load_kw[1:, None] - expected_kw)
        below, share = between(self.net_kw, outcomes_kw)
        steps, size = expected_kw.shape
        cells = (size * np.arange(steps * size).reshape(steps, size, 1) + below).ravel()
        chances = np.bincount(cells, (PROBABILITIES * (1 - share)).ravel(), steps * size * size)
        chances += np.bincount(cells + 1, (PROBABILITIES * share).ravel(), steps * size * size)
        return chances.reshape(steps, size, size).astype(np.float32)

    def back(self, costs: np.ndarray, chances: np.ndarray, fixed: np.ndarray | None = None) -> np.ndarray:
        """The cost to go a step earlier. `fixed` holds the engines' orders for the step, where they are not free."""
        by_mode = self.costs + (self.leads_to @ costs.ravel()).reshape(self.costs.shape)
        by_fleet = by_mode.min(axis=0)
        if not self.follows_present:
            rescued = (self.rescue_costs + by_mode[0]).min(axis=1)
            by_fleet = np.where(self.is_short, np.minimum(by_fleet, rescued), by_fleet)
        if fixed is not None and (fixed != FREE).any():
            by_fleet = by_fleet + barred(self.running, fixed)[:, None, None].astype(np.float32)
        if self.follows_present:
            earlier = (self.switching + by_fleet).min(axis=1) @ chances.T
        else:
            earlier = (self.switching + by_fleet @ chances.T).min(axis=1)
        return earlier - earlier.min()

    def periodic(self, chances: np.ndarray) -> list[np.ndarray]:
        """The cost to go after each step of a day that repeats without end. `chances[n]` leads into step n."""
        costs = np.zeros(self.costs.shape[1:], dtype=np.float32)
        day: list[np.ndarray] = []
        for _ in range(_MOST_DAYS):
            last, day = costs, []
            for step_chances in chances[::-1]:
                day.append(costs)
                costs = self.back(costs, step_chances)
            if np.ptp(costs - last) <= _SETTLED * np.ptp(costs):
                break
        return day[::-1]


def barred(running: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """For each fleet: 0 if none obeys the fixed orders better, and else a cost beyond all others."""
    departures = ((fixed != FREE) & (running != fixed)).sum(axis=1)
    return np.where(departures == departures.min(), 0.0, 1e15)
