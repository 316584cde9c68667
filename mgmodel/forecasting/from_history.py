"""Forecasts from a series' own past.

The baseline is the same clock time in earlier weeks (for demand) or on earlier days (for weather). A ridge regression
then corrects it by how far the latest hours and days ran from their own baseline. For weather that is persistence
blended with climatology, with weights that the site's history sets for each lead time.
"""

from collections.abc import Container
from datetime import date

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.forecast import SeriesForecast
from mgmodel.plant.sky import clear_sky_w_m2

_BASELINE_DAYS = 56
_WEEK_DECAY = 0.8
_WORKDAY_LIKENESS = 0.2  # of another working day, beside 1 for the same weekday
_SUNDAY = 6  # which a holiday counts as
_RIDGE_DAYS = 6.0  # the correction is shrunk as if this many more days had shown no effect
_DIM_W_M2 = 10.0  # added to the clear sky, so that a share of it stays sane at dawn
_POOLED_H = 3.0  # lead times this close share their training rows


class _ClockGrid:
    """A series by position on the site's clock, on which every day has the same number of steps."""

    def __init__(self, history: pd.Series, timezone: str, step_minutes: int) -> None:
        self.timezone, self.step, self.per_day = timezone, pd.Timedelta(minutes=step_minutes), 1440 // step_minutes
        known = history.dropna()
        self.first = known.index[0].tz_convert(timezone).tz_localize(None).normalize()
        by_position = known.groupby(self.positions(pd.DatetimeIndex(known.index))).mean()
        self.values = by_position.reindex(range(by_position.index[-1] + 1)).to_numpy()

    def positions(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Where those times lie on the grid."""
        return np.asarray((times.tz_convert(self.timezone).tz_localize(None) - self.first) // self.step)


def _at(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    inside = (positions >= 0) & (positions < len(values))
    return np.where(inside, values[positions * inside], np.nan)


def _mean(values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """The weighted mean of the last axis over what is known; NaN where nothing is."""
    weights = np.where(np.isnan(values), 0.0, weights)
    total = weights.sum(axis=-1)
    return np.where(total > 0, (np.nan_to_num(values) * weights).sum(axis=-1) / np.maximum(total, 1e-12), np.nan)


def earlier_days(
    history: pd.Series, times: pd.DatetimeIndex, timezone: str, step_minutes: int, days: int
) -> np.ndarray:
    """The series at the clock times of `times` on each earlier day, as the rows of a forecast's past."""
    if history.isna().all():
        return np.full((days, len(times)), np.nan)
    grid = _ClockGrid(history, timezone, step_minutes)
    return _at(grid.values, grid.positions(times) - grid.per_day * np.arange(1, days + 1)[:, None])


def _likeness(grid: _ClockGrid, days: int, calendar: Container[date] | None) -> np.ndarray:
    """How much each day (a row) learns from the day so many days before it (a column, from 0)."""
    lags = np.arange(_BASELINE_DAYS + 1)
    if calendar is None:
        return np.ones((days, len(lags)))
    dates = pd.date_range(grid.first - pd.Timedelta(days=_BASELINE_DAYS), periods=days + _BASELINE_DAYS)
    weekday = np.where([day in calendar for day in dates.date], _SUNDAY, dates.day_of_week)
    own, earlier = weekday[_BASELINE_DAYS:, None], weekday[np.arange(days)[:, None] + _BASELINE_DAYS - lags]
    both_working = (own < 5) & (earlier < 5)
    return np.where(own == earlier, 1.0, np.where(both_working, _WORKDAY_LIKENESS, 1e-6)) * _WEEK_DECAY ** (lags / 7)


def forecast_from_history(
    history: pd.Series,
    times: pd.DatetimeIndex,
    timezone: str,
    step_minutes: int,
    calendar: Container[date] | None = None,
) -> SeriesForecast:
    """Forecast the steps `times` from all of `history`, which is on the same step and ends when the plan is made.

    Demand has a `calendar` of holidays, which may be empty. Weather has none, and knows no weekdays.
    """
    if history.isna().all():
        raise InputError("there is no history to forecast from")
    grid = _ClockGrid(history, timezone, step_minutes)
    per_day, origin = grid.per_day, len(grid.values)
    # Row 0 is the forecast asked for. Each later row poses the same question a day earlier.
    days_back = per_day * np.arange(max(origin // per_day, 1))[:, None]
    targets, origins = grid.positions(times) - days_back, origin - days_back
    days_ahead = np.maximum((targets[0] - origin) // per_day + 1, 1)  # to the latest known value at that clock time

    likeness = _likeness(grid, max(targets.max(), origin) // per_day + 1, calendar)

    def baseline(positions: np.ndarray, least_days: np.ndarray) -> np.ndarray:
        lags = np.arange(likeness.shape[1])
        weights = likeness[positions.clip(min=0) // per_day] * (lags >= least_days[..., None])
        return _mean(_at(grid.values, positions[..., None] - per_day * lags), weights)

    anomaly = grid.values - baseline(np.arange(origin), np.ones(1, dtype=int))
    usual, actual = baseline(targets, days_ahead), _at(grid.values, targets)
    if np.isnan(usual[0]).any():
        unknown = times[np.isnan(usual[0])][0].tz_convert(timezone)
        raise InputError(f"the history is too short to forecast from: it has no recent value for {unknown:%H:%M}")
    features = _features(anomaly, origins, targets, days_ahead, per_day, weekly=calendar is not None)
    predicted = usual + _ridge(features, actual - usual, 60 * _POOLED_H / step_minutes)
    predicted = np.where(usual == 0, 0.0, predicted)  # what has always been zero, such as sun at night, stays so
    return SeriesForecast(np.where(np.isnan(actual[0]), predicted[0], actual[0]), predicted[1:], actual[1:])


def irradiance_from_history(
    history: pd.Series, times: pd.DatetimeIndex, timezone: str, step_minutes: int, place: tuple[float, float]
) -> SeriesForecast:
    """Like `forecast_from_history`, but of the share of the clear sky, so that it keeps up with the seasons."""
    step = pd.Timedelta(minutes=step_minutes)

    def clear_w_m2(starts: pd.DatetimeIndex) -> np.ndarray:
        """The mean of each step's start, middle and end, since the sun may rise or set within it."""
        edges = clear_sky_w_m2(starts.append(starts[-1:] + step), pd.Timedelta(0), place)
        return (edges[:-1] + 4 * clear_sky_w_m2(starts, step, place) + edges[1:]) / 6

    past_w_m2 = pd.Series(clear_w_m2(pd.DatetimeIndex(history.index)), index=history.index)
    # The night keeps the share of dusk, so that a step which the sun newly reaches has one.
    shares = (history / (past_w_m2 + _DIM_W_M2)).where(past_w_m2 > 0).ffill().where(history.notna())
    forecast = forecast_from_history(shares, times, timezone, step_minutes)
    assert forecast.past_forecasts is not None and forecast.past_actuals is not None
    days = len(forecast.past_forecasts)
    clear = np.vstack([clear_w_m2(times), earlier_days(past_w_m2, times, timezone, step_minutes, days)])
    scales = np.where(clear > 0, clear + _DIM_W_M2, 0)
    return SeriesForecast(
        forecast.values * scales[0], forecast.past_forecasts * scales[1:], forecast.past_actuals * scales[1:]
    )


def _features(
    anomaly: np.ndarray, origins: np.ndarray, targets: np.ndarray, days_ahead: np.ndarray, per_day: int, *, weekly: bool
) -> np.ndarray:
    """What is known at each origin about each target: an array of days by steps by features."""

    def latest(hours: float) -> np.ndarray:
        return _mean(_at(anomaly, origins[..., None] - 1 - np.arange(round(hours * per_day / 24))))

    def same_time(lags: np.ndarray) -> np.ndarray:
        return _mean(_at(anomaly, targets[..., None] - per_day * lags))

    features = [latest(1), latest(24), same_time(days_ahead[:, None])]
    if weekly:
        features += [latest(4), latest(7 * 24), same_time(days_ahead[:, None] + np.arange(7))]
    return np.nan_to_num(np.stack(np.broadcast_arrays(*features), axis=-1))


def _ridge(features: np.ndarray, outcomes: np.ndarray, width_steps: float) -> np.ndarray:
    """Predictions for every day, each from a fit to the other days, so that past errors are not flattered."""
    trains = ~np.isnan(outcomes)
    trains[0] = False
    known = features * trains[..., None]
    steps = np.arange(features.shape[1])
    kernel = np.exp(-0.5 * ((steps[:, None] - steps) / width_steps) ** 2)
    squares = np.einsum("ts,dsij->dtij", kernel, known[..., :, None] * known[..., None, :], optimize=True)
    products = kernel @ (known * np.nan_to_num(outcomes)[..., None])
    all_squares = squares.sum(axis=0)
    penalty = all_squares * np.eye(features.shape[-1]) * _RIDGE_DAYS / max(trains.any(axis=1).sum(), 1)
    matrices = all_squares - squares + penalty + 1e-9 * np.eye(features.shape[-1])
    weights = np.linalg.solve(matrices, (products.sum(axis=0) - products)[..., None])[..., 0]
    return (features * weights).sum(axis=-1)
