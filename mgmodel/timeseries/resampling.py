"""Time series on regular axes. Stamps mark the start of an interval, and NaN marks a gap."""

import numpy as np
import pandas as pd

_BIN_MINUTES = (5, 10, 15, 30, 60)


def regular_step(times: pd.DatetimeIndex) -> pd.Timedelta | None:
    """The commonest distance between times, if all of them lie on its grid."""
    apart = times.unique().sort_values().to_series().diff().dropna()
    if apart.empty:
        return pd.Timedelta(hours=1)
    step = apart.mode().iloc[0]
    return step if (apart % step == pd.Timedelta(0)).all() else None


def shifts_to_whole_days(times: pd.DatetimeIndex) -> pd.Series | None:
    """For daily rows on a clock that changes, what to add to each time to put them 24 hours apart. Otherwise None."""
    day, times = pd.Timedelta(days=1), times.unique().sort_values().to_series()
    since_first = times - times.min()
    off_grid = since_first - since_first.dt.round("D")
    is_daily = times.diff().dt.round("D").median() == day
    is_one_change = off_grid.nunique() == 2 and off_grid.abs().max() in pd.to_timedelta([30, 60], unit="min")
    return off_grid.max() - off_grid if is_daily and is_one_change else None


def binned(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Timedelta]:
    """Irregular readings as means over the shortest step that nearly always holds one."""
    if (shifts := shifts_to_whole_days(frame.index)) is not None:
        return frame.groupby(frame.index + pd.TimedeltaIndex(shifts[frame.index])).mean(), pd.Timedelta(days=1)
    usual = frame.index.sort_values().to_series().diff().quantile(0.9)
    step = pd.Timedelta(minutes=next((size for size in _BIN_MINUTES if pd.Timedelta(minutes=size) >= usual), 60))
    return frame.groupby(frame.index.floor(step)).mean(), step


def run_lengths(values: np.ndarray) -> np.ndarray:
    """For each entry, the length of the run of equal entries that it belongs to."""
    run = np.cumsum(np.append(False, values[1:] != values[:-1]))[: len(values)]
    return np.bincount(run)[run]


def run_starts(values: np.ndarray) -> np.ndarray:
    """For each entry, the place at which its run of equal entries begins."""
    begins = np.append(True, values[1:] != values[:-1])[: len(values)]
    return np.maximum.accumulate(np.where(begins, np.arange(len(values)), 0))


def last_known(values: np.ndarray) -> np.ndarray:
    """The values, with each gap holding the one before it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def running_mean(values: np.ndarray, steps: int) -> np.ndarray:
    """The mean of the known values among the last so many. NaN where there is none."""
    is_known, window = ~np.isnan(values), np.ones(steps)
    sums, counts = (np.convolve(terms, window)[: len(values)] for terms in (np.where(is_known, values, 0), is_known))
    return sums / np.where(counts > 0, counts, np.nan)


def resample(series: pd.Series, step: pd.Timedelta, starts: pd.DatetimeIndex, new_step: pd.Timedelta) -> np.ndarray:
    """Means over the new intervals, which conserves energy. An interval that touches a gap is a gap.

    The series has a complete axis of the given step.
    """
    if series.empty:
        return np.full(len(starts), np.nan)
    edges = np.arange(len(series) + 1)
    begin = np.asarray((starts - series.index[0]) / step)
    end = begin + new_step / step

    def mean_of(values: np.ndarray) -> np.ndarray:
        integral = np.append(0, values.cumsum())
        return (np.interp(end, edges, integral) - np.interp(begin, edges, integral)) / (end - begin)

    covered = mean_of(series.notna().to_numpy(dtype=float)) > 1 - 1e-6
    # Rounding clears the noise of the running sum, which would differ with the length of the history.
    return np.where(covered, mean_of(series.fillna(0).to_numpy()).round(5) + 0.0, np.nan)


def same_clock_time(times: pd.DatetimeIndex, timezone: str, other_timezone: str) -> pd.DatetimeIndex:
    """The instants at which another zone's clock shows what this one's shows at `times`."""
    wall = times.tz_convert(timezone).tz_localize(None)
    summer = np.ones(len(wall), dtype=bool)
    return wall.tz_localize(other_timezone, ambiguous=summer, nonexistent=pd.Timedelta(hours=1)).tz_convert("UTC")
