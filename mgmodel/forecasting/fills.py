"""Values for the steps in which a meter cannot show what was there, because of our own orders.

A gap would do no harm if it came at random. These come at the same hours each day, and would bias what is usual.
"""

import numpy as np
import pandas as pd

from mgmodel.site.base import inside_windows
from mgmodel.site.consumers import Sheddable
from mgmodel.timeseries.clock_grid import ClockGrid
from mgmodel.timeseries.resampling import run_lengths, run_starts

_OFF_SHARE = 0.05  # of a consumer's usual draw
_LONGEST_SHED_H = 6.0  # in a day, where the contract sets no limit. A consumer who rests for longer does so by choice
_ENVELOPE_DAYS = 14
_LIGHT_SHARE = 0.01  # of the day's highest output
_CLEARNESS_HALF_LIFE_H = 1.0


def with_disconnections_filled(
    kw: np.ndarray, consumer: Sheddable, times: pd.DatetimeIndex, grid: ClockGrid
) -> np.ndarray:
    """A consumer's past demand, bridged across each rest that its contract would allow as a disconnection."""
    if not (kw > 0).any():
        return kw
    is_off = kw <= _OFF_SHARE * np.quantile(kw[kw > 0], 0.75)
    starts, steps = run_starts(is_off), run_lengths(is_off)
    before_kw, after_kw = np.append(np.nan, kw)[starts], np.append(kw, np.nan)[starts + steps]
    daily_h = _LONGEST_SHED_H if consumer.max_shed_h is None else consumer.max_shed_h
    event_h = daily_h if consumer.max_event_h is None else consumer.max_event_h
    is_shed = is_off & (steps * grid.step_h <= event_h + 1e-9) & ~np.isnan(before_kw + after_kw)
    is_open = inside_windows(consumer.windows, times.tz_convert(grid.timezone), round(60 * grid.step_h))
    is_shed &= ~np.isin(starts, starts[is_shed & ~is_open])
    days = grid.positions[: len(kw)] // grid.per_day
    is_shed &= np.bincount(days, is_shed)[days] * grid.step_h <= daily_h + 1e-9
    return np.where(is_shed, (before_kw + after_kw) / 2, kw)


def with_daylight_filled(kw: np.ndarray, grid: ClockGrid) -> np.ndarray:
    """A PV plant's output, with each gap as clear as the hours before it on that day. No later reading is used.

    A plant is limited when the sun is strong, so the afternoons that are left are the dull ones.
    """
    by_day = grid.by_day(kw)
    is_gap = np.isnan(by_day) & np.logical_or.accumulate(by_day > 0, axis=1)
    is_gap.ravel()[grid.positions[len(kw) - 1] + 1 :] = False
    days = np.flatnonzero(is_gap.any(axis=1))
    if not len(days):
        return kw
    earlier = np.vstack([np.full((_ENVELOPE_DAYS, grid.per_day), np.nan), by_day])
    clear_kw = _clear_day_kw(earlier[days[:, None] + np.arange(_ENVELOPE_DAYS)])
    is_seen = ~np.isnan(by_day[days]) & (clear_kw > 0)
    lags = np.arange(grid.per_day) - np.arange(grid.per_day)[:, None]
    recency = np.triu(0.5 ** (np.abs(lags) * grid.step_h / _CLEARNESS_HALF_LIFE_H))
    seen_kw, due_kw = (np.where(is_seen, table, 0) @ recency for table in (by_day[days], clear_kw))
    clearness = np.divide(seen_kw, due_kw, out=np.full(due_kw.shape, np.nan), where=due_kw > 0).clip(max=1)
    by_day[days] = np.where(is_gap[days], clearness * clear_kw, by_day[days])
    return np.where(np.isnan(kw), grid.on_steps(by_day)[: len(kw)], kw)


def _clear_day_kw(earlier_kw: np.ndarray) -> np.ndarray:
    """From a table by day, earlier day and clock time: the highest output, or a sine where that was seldom seen."""
    highest_kw = np.fmax.reduce(earlier_kw, axis=1)
    counts = (~np.isnan(earlier_kw)).sum(axis=1)
    is_light = highest_kw > _LIGHT_SHARE * np.fmax.reduce(highest_kw, axis=1, keepdims=True)
    cells = np.arange(highest_kw.shape[1])
    sunrise = is_light.argmax(axis=1)[:, None]
    last_light = np.where(is_light, cells, 0).max(axis=1, keepdims=True)
    is_dusk = (cells > last_light) & (counts > 0)
    sunset = np.where(is_dusk.any(axis=1, keepdims=True), is_dusk.argmax(axis=1)[:, None], last_light + 1)
    sine = np.sin(np.pi * ((cells + 0.5 - sunrise) / np.maximum(sunset - sunrise, 1)).clip(0, 1)).round(9)
    is_well_seen = counts >= 0.75 * counts.max(axis=1, keepdims=True)
    fitted = np.where(is_well_seen & is_light, sine, 0)
    peak_kw = (fitted * np.nan_to_num(highest_kw)).sum(axis=1) / (fitted**2).sum(axis=1).clip(min=1e-9)
    has_night = (sunrise > 0) & is_light.any(axis=1, keepdims=True)
    return np.where(is_well_seen | ~has_night, highest_kw, np.fmax(highest_kw, peak_kw[:, None] * sine))
