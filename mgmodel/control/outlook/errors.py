"""How far the net load strays from its forecast, and how long a departure lasts."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

_EDGES = np.array([0, 0.01, 0.04, 0.12, 0.28, 0.5, 0.72, 0.88, 0.96, 0.99, 1])  # fine where shortages begin
PROBABILITIES = np.diff(_EDGES)  # of the outcomes of a step
_QUANTILES = (_EDGES[1:] + _EDGES[:-1]) / 2
_LEVELS = 9  # of renewable power, by which errors are told apart
_LEVEL_SPACING = 0.6
_ALIKE_H = 1.5


@dataclass(frozen=True, eq=False)
class Errors:
    """The error of the next step's net load, by the hour and by the renewable power that is expected."""

    outcomes_kw: np.ndarray  # by hour, level and outcome
    load_outcomes_kw: np.ndarray  # of the load's error alone, by outcome
    most_renewable_kw: float
    persistence: float  # the share of an error that is still there a step later

    @classmethod
    def assumed(cls, deviation_kw: float, persistence: float) -> Self:
        """Gaussian errors of this size, for a site without history."""
        step_kw = deviation_kw * np.sqrt(1 - persistence**2) * ndtri(_QUANTILES)
        return cls(np.broadcast_to(step_kw, (24, _LEVELS, len(step_kw))), np.abs(step_kw), 1.0, persistence)

    @classmethod
    def learned(
        cls, errors_kw: np.ndarray, hours: np.ndarray, renewable_kw: np.ndarray, load_errors_kw: np.ndarray
    ) -> Self:
        """From past forecasts: their errors by lead, and their first step's hour, renewable power and error of load."""
        earlier, later = errors_kw[:, :-1], errors_kw[:, 1:]
        persistence = np.nansum(earlier * later) / (np.nansum(earlier * (earlier + 0 * later)) + 1e-9)
        known = np.flatnonzero(~np.isnan(errors_kw[:, 0]))
        first_kw, most_kw = errors_kw[known, 0], max(float(renewable_kw[known].max()), 1e-6)
        apart = _level(renewable_kw[known], most_kw) - np.arange(_LEVELS)[:, None]
        by_level = np.exp(-(apart**2)) + 1e-4
        by_level /= by_level.sum(axis=1, keepdims=True)
        # The level gives the errors' shape, and the hour only scales it: cells for both would have too few errors.
        usual_kw = (by_level @ np.abs(first_kw))[np.abs(apart).argmin(axis=0)]
        apart_h = (hours[known] - np.arange(24)[:, None] + 12) % 24 - 12
        by_hour = np.exp(-0.5 * (apart_h / _ALIKE_H) ** 2) + 0.01
        scales = (by_hour @ np.abs(first_kw) + 1e-9) / (by_hour @ usual_kw + 1e-9)
        scaled_kw = first_kw / scales[hours[known]]
        order = np.argsort(scaled_kw)
        shapes_kw = [np.interp(_QUANTILES, shares, scaled_kw[order]) for shares in by_level[:, order].cumsum(axis=1)]
        outcomes_kw, load_kw = (
            scales[:, None, None] * np.array(shapes_kw),
            np.quantile(load_errors_kw[known], _QUANTILES),
        )
        return cls(outcomes_kw, load_kw, most_kw, float(np.clip(persistence, 0, 0.999)))

    def around(self, hours: np.ndarray | int, renewable_kw: np.ndarray | float) -> np.ndarray:
        """The outcomes of a step's error, along a new last axis. They have the `PROBABILITIES`."""
        renewable_kw = np.maximum(renewable_kw, 0)
        level = np.rint(_level(renewable_kw, self.most_renewable_kw)).clip(max=_LEVELS - 1).astype(int)
        # No more renewable power can be lost than is expected.
        return np.minimum(self.outcomes_kw[hours, level], renewable_kw[..., None] + self.load_outcomes_kw)


def _level(renewable_kw: np.ndarray, most_kw: float) -> np.ndarray:
    """The place among the levels, which lie closer at low power."""
    return (_LEVELS - 1) * (np.maximum(renewable_kw, 0) / most_kw) ** _LEVEL_SPACING
