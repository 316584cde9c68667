"""One step back in time: from the cost to go after a step to that before it."""

import numpy as np
from scipy.sparse import csr_array

from mgmodel.control.rule.engines import Commitments, Ranges
from mgmodel.control.rule.step import Loads, Modes, Step
from mgmodel.control.values.grid import LevelGrid, between
from mgmodel.forecasting.errors import PROBABILITIES, Errors

LOADINGS = 3
_MOST_DAYS = 20  # of repeating the usual day
_SETTLED = 2e-3  # a change of the values from one such day to the next, as a share of their range


class Recursion:
    """Costs to go have the axes commitment, levels and net load. What each case costs is worked out once."""

    def __init__(self, grid: LevelGrid, commitments: Commitments, loads: Loads) -> None:
        equipment, powers = grid.equipment, grid.powers()
        self.equipment, self.grid, self.commitments, self.net_kw = equipment, grid, commitments, loads.net_kw
        ranges, modes = Ranges.without_ramps(equipment.engines), Modes.of(equipment, LOADINGS)
        step = Step(equipment, commitments, ranges, powers, modes, loads, equipment.step_h)
        self.shape = len(commitments.running), grid.size, len(self.net_kw)
        full_shape = (len(modes.loading), *self.shape)
        self.costs = np.broadcast_to(step.costs, full_shape).astype(np.float32)
        self.switching = commitments.switching_costs(commitments.running).astype(np.float32)[:, :, None, None]
        # Emergency starts concern only the cases that are short, which are listed by their place in the flat arrays.
        self.short_cases = np.flatnonzero(np.broadcast_to(step.is_short, self.shape))
        short_commitments, self.short_points = np.divmod(self.short_cases, grid.size * len(self.net_kw))
        self.emergencies = commitments.emergency_costs().astype(np.float32)[short_commitments].T.copy()

        commitment, load = np.arange(self.shape[0])[:, None, None], np.arange(len(self.net_kw))
        corners = grid.corners(powers, step.levels_kwh)
        places = [np.broadcast_to((commitment * grid.size + at) * len(load) + load, full_shape) for at, _ in corners]
        weights = [np.broadcast_to(weight, full_shape) for _, weight in corners]
        self.leads_to = csr_array(  # from each case to the points around the levels at which it ends
            (
                np.stack(weights, axis=-1, dtype=np.float32).ravel(),
                np.stack(places, axis=-1, dtype=np.int32).ravel(),
                len(corners) * np.arange(self.costs.size + 1, dtype=np.int32),
            ),
            shape=(self.costs.size, self.costs[0].size),
        )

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

    def back(self, costs: np.ndarray, chances: np.ndarray, impossible: np.ndarray, unordered: np.ndarray) -> np.ndarray:
        """The cost to go a step earlier. Two `barred` arrays say what cannot run, and what may not be ordered."""
        return self._ordered(self._with_step(self.leads_to @ costs.ravel(), impossible), chances, unordered)

    def periodic(self, chances: np.ndarray, unordered: np.ndarray) -> np.ndarray:
        """The cost to go after each step of a day that repeats, by step, commitment, levels, spell and net load.

        `chances[n]` leads into step n, from each pair of a spell and a net load to each such pair.
        """
        loads = len(self.net_kw)
        spells, possible = chances.shape[-1] // loads, np.zeros(self.shape[0], dtype=np.float32)
        costs = np.zeros((*self.shape[:-1], spells * loads), dtype=np.float32)
        day = np.empty((len(chances), *costs.shape), dtype=np.float32)
        for _ in range(_MOST_DAYS):
            for step in reversed(range(len(chances))):
                day[step] = costs
                by_spell = costs.reshape(-1, spells, loads).swapaxes(0, 1).reshape(spells, -1)
                with_step = [self._with_step(self.leads_to @ own, possible) for own in by_spell]
                costs = self._ordered(np.concatenate(with_step, axis=-1), chances[step], unordered[step])
                costs -= costs.min()
            # Only the differences between commitments and between levels decide anything.
            if np.ptp(costs - day[-1], axis=(0, 1)).max() <= _SETTLED * np.ptp(costs, axis=(0, 1)).max():
                break
        return day.reshape(*day.shape[:-1], spells, loads)

    def _with_step(self, after: np.ndarray, impossible: np.ndarray) -> np.ndarray:
        """The cost of a step and of what comes `after` each case, in the best mode or with an emergency start."""
        by_mode = self.costs + after.reshape(self.costs.shape)
        best = by_mode.min(axis=0).ravel()
        sparing = by_mode[0].reshape(self.shape[0], -1) + impossible[:, None]
        rescued = (self.emergencies + sparing.take(self.short_points, axis=1)).min(axis=0)
        best[self.short_cases] = np.minimum(best[self.short_cases], rescued)
        return best.reshape(self.shape)

    def _ordered(self, with_step: np.ndarray, chances: np.ndarray, unordered: np.ndarray) -> np.ndarray:
        """The same, by the commitment and the net load of the step before, if the best commitment is then ordered."""
        return (self.switching + (with_step @ chances.T + unordered[:, None, None])).min(axis=1)
