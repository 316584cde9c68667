"""How a forecast has fared on earlier days, beside persistence."""

from dataclasses import dataclass

import numpy as np

from mgmodel.forecasting.forecast import SeriesForecast

_FEWEST_DAYS = 7


@dataclass(frozen=True)
class Skill:
    """Mean absolute errors on the same steps, in the series' unit."""

    days: int
    error: float
    persistence_error: float  # of the same clock time on the last day that was known


def skill_of(forecast: SeriesForecast, days_ahead: np.ndarray) -> Skill | None:
    """None without a week of history. `days_ahead` is, for each step, how far back its clock time was last known."""
    if forecast.past_forecasts is None or forecast.past_actuals is None:
        return None
    actuals = forecast.past_actuals
    days, steps = actuals.shape
    padded = np.vstack([actuals, np.full((days_ahead.max(), steps), np.nan)])
    persistence = padded[np.arange(days)[:, None] + days_ahead, np.arange(steps)]
    known = ~np.isnan(actuals + persistence + forecast.past_forecasts)
    if (scored_days := int(known.any(axis=1).sum())) < _FEWEST_DAYS:
        return None
    errors = (float(np.abs(guess - actuals)[known].mean()) for guess in (forecast.past_forecasts, persistence))
    return Skill(scored_days, *errors)
