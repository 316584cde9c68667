"""What a source can offer for each series, once it is checked and on the site's steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mgmodel.plant.plausible_ranges import Range
from mgmodel.site.inputs import Source
from mgmodel.timeseries.resampling import resample, run_lengths, same_clock_time
from tasks.inputs.horizon import Horizon
from tasks.inputs.ingest import Delivery
from tasks.inputs.quality import run_suite
from tasks.inputs.sources.base import HOUR

_SHOWN_SPANS = 4
_ADVICE = {"clear sky": " (see that the longitude, the time zone and the unit are right)"}


@dataclass(frozen=True, eq=False)
class CheckedSeries:
    source: Source
    column: str
    basis: str  # the delivery's, or "last forecast"
    applies: bool
    history: pd.Series  # over the steps before the plan; what fails a check is a gap
    planned: np.ndarray | None = None  # over the steps to plan, if it is complete and passes
    problems: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    checks: dict[str, str] = field(default_factory=dict)


def spans(times: pd.DatetimeIndex, step: pd.Timedelta, timezone: str) -> str:
    """Steps as ranges on the site's clock."""
    starts = times.unique().sort_values().tz_convert(timezone).to_series()
    runs = [run for _, run in starts.groupby(((starts.diff() != step).cumsum()).to_numpy())]
    texts = [f"{run.iloc[0]:%Y-%m-%d %H:%M} to {run.iloc[-1] + step:%Y-%m-%d %H:%M%z}" for run in runs[:_SHOWN_SPANS]]
    return ", ".join(texts) + (f" and {len(runs) - _SHOWN_SPANS} more" if len(runs) > _SHOWN_SPANS else "")


def check_delivery(delivery: Delivery, horizon: Horizon, ranges: Mapping[str, Range]) -> list[CheckedSeries]:
    """`ranges` names the series that are wanted, each with the values that it may take."""
    all_checked, label = [], delivery.source.label
    for column in (column for column in delivery.source.provides if column in ranges):
        checked = _check_series(delivery, horizon, column, ranges[column], delivery.rows, delivery.basis)
        if checked.planned is None and delivery.failure:
            checked = replace(checked, problems=[f"{label} could not be fetched: {delivery.failure}"])
        all_checked.append(checked)
        for rows in delivery.last_forecasts if checked.planned is None else ():
            if (
                earlier := _check_series(delivery, horizon, column, ranges[column], rows, "last forecast")
            ).planned is not None:
                all_checked.append(earlier)
                break
    return all_checked


def _check_series(
    delivery: Delivery, horizon: Horizon, column: str, allowed: Range, rows: pd.DataFrame, basis: str
) -> CheckedSeries:
    source, subject = delivery.source, f"{delivery.source.label}: {column}"
    gives_day = basis != "observations" or horizon.hindsight
    rows = rows[(rows["variable"] == column) & (gives_day | (rows["time"] < horizon.known_at))]
    nothing = CheckedSeries(source, column, basis, delivery.applies, pd.Series(np.nan, index=horizon.past_times))
    if rows.empty:
        when = (
            f"from {spans(horizon.times, horizon.step, horizon.timezone)}"
            if gives_day
            else f"in the {horizon.history_days} days before {horizon.day}"
        )
        return replace(nothing, problems=[f"{subject} has no values {when}"], checks={"completeness": "failed"})

    planned_at, past_at = (
        same_clock_time(times, horizon.timezone, source.clock) if source.clock else times
        for times in (horizon.times, horizon.past_times)
    )
    start, end = planned_at.min(), planned_at.max() + horizon.step
    values, step = _on_axis(rows, (start, end) if gives_day else None)
    values *= source.provides[column].scale

    def in_day(times: pd.DatetimeIndex) -> str:
        return spans(times[gives_day & (times > start - step) & (times < end)], step, horizon.timezone)

    problems, checks = [], {}
    for finding in run_suite(
        values, step, column, allowed, source, delivery.place, is_measured=basis == "observations"
    ):
        left_out = f"; {len(finding.times)} steps of history left out" if len(finding.times) and not gives_day else ""
        checks[finding.check] = f"passed{left_out}"
        if failing := in_day(finding.times):
            checks[finding.check] = "failed"
            problems.append(f"{subject} fails the {finding.check} check from {failing}{_ADVICE.get(finding.check, '')}")
        values = values.mask(values.index.isin(finding.times))
    values, filled = _with_short_gaps_filled(values[~values.index.duplicated()], source.max_gap_h * HOUR / step)

    history = pd.Series(resample(values, step, past_at, horizon.step), index=horizon.past_times)
    if basis == "observations":
        history = history.where(history.index + horizon.step <= horizon.known_at)
    checked = replace(nothing, history=history, problems=problems, checks=checks)
    if problems or not gives_day:
        return checked
    planned = resample(values, step, planned_at, horizon.step)
    if np.isnan(planned).any():  # a short gap that adjoins rejected values
        lacking = spans(horizon.times[np.isnan(planned)], horizon.step, horizon.timezone)
        return replace(checked, problems=[f"{subject} fails the completeness check from {lacking}"])
    return replace(checked, planned=planned, filled=list(filter(None, [in_day(filled)])))


def _with_short_gaps_filled(values: pd.Series, longest_steps: float) -> tuple[pd.Series, pd.DatetimeIndex]:
    gaps = values.isna().to_numpy()
    short = gaps & (run_lengths(gaps) <= longest_steps + 1e-9)
    return values.mask(short, values.interpolate(limit_direction="both")), pd.DatetimeIndex(values.index[short])


def _on_axis(rows: pd.DataFrame, day: tuple[pd.Timestamp, pd.Timestamp] | None) -> tuple[pd.Series, pd.Timedelta]:
    """The rows on a complete axis of their finest step that also covers the day. Times that occur twice still do."""
    finest = rows["minutes"].min()
    step, repeats = pd.Timedelta(minutes=finest), (rows["minutes"] / finest).round().astype(int).to_numpy()
    within = np.arange(repeats.sum()) - np.repeat(repeats.cumsum() - repeats, repeats)
    times = pd.DatetimeIndex(rows["time"].repeat(repeats)) + pd.to_timedelta(within * finest, unit="min")
    anchor = times.max()
    times = anchor + ((times - anchor) // step) * step  # a source may have moved its grid
    values = pd.Series(rows["value"].repeat(repeats).to_numpy(), index=times)
    # Where a feed changed its step, its long and short intervals overlap; that is no duplicate.
    values = values[(within == 0) | ~values.index.duplicated(keep=False)]

    first, last = values.index.min(), values.index.max()
    if day:
        first, last = (
            min(first, anchor + (day[0] - anchor) // step * step),
            max(last, day[1] - pd.Timedelta(microseconds=1)),
        )
    absent = pd.date_range(first, last, freq=step).difference(values.index)
    return pd.concat([values, pd.Series(np.nan, index=absent)]).sort_index(kind="stable"), step
