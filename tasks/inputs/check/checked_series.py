"""What a source can offer for each series, once it is checked and on the site's steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mgmodel.forecasting.runs import Runs, seconds
from mgmodel.plant.plausible_ranges import Range
from mgmodel.plant.sky import resample_irradiance
from mgmodel.site.inputs import Source
from mgmodel.timeseries.resampling import resample, same_clock_time
from tasks.inputs.acquire.ingest import Delivery
from tasks.inputs.check.cleaning import on_finest_step, slightly_negative, spans
from tasks.inputs.check.screening import screen
from tasks.inputs.horizon import Horizon
from tasks.inputs.sources import feeds
from tasks.inputs.sources.base import HOUR


@dataclass(frozen=True, eq=False)
class CheckedSeries:
    """One source's offer of one series."""

    source: Source
    column: str
    basis: str  # the delivery's, or "last forecast"
    applies: bool
    history: pd.Series  # over the steps before the plan; what fails a check is a gap
    planned: np.ndarray | None = None  # over the steps to plan, if it is complete and passes
    ends_before_day: bool = False  # its observations do
    problems: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    checks: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # sentences on what was mended or left out
    place: tuple[float, float] | None = None
    failure: str | None = None  # why its feed could not be fetched
    outage: np.ndarray | None = None  # which steps of the history were left out as a blackout or a dead meter
    interpolated: np.ndarray | None = None  # which steps of the history had a gap filled
    measured: pd.Series | None = None  # observations to learn from: hourly, and with no gap filled
    runs: Runs | None = None  # every forecast that the plan may see
    members: np.ndarray | None = None  # of an ensemble, over the steps to plan

    @property
    def delay_h(self) -> float:
        """How long after its interval an observation becomes known."""
        return self.source.delay_h or (feeds()[self.source.feed].delay_h if self.source.feed else 0.0)

    def source_times(self, times: pd.DatetimeIndex, horizon: Horizon) -> pd.DatetimeIndex:
        """The source's own times that stand for the site's."""
        return same_clock_time(times, horizon.timezone, self.source.clock) if self.source.clock else times

    def on_steps(self, values: pd.Series, step: pd.Timedelta, times: pd.DatetimeIndex, horizon: Horizon) -> np.ndarray:
        """The source's values as means over those of the site's steps."""
        starts = self.source_times(times, horizon)
        if self.column == "irradiance_w_m2" and self.place:
            return resample_irradiance(values, step, starts, horizon.step, self.place)
        return resample(values, step, starts, horizon.step)


def check_delivery(
    delivery: Delivery, horizon: Horizon, ranges: Mapping[str, Range], held: pd.DataFrame | None = None
) -> list[CheckedSeries]:
    """`ranges` names the series that are wanted, each with the values that it may take. `held` is from `held_back`."""
    all_checked, source = [], delivery.source
    for column in (column for column in source.provides if column in ranges):
        blank = CheckedSeries(
            source,
            column,
            delivery.basis,
            delivery.applies,
            pd.Series(np.nan, index=horizon.past_times),
            place=delivery.place,
            failure=delivery.failure,
        )
        checked = _check_series(blank, delivery.rows, horizon, ranges[column], held)
        if checked.planned is None and delivery.failure:
            checked = replace(checked, problems=[f"{source.label} could not be fetched: {delivery.failure}"])
        if delivery.basis != "observations":
            checked = replace(checked, runs=_runs(delivery, column, ranges[column]))
        if column in delivery.members and checked.planned is not None:
            checked = replace(checked, members=_members(checked, delivery.members[column], horizon))
        all_checked.append(checked)
        for rows in delivery.last_forecasts if checked.planned is None else ():
            earlier = _check_series(replace(blank, basis="last forecast"), rows, horizon, ranges[column], None)
            if earlier.planned is not None:
                all_checked.append(earlier)
                break
    return all_checked


def _check_series(
    blank: CheckedSeries, rows: pd.DataFrame, horizon: Horizon, allowed: Range, held: pd.DataFrame | None
) -> CheckedSeries:
    source, column, is_measured = blank.source, blank.column, blank.basis == "observations"
    gives_day, is_output = not is_measured or horizon.hindsight, is_measured and column.endswith("_available_kw")
    rows = rows[(rows["variable"] == column) & (gives_day | (rows["time"] < horizon.known_at))]
    rows = rows[is_output | (rows["time"] >= horizon.span[0])]
    if rows.empty:
        when = (
            f"from {spans(horizon.times, horizon.step, horizon.timezone)}"
            if gives_day
            else f"in the {horizon.history_days} days before {horizon.day}"
        )
        problem = f"{source.label}: {column} has no values {when}"
        return replace(blank, problems=[problem], checks={"completeness": "failed"})

    planned_at = blank.source_times(horizon.times, horizon)
    day = (planned_at.min(), planned_at.max() + horizon.step) if gives_day else None
    found = screen(rows, source, allowed, blank.place, horizon, day, held, is_measured=is_measured)
    past_times, step = horizon.past_times, found.step
    history = pd.Series(blank.on_steps(found.values, step, past_times, horizon), index=past_times)
    checked = replace(blank, history=history, problems=found.problems, checks=found.checks, notes=found.notes)
    if is_measured:
        outage, interpolated = (
            resample(flags.astype(float), step, blank.source_times(past_times, horizon), horizon.step) > 0
            for flags in (found.outage, found.interpolated)
        )
        hours = pd.date_range(found.values.index[0].floor("h"), horizon.known_at.floor("h"), freq="h", inclusive="left")
        checked = replace(
            checked,
            history=history.where(history.index + horizon.step <= horizon.known_at),
            ends_before_day=bool(rows.loc[rows["value"].notna(), "time"].max() < planned_at.min()),
            outage=outage,
            interpolated=interpolated,
            measured=pd.Series(resample(found.measured, step, hours, HOUR), index=hours),
        )
    if found.problems or not gives_day:
        return checked
    planned = blank.on_steps(found.values, step, horizon.times, horizon)
    if np.isnan(planned).any():  # a short gap that adjoins rejected values
        lacking = spans(horizon.times[np.isnan(planned)], horizon.step, horizon.timezone)
        problem = f"{source.label}: {column} fails the completeness check from {lacking}: no usable value is near"
        return replace(checked, problems=[problem])
    return replace(checked, planned=planned, filled=found.filled)


def _runs(delivery: Delivery, column: str, allowed: Range) -> Runs | None:
    """The source's forecasts, less any value out of range. Those without an issue time were always at hand."""
    rows = delivery.versions
    if rows is None:
        rows = delivery.rows.assign(available_at=pd.Timestamp(0, tz="UTC"))
    rows = rows[rows["variable"] == column]
    if rows.empty:
        return None
    rows, step, _ = on_finest_step(rows)
    values = rows["value"].to_numpy() * delivery.source.provides[column].scale
    values = np.where(slightly_negative(values, column, allowed), 0.0, values)
    values = np.where((values >= allowed[0]) & (values <= allowed[1]), values, np.nan)
    return Runs.of(seconds(rows["time"]), seconds(rows["available_at"]), values, int(step.total_seconds()))


def _members(checked: CheckedSeries, hourly: pd.DataFrame, horizon: Horizon) -> np.ndarray | None:
    scale = checked.source.provides[checked.column].scale
    members = np.array([checked.on_steps(scale * member, HOUR, horizon.times, horizon) for _, member in hourly.items()])
    return None if np.isnan(members).any() else members
