"""Forecast errors learned from the site's own past, by a Gaussian copula.

The size and skew of a step's error come from its analogues. How errors move together, over time and between series,
comes from the normal scores of whole past days.
"""

from collections.abc import Container, Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from mgmodel.forecasting.forecast import SeriesForecast
from mgmodel.scenarios.analogues import Analogues

MIN_DAYS = 28


def has_enough_history(series_forecast: SeriesForecast) -> bool:
    """Whether every step has enough past errors to learn from."""
    if series_forecast.past_forecasts is None or series_forecast.past_actuals is None:
        return False
    return bool(
        (~np.isnan(series_forecast.past_actuals - series_forecast.past_forecasts)).sum(axis=0).min() >= MIN_DAYS
    )


def learned_draws(
    series: Mapping[str, SeriesForecast], solar: Container[str], step_minutes: int, count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draws of each series, a row each. The `solar` series are those that follow the sun."""
    pasts = {column: Analogues(forecast, step_minutes, is_solar=column in solar) for column, forecast in series.items()}
    # A draw is a random blend of past days. All series share the blend, and so keep their correlation.
    blend = rng.standard_normal((max((len(past.errors) for past in pasts.values()), default=0), count)).T
    draws = {}
    for column, past in pasts.items():
        values, scores = series[column].values, _normal_scores(past.errors)
        errors = past.quantiles(ndtr(past.widening() * (blend[:, : len(scores)] @ scores)))
        stays_zero = past.is_night | ((values == 0) & (np.nan_to_num(past.errors) == 0).all(axis=0))
        draws[column] = np.where(stays_zero, 0.0, values + errors)
    return draws


def _normal_scores(errors: np.ndarray) -> np.ndarray:
    """Each step's errors by rank on a normal scale, scaled to length 1. An unknown error scores 0."""
    known = ~np.isnan(errors)
    ranks = errors.argsort(axis=0, kind="stable").argsort(axis=0)  # NaN sorts last
    scores = np.where(known, ndtri(np.minimum((ranks + 0.5) / known.sum(axis=0), 1 - 1e-9)), 0.0)
    return scores / np.linalg.norm(scores, axis=0)
