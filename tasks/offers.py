"""What a source can offer for each series, once it is checked and on the site's steps."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mgmodel.series import resample, run_lengths, same_clock_time
from tasks.ingest import Delivery
from tasks.quality import run_suite
from tasks.sources.base import HOUR
from tasks.window import Window

_SHOWN_SPANS = 4


@dataclass(frozen=True, eq=False)
class Offer:
    source: str
    column: str
    basis: str  # the delivery's, or "last forecast"
    planned: np.ndarray | None  # over the steps to plan; None unless it is complete and passes
    history: pd.Series  # over the steps before; what fails a check is a gap
    problems: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    checks: dict[str, str] = field(default_factory=dict)
    applies: bool = True
    is_feed: bool = False
    delay_h: float = 0.0


def spans(times: pd.DatetimeIndex, step: pd.Timedelta, timezone: str) -> str:
    """Steps as ranges on the site's clock."""
    starts = times.unique().sort_values().tz_convert(timezone).to_series()
    runs = [run for _, run in starts.groupby(((starts.diff() != step).cumsum()).to_numpy())]
    texts = [f"{run.iloc[0]:%Y-%m-%d %H:%M} to {run.iloc[-1] + step:%Y-%m-%d %H:%M%z}" for run in runs[:_SHOWN_SPANS]]
    return ", ".join(texts) + (f" and {len(runs) - _SHOWN_SPANS} more" if len(runs) > _SHOWN_SPANS else "")


def make_offers(delivery: Delivery, window: Window, columns: list[str]) -> list[Offer]:
    offers = []
    for column in (column for column in delivery.source.provides if column in columns):
        offers.append(_offer(delivery, window, column, delivery.rows, delivery.basis))
        if offers[-1].planned is None and not delivery.last_forecast.empty:
            offers.append(_offer(delivery, window, column, delivery.last_forecast, "last forecast"))
    return offers


def _offer(delivery: Delivery, window: Window, column: str, rows: pd.DataFrame, basis: str) -> Offer:
    source, rows = delivery.source, rows[rows["variable"] == column]
    planned_at, past_at = (
        same_clock_time(times, window.timezone, source.clock) if source.clock else times
        for times in (window.times, window.past_times)
    )
    gives_day = basis != "observations" or window.hindsight
    if not gives_day:
        rows = rows[rows["time"] < window.known_at]
    failure = (
        [f"{source.label} could not be fetched: {delivery.failure}"]
        if delivery.failure and basis == delivery.basis
        else []
    )
    offer = {
        "source": source.label,
        "column": column,
        "basis": basis,
        "applies": delivery.applies,
        "is_feed": bool(source.feed),
        "delay_h": source.delay_h,
    }
    if rows.empty:
        nothing = f"{source.label}: {column} has no values " + (
            f"from {spans(window.times, window.step, window.timezone)}"
            if gives_day
            else f"in the {window.history_days} days before {window.day}"
        )
        history = pd.Series(np.nan, index=window.past_times)
        return Offer(
            **offer, planned=None, history=history, problems=failure or [nothing], checks={"completeness": "failed"}
        )

    values, step = _on_axis(rows, (planned_at.min(), planned_at.max() + window.step) if gives_day else None)
    values *= source.provides[column].scale
    findings = run_suite(values, step, column, source, delivery.place, is_measured=basis == "observations")

    def in_day(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return times[gives_day & (times > planned_at.min() - step) & (times < planned_at.max() + window.step)]

    problems, checks = [], {}
    for finding in findings:
        if len(failing := in_day(finding.times)):
            problems.append(
                f"{source.label}: {column} fails the {finding.check} check from {spans(failing, step, window.timezone)}"
            )
        in_history = f"; {len(finding.times)} steps of history left out" if len(finding.times) and not gives_day else ""
        checks[finding.check] = "failed" if len(failing) else f"passed{in_history}"
        values = values.mask(values.index.isin(finding.times))
    values = values[~values.index.duplicated()]
    gaps = values.isna().to_numpy()
    short = gaps & (run_lengths(gaps) * (step / HOUR) <= source.max_gap_h + 1e-9)
    values = values.mask(short, values.interpolate(limit_direction="both"))
    filled = in_day(values.index[short])

    planned = resample(values, step, planned_at, window.step) if gives_day and not problems else None
    if planned is not None and np.isnan(planned).any():  # a short gap beside rejected values
        lacking = spans(window.times[np.isnan(planned)], window.step, window.timezone)
        planned, problems = None, [f"{source.label}: {column} fails the completeness check from {lacking}"]
    history = pd.Series(resample(values, step, past_at, window.step), index=window.past_times)
    if basis == "observations":
        history = history.where(history.index + window.step <= window.known_at)
    return Offer(
        **offer,
        planned=planned,
        history=history,
        problems=failure if failure and planned is None else problems,
        filled=[spans(filled, step, window.timezone)] if len(filled) and planned is not None else [],
        checks=checks,
    )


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
