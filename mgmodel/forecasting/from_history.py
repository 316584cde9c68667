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
from mgmodel.forecasting.usual import by_season, by_weekday, usual_by_day
from mgmodel.plant.sky import clear_sky_w_m2
from mgmodel.timeseries.clock_grid import ClockGrid, at_positions

_RIDGE_DAYS = 6.0  # the correction is shrunk as if this many more days had shown no effect
_DIM_W_M2 = 10.0  # added to the clear sky, so that a share of it stays sane at dawn
_POOLED_H = 3.0  # lead times this close share their training rows


def _mean(values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """The weighted mean of the last axis over what is known; NaN where nothing is."""
    weights = np.where(np.isnan(values), 0.0, weights)
    total = weights.sum(axis=-1)
    return np.where(total > 0, (np.nan_to_num(values) * weights).sum(axis=-1) / np.maximum(total, 1e-12), np.nan)


def _on_clock(
    history: pd.Series, times: pd.DatetimeIndex, timezone: str, step_minutes: int, holidays: Container[date] = ()
) -> tuple[ClockGrid, np.ndarray, int]:
    """A grid that reaches to the end of `times`, the history on it, and the position after its last value."""
    known = history.dropna()
    grid = ClockGrid(
        pd.DatetimeIndex(known.index).append(times), timezone, pd.Timedelta(minutes=step_minutes), holidays
    )
    return grid, grid.by_day(known.to_numpy()), int(grid.positions[: len(known)].max()) + 1


def earlier_days(
    history: pd.Series, times: pd.DatetimeIndex, timezone: str, step_minutes: int, days: int
) -> np.ndarray:
    """The series at the clock times of `times` on each earlier day, as the rows of a forecast's past."""
    if history.isna().all():
        return np.full((days, len(times)), np.nan)
    grid, by_day, _ = _on_clock(history, times, timezone, step_minutes)
    return at_positions(by_day, grid.positions_of(times) - grid.per_day * np.arange(1, days + 1)[:, None])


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
    grid, by_day, origin = _on_clock(history, times, timezone, step_minutes, () if calendar is None else calendar)
    per_day = grid.per_day
    # Row 0 is the forecast asked for. Each later row poses the same question a day earlier.
    days_back = per_day * np.arange(max(origin // per_day, 1))[:, None]
    targets, origins = grid.positions_of(times) - days_back, origin - days_back
    days_ahead = np.maximum((targets[0] - origin) // per_day + 1, 1)  # to the latest known value at that clock time

    likeness = by_season(grid.days) if calendar is None else by_weekday(grid.weekdays)
    anomaly = by_day - usual_by_day(by_day, likeness)
    usual, actual = np.empty(targets.shape), at_positions(by_day, targets)
    for days in np.unique(days_ahead):
        usual[:, days_ahead == days] = at_positions(
            usual_by_day(by_day, likeness, days), targets[:, days_ahead == days]
        )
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
        return _mean(at_positions(anomaly, origins[..., None] - 1 - np.arange(round(hours * per_day / 24))))

    def same_time(lags: np.ndarray) -> np.ndarray:
        return _mean(at_positions(anomaly, targets[..., None] - per_day * lags))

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
