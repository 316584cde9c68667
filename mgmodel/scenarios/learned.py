"""Forecast errors learned from the site's own past, by a Gaussian copula.

The size and skew of a step's error come from analogues: past steps near the same clock time that had a like forecast.
How errors move together, over time and between series, comes from the normal scores of whole past days.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from mgmodel.forecasting.forecast import SeriesForecast

MIN_DAYS = 28
_NEAR_H = 2.0
_ANALOGUE_SHARE = 0.5


def has_enough_history(series_forecast: SeriesForecast) -> bool:
    if series_forecast.past_forecasts is None or series_forecast.past_actuals is None:
        return False
    return bool(
        (~np.isnan(series_forecast.past_actuals - series_forecast.past_forecasts)).sum(axis=0).min() >= MIN_DAYS
    )


def learned_draws(
    series: Mapping[str, SeriesForecast], step_minutes: int, count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    pasts = {
        column: (series_forecast.past_forecasts, series_forecast.past_actuals - series_forecast.past_forecasts)
        for column, series_forecast in series.items()
        if series_forecast.past_forecasts is not None and series_forecast.past_actuals is not None
    }
    # A draw is a random blend of past days. All series share the blend, and so keep their correlation.
    blend = rng.standard_normal((max((len(errors) for _, errors in pasts.values()), default=0), count)).T
    draws = {}
    for column, (forecasts, errors) in pasts.items():
        values, scores = series[column].values, _normal_scores(errors)
        ranks = ndtr(blend[:, : len(scores)] @ scores)
        near = round(60 * _NEAR_H / step_minutes)
        by_step = []
        for step, value in enumerate(values):
            window = slice(max(step - near, 0), step + near + 1)
            analogues = _analogues(forecasts[:, window].ravel(), errors[:, window].ravel(), value)
            by_step.append(np.interp(ranks[:, step], (np.arange(len(analogues)) + 0.5) / len(analogues), analogues))
        stays_zero = (values == 0) & ((np.nan_to_num(errors) == 0).all(axis=0) | (column == "irradiance_w_m2"))
        draws[column] = np.where(stays_zero, 0.0, values + np.column_stack(by_step))
    return draws


def _normal_scores(errors: np.ndarray) -> np.ndarray:
    """Each step's errors by rank on a normal scale, scaled to length 1. An unknown error scores 0."""
    known = ~np.isnan(errors)
    ranks = errors.argsort(axis=0, kind="stable").argsort(axis=0)  # NaN sorts last
    scores = np.where(known, ndtri(np.minimum((ranks + 0.5) / known.sum(axis=0), 1 - 1e-9)), 0.0)
    return scores / np.linalg.norm(scores, axis=0)


def _analogues(forecasts: np.ndarray, errors: np.ndarray, value: float) -> np.ndarray:
    """The errors, in rising order, of the past forecasts that are closest to this one."""
    known = ~np.isnan(errors)
    closest = np.argsort(np.abs(forecasts[known] - value), kind="stable")
    return np.sort(errors[known][closest[: round(_ANALOGUE_SHARE * len(closest))]])
