"""The errors that a forecast may have: those of past steps near the same clock time that had a like forecast.

The next day is always less like the past than the past is like itself. So the method is also tried on each recent day,
from the days before it, and its intervals are widened by as much as they then fell short.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mgmodel.forecasting.forecast import SeriesForecast

_NEAR_H = 1
_ANALOGUE_SHARE = 0.4  # of the near steps, those with the closest forecasts
_HALF_LIFE_DAYS = 45.0
_BRIGHT_DAYS, _DIM_SHARE = 14, 0.1
_UNSEEN_DAYS = 2  # when a day is planned, the day before it is not yet over
_TRIED_DAYS, _FEWEST_ANALOGUE_DAYS = 60, 14
_LEVEL = 0.8  # of the interval that is to hold
_POOLED_H = 2  # lead times this close share their widening
_GOLDEN_RATIO = 1.618034
_WIDENING_BOUNDS = (0.8, 1.5)


class Analogues:
    """One series' past errors. Those of the sun count as shares of what was bright at that time of day and year."""

    def __init__(self, forecast: SeriesForecast, step_minutes: int, *, is_solar: bool) -> None:
        assert forecast.past_forecasts is not None and forecast.past_actuals is not None
        self._steps_per_h = 60 // step_minutes
        # Row 0 is the day to come.
        forecasts = np.vstack([forecast.values, forecast.past_forecasts])
        actuals = np.vstack([np.nan * forecast.values, forecast.past_actuals])
        bright = _brightness(forecasts, actuals) if is_solar else np.ones(forecasts.shape)
        self._scales = bright + max(_DIM_SHARE * bright.max(), 1e-9)
        self._forecasts, self._errors = forecasts / self._scales, (actuals - forecasts) / self._scales
        self._counts = ~np.isnan(self._errors) & (bright > 0)  # night is no analogue of dawn
        self._is_zero = (actuals == 0) & ~(actuals < 0).any()
        self._tests = self._counts & ~(is_solar & self._is_zero)  # darkness is no test of an interval
        self.errors, self.is_night = self._errors[1:], bright[0] <= 0

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """The error of the day to come at each level from 0 to 1. Both have a column for each step."""
        by_step = np.zeros(levels.shape)
        for step in range(levels.shape[1]):
            errors, (weights,) = self._weighted(step, np.zeros(1, dtype=int), 1)
            if weights.any():
                errors, weights = errors[weights > 0], weights[weights > 0]
                by_step[:, step] = np.interp(levels[:, step], (weights.cumsum() - weights / 2) / weights.sum(), errors)
        return by_step * self._scales[0]

    def widening(self) -> np.ndarray:
        """For each step, the factor on a normal score with which the intervals of the recent days would have held."""
        last = np.flatnonzero(self._counts.any(axis=1)).max(initial=0)
        days, (_, steps) = np.arange(1, last - _FEWEST_ANALOGUE_DAYS)[:_TRIED_DAYS], self._errors.shape
        tried = np.arange(0, steps, self._steps_per_h)
        surprises = np.column_stack([self._surprise(step, days) for step in tried])
        factors = np.ones(len(tried))
        for position, step in enumerate(tried):
            near = surprises[:, np.abs(tried - step) <= _POOLED_H * self._steps_per_h]
            if (near := near[~np.isnan(near)]).size >= _FEWEST_ANALOGUE_DAYS:
                factors[position] = np.quantile(near, _LEVEL) / ndtri((1 + _LEVEL) / 2)
        return np.interp(np.arange(steps), tried, factors.clip(*_WIDENING_BOUNDS))

    def _surprise(self, step: int, days: np.ndarray) -> np.ndarray:
        """How far out among its analogues each of those days' errors lay, as the size of a normal score."""
        errors, weights = self._weighted(step, days, _UNSEEN_DAYS)
        total = np.where(self._tests[days, step] & weights.any(axis=1), weights.sum(axis=1), np.nan)
        own = self._errors[days, step, None]
        below, up_to = ((weights * side).sum(axis=1) / total for side in (errors < own, errors <= own))
        # Draws are cut off at zero, so a calm ties with all that fall below it. Tied ranks are dealt out evenly.
        below = np.where(self._is_zero[days, step], 0, below)
        ranks = below + (up_to - below) * (_GOLDEN_RATIO * (days + step) % 1)
        return np.abs(ndtri(ranks.clip(1e-3, 1 - 1e-3)))

    def _weighted(self, step: int, days: np.ndarray, least_age: int) -> tuple[np.ndarray, np.ndarray]:
        """The errors near a step in rising order, and their weights as analogues for each of those days."""
        window = step + self._steps_per_h * np.arange(-_NEAR_H, _NEAR_H + 1)
        window = window[(window >= 0) & (window < self._errors.shape[1])]
        counts = self._counts[:, window]
        order = np.argsort(self._errors[:, window][counts], kind="stable")
        errors, forecasts = (values[:, window][counts][order] for values in (self._errors, self._forecasts))
        ages = np.nonzero(counts)[0][order] - days[:, None]
        apart = np.where(ages >= least_age, np.abs(forecasts - self._forecasts[days, step, None]), np.inf)
        if not apart.size:
            return errors, apart
        ranks = (_ANALOGUE_SHARE * (ages >= least_age).sum(axis=1, keepdims=True)).astype(int)
        is_alike = np.isfinite(apart) & (apart <= np.take_along_axis(np.sort(apart, axis=1), ranks, axis=1))
        return errors, is_alike * 0.5 ** (ages / _HALF_LIFE_DAYS)


def _brightness(forecasts: np.ndarray, actuals: np.ndarray) -> np.ndarray:
    """For each day and step, the most that was seen in the fortnight before its plan, or forecast for it."""
    oldest_first = pd.DataFrame(actuals[::-1]).shift(_UNSEEN_DAYS)
    seen = oldest_first.rolling(_BRIGHT_DAYS, min_periods=1).max().to_numpy()[::-1]
    return np.nan_to_num(np.fmax(seen, forecasts))
