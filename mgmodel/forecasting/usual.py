"""What is usual at a time on the site's clock: a weighted mean of that time on earlier days.

A likeness is a square table. It says how much each day (a row) learns from each other day (a column).
"""

import numpy as np
from scipy.linalg import toeplitz

_REMEMBERED_DAYS = 56
_WEEK_DECAY = 0.8
_WORKDAY_LIKENESS = 0.2  # of another working day, beside 1 for the same weekday
_UNLIKE = 1e-6  # such a day counts only where there is no other
_SATURDAY = 5


def by_weekday(weekdays: np.ndarray) -> np.ndarray:
    """The likeness for demand: the same weekday counts most, and recent weeks more than older ones."""
    of_weekdays = np.full((7, 7), _UNLIKE)
    of_weekdays[:_SATURDAY, :_SATURDAY] = _WORKDAY_LIKENESS
    np.fill_diagonal(of_weekdays, 1.0)
    kinds = of_weekdays[:, weekdays][weekdays]
    lags = np.arange(len(weekdays))
    return kinds * toeplitz(np.where(lags <= _REMEMBERED_DAYS, _WEEK_DECAY ** (lags / 7), 0.0))


def by_season(days: int) -> np.ndarray:
    """The likeness for weather: the last eight weeks count alike."""
    return toeplitz(np.where(np.arange(days) <= _REMEMBERED_DAYS, 1.0, 0.0))


def by_recency(days: int, half_life_days: float) -> np.ndarray:
    """The likeness in which every earlier day counts, and the last ones most."""
    return toeplitz(0.5 ** (np.arange(days) / half_life_days))


def usual_by_day(by_day: np.ndarray, likeness: np.ndarray, least_days: int = 1) -> np.ndarray:
    """For each cell of a `ClockGrid` table, the mean of the days at least so long before it. NaN if there is none."""
    weights, known = np.tril(likeness, -least_days), ~np.isnan(by_day)
    totals = weights @ known.astype(float)
    return np.divide(weights @ np.where(known, by_day, 0), totals, out=np.full(by_day.shape, np.nan), where=totals > 0)
