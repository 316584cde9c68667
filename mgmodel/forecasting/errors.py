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
_ALIKE_LEVELS, _ALIKE_H = 0.4, 1.5


@dataclass(frozen=True, eq=False)
class Residuals:
    """Past steps, and by how much each exceeded what was expected of it. NaN where that is not known."""

    net_kw: np.ndarray
    load_kw: np.ndarray
    renewable_kw: np.ndarray  # as measured, not its residual
    hours: np.ndarray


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
    def learned(cls, residuals: Residuals, persistence: float, weights: np.ndarray | None = None) -> Self:
        """From past steps, each of which counts by its weight."""
        known = np.flatnonzero(~np.isnan(residuals.net_kw))
        first_kw, hours = residuals.net_kw[known], residuals.hours[known]
        expected_kw = (residuals.renewable_kw + residuals.net_kw - residuals.load_kw)[known]
        most_kw = max(float(expected_kw.max()), 1e-6)
        apart = _level(expected_kw, most_kw) - np.arange(_LEVELS)[:, None]
        by_level = (np.exp(-0.5 * (apart / _ALIKE_LEVELS) ** 2) + 1e-4) * (1 if weights is None else weights[known])
        by_level /= by_level.sum(axis=1, keepdims=True)
        # The level gives the errors' shape, and the hour only scales it: cells for both would have too few errors.
        usual_kw = (by_level @ np.abs(first_kw))[np.abs(apart).argmin(axis=0)]
        apart_h = (np.arange(24) - np.arange(24)[:, None] + 12) % 24 - 12
        by_hour = np.exp(-0.5 * (apart_h / _ALIKE_H) ** 2) + 0.01
        seen_kw, due_kw = (by_hour @ np.bincount(hours, kw, 24) + 1e-9 for kw in (np.abs(first_kw), usual_kw))
        scales = seen_kw / due_kw
        scaled_kw = first_kw / scales[hours]
        order = np.argsort(scaled_kw)
        shapes_kw = np.array([_band_means(scaled_kw[order], shares) for shares in by_level[:, order]])
        load_kw = np.quantile(residuals.load_kw[known], _QUANTILES)
        return cls(scales[:, None, None] * shapes_kw, load_kw, most_kw, persistence)

    def around(self, hours: np.ndarray | int, renewable_kw: np.ndarray | float) -> np.ndarray:
        """The outcomes of a step's error, along a new last axis. They have the `PROBABILITIES`."""
        renewable_kw = np.maximum(renewable_kw, 0)
        level = np.rint(_level(renewable_kw, self.most_renewable_kw)).clip(max=_LEVELS - 1).astype(int)
        # No more renewable power can be lost than is expected.
        return np.minimum(self.outcomes_kw[hours, level], renewable_kw[..., None] + self.load_outcomes_kw)


def persistence_of(errors_kw: np.ndarray) -> float:
    """The share of an error that lasts from one lead to the next. There is a row per forecast."""
    earlier, later = errors_kw[:, :-1], errors_kw[:, 1:]
    share = np.nansum(earlier * later) / (np.nansum(earlier * (earlier + 0 * later)) + 1e-9)
    return float(np.clip(share, 0, 0.999))


def _band_means(ordered_kw: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The mean of each band of `PROBABILITIES`. Unlike quantiles, these keep the weight of a rare, large error."""
    sums_kw = np.interp(_EDGES, np.append(0, shares.cumsum()), np.append(0, (shares * ordered_kw).cumsum()))
    return np.diff(sums_kw) / PROBABILITIES


def _level(renewable_kw: np.ndarray, most_kw: float) -> np.ndarray:
    """The place among the levels, which lie closer at low power."""
    return (_LEVELS - 1) * (np.maximum(renewable_kw, 0) / most_kw) ** _LEVEL_SPACING
