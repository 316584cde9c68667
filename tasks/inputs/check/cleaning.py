"""Putting a source's rows on an axis, and mending what is known to be wrong with them before they are checked."""

import numpy as np
import pandas as pd

from mgmodel.plant.plausible_ranges import Range, slack_below_zero
from mgmodel.timeseries.resampling import resample, run_lengths

_SHOWN_SPANS = 4


def spans(times: pd.DatetimeIndex, step: pd.Timedelta, timezone: str) -> str:
    """Steps as ranges on the site's clock. Of very many, the first and the latest ones are named."""
    starts = times.unique().sort_values().tz_convert(timezone).to_series()
    runs = [run for _, run in starts.groupby(((starts.diff() != step).cumsum()).to_numpy())]
    shown = runs[:1] + runs[1:][1 - _SHOWN_SPANS :]
    texts = [f"{run.iloc[0]:%Y-%m-%d %H:%M} to {run.iloc[-1] + step:%Y-%m-%d %H:%M%z}" for run in shown]
    return ", ".join(texts) + (f" and {len(runs) - len(shown)} more" if len(runs) > len(shown) else "")


def on_finest_step(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.Timedelta, np.ndarray]:
    """The rows cut to the shortest of their intervals; that step; and which of the new rows begin an old one."""
    finest = rows["minutes"].min()
    step, repeats = pd.Timedelta(minutes=finest), (rows["minutes"] / finest).round().astype(int).to_numpy()
    within = np.arange(repeats.sum()) - np.repeat(repeats.cumsum() - repeats, repeats)
    parts = rows.iloc[np.arange(len(rows)).repeat(repeats)]
    times = pd.DatetimeIndex(parts["time"]) + pd.to_timedelta(within * finest, unit="min")
    anchor = times.max()  # a source may have moved its grid
    return parts.assign(time=anchor + ((times - anchor) // step) * step), step, within == 0


def on_axis(rows: pd.DataFrame, day: tuple[pd.Timestamp, pd.Timestamp] | None) -> tuple[pd.Series, pd.Timedelta]:
    """The rows on a complete axis of their finest step that also covers the day. Times that occur twice still do."""
    parts, step, is_first_part = on_finest_step(rows)
    values = pd.Series(parts["value"].to_numpy(), index=pd.DatetimeIndex(parts["time"]))
    # Where a feed changed its step, its long and short intervals overlap; that is no duplicate.
    values = values[is_first_part | ~values.index.duplicated(keep=False)]

    first, last = values.index.min(), values.index.max()
    if day:
        first, last = (
            min(first, last + (day[0] - last) // step * step),
            max(last, day[1] - pd.Timedelta(microseconds=1)),
        )
    absent = pd.date_range(first, last, freq=step).difference(values.index)
    return pd.concat([values, pd.Series(np.nan, index=absent)]).sort_index(kind="stable"), step


def slightly_negative(values: np.ndarray, column: str, allowed: Range) -> np.ndarray:
    """Which values lie so little below zero, in a series that cannot, that they mean zero."""
    return (allowed[0] == 0) & (values < 0) & (values >= -slack_below_zero(column, allowed, values))


def with_short_gaps_filled(values: pd.Series, longest_steps: float) -> tuple[pd.Series, pd.DatetimeIndex]:
    """The series with such gaps interpolated, and their times."""
    gaps = values.isna().to_numpy()
    short = gaps & (run_lengths(gaps) <= longest_steps + 1e-9)
    return values.mask(short, values.interpolate(limit_direction="both")), pd.DatetimeIndex(values.index[short])


def held_kw(values: pd.Series, step: pd.Timedelta, held: pd.DataFrame, *, as_metered: bool) -> np.ndarray:
    """What our plans held back in each step. `as_metered` counts only the steps in which the meter shows it."""
    if held.empty:
        return np.zeros(len(values))
    columns = {"held_kw": held["held_kw"], "whole_kw": held["whole_kw"], "share": 1.0}
    means = {}
    for name, column in columns.items():
        series, plan_step = on_axis(held.assign(value=column), (values.index[0] - step, values.index[-1] + 2 * step))
        series = series[~series.index.duplicated()].fillna(0)
        means[name] = np.nan_to_num(resample(series, plan_step, pd.DatetimeIndex(values.index), step))
    whole_kw = means["whole_kw"] / np.maximum(means["share"], 1e-9)
    is_shown = values.to_numpy() < whole_kw - means["held_kw"] / 2
    return means["held_kw"] * (is_shown | (not as_metered))
