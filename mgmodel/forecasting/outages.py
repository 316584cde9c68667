"""Finding blackouts and dead meters in a record of demand, which say nothing of what the island would have used."""

import numpy as np
import pandas as pd

_HOUR = pd.Timedelta(hours=1)
_RECENT_DAYS = np.arange(1, 15)
_SAME_WEEKDAYS = np.array([7, 14, 21, 28])
_FEWEST_DAYS = 3  # that say what is usual
_DEAD_SHARE = 0.02  # of a busy hour's demand: a meter that reads less reads nothing
_DEEP_SHARE = 0.4  # of the usual demand: less is an outage, however it began
# A sudden fall is an outage if it is this many standard deviations of the hourly changes, within these bounds.
_FALL_DEVIATIONS, _FALL_BOUNDS = 6.0, (0.2, 0.45)
_LOW_SHARE = 0.85  # of the usual demand: a fall that ends above it only ends a peak


def outage_steps(demand_kw: pd.Series, step: pd.Timedelta, timezone: str) -> np.ndarray:
    """Which steps of a complete axis lie in an outage, whole or partial.

    Each step is judged against the same clock time on earlier days, so quiet nights and weekends are no outages, and a
    fall that lasts becomes the usual demand after about a week.
    """
    clock = pd.DatetimeIndex(demand_kw.index).tz_convert(timezone).tz_localize(None)
    values = demand_kw.to_numpy()
    if not (values > 0).any():
        return np.zeros(len(values), dtype=bool)
    is_dead = values <= _DEAD_SHARE * np.quantile(values[values > 0], 0.75)
    at_that_time = pd.Series(is_dead * 1.0).where(~np.isnan(values)).groupby(clock.time)
    # Some grids are switched off every night.
    is_habit = ((at_that_time.transform("mean") >= 0.6) & (at_that_time.transform("sum") >= _FEWEST_DAYS)).to_numpy()
    is_dead &= ~is_habit

    usual_kw = _usual(pd.Series(np.where(is_dead, np.nan, values), index=clock))
    share = pd.Series(values / np.where((usual_kw > 0) & ~is_habit, usual_kw, np.nan))
    is_out = is_dead | (share < _DEEP_SHARE).to_numpy()
    is_out |= _sudden_falls(share.mask(is_dead), max(round(_HOUR / step), 1))
    # An outage begins and ends within a step, whose mean is then only somewhat low.
    adjoins = np.append(is_out[1:], False) | np.append(False, is_out[:-1])
    return is_out | (adjoins & (share < _LOW_SHARE).to_numpy())


def _usual(by_clock: pd.Series) -> np.ndarray:
    """The median at the same clock time: of recent days or of the same weekdays, whichever is lower."""
    distinct = by_clock[~by_clock.index.duplicated()]

    def median(days_back: np.ndarray, fewest: int) -> np.ndarray:
        shifted = [distinct.reindex(by_clock.index - pd.Timedelta(days=days)).to_numpy() for days in days_back]
        days = pd.DataFrame(np.column_stack(shifted))
        return days.median(axis=1).where(days.count(axis=1) >= fewest).to_numpy()

    def looking(direction: int) -> np.ndarray:
        return np.fmin(median(direction * _RECENT_DAYS, _FEWEST_DAYS), median(direction * _SAME_WEEKDAYS, 2))

    # The record's first fortnight has too few days before it, so it is judged by those after it where there are any.
    earlier, later = looking(1), looking(-1)
    is_early = by_clock.index < by_clock.index[0] + pd.Timedelta(days=len(_RECENT_DAYS))
    return np.where(is_early, np.fmin(earlier, later), earlier)


def _sudden_falls(share: pd.Series, steps_per_hour: int) -> np.ndarray:
    """From each fall that is too steep for this site, until the demand is more than halfway back."""
    changes = (share / share.shift(steps_per_hour) - 1).abs()
    least_fall = np.clip(_FALL_DEVIATIONS * 1.4826 * changes.median(), *_FALL_BOUNDS)
    before = share.shift(1).rolling(3 * steps_per_hour, min_periods=1).median().ffill().clip(upper=1.2).to_numpy()
    shares, fallen = share.to_numpy(), np.zeros(len(share), dtype=bool)
    for start in np.flatnonzero((shares < (1 - least_fall) * before) & (shares < _LOW_SHARE)):
        if not fallen[start]:
            is_back = shares[start:] >= min(before[start], 1.0) * (1 - least_fall / 2)
            fallen[start : start + is_back.argmax() if is_back.any() else None] = True
    return fallen & ~np.isnan(shares)
