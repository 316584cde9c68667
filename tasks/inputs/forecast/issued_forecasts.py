"""The forecasts of a range of time, each as it could have been made then. The sources are read and checked once."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.runs import seconds
from mgmodel.timeseries.clock import day_start, days_between, planning_moment
from tasks.inputs.check.checked_series import CheckedSeries
from tasks.inputs.check.cleaning import spans
from tasks.inputs.forecast.forecast_choice import DayInputs, FeedsDownError, choose_forecast
from tasks.inputs.forecast.learned_output import learned_outputs
from tasks.inputs.horizon import Horizon
from tasks.inputs.prepare import checked_sources, weather_view
from tasks.inputs.site_files import SiteFiles
from tasks.inputs.sources.base import DAY, HOUR
from tasks.runtime.workspace import Workspace

_REACH = 48 * HOUR


def issued_forecasts(
    workspace: Workspace, files: SiteFiles, start: pd.Timestamp, end: pd.Timestamp
) -> list[tuple[pd.Timestamp, pd.DataFrame]]:
    """The point forecast as of `start`, and then as of each run that became available up to `end`.

    A site without runs gets one at each planning time. A frame has the site's series on its steps, for 48 hours from
    its moment or as far as the site's forecasts reach. Its `attrs` hold the `origins` and the `degradation`. A moment
    for which nothing is usable is left out, unless that holds for all.
    """
    archive, forecasts, errors = Archive(workspace, files, start, end), [], []
    for moment in archive.moments():
        try:
            inputs = archive.inputs(archive.horizon_from(moment), with_past=False)
        except (InputError, FeedsDownError) as error:
            errors.append(error)
            continue
        frame = inputs.forecast.to_frame()
        frame.attrs = {"origins": inputs.origins, "degradation": inputs.degradation}
        forecasts.append((moment, frame))
    if not forecasts:
        raise errors[0]
    return forecasts


class Archive:
    """All that a site's sources held from `start` to `end`, to be wound back to any moment between."""

    def __init__(self, workspace: Workspace, files: SiteFiles, start: pd.Timestamp, end: pd.Timestamp) -> None:
        self.site, self.start, self.end = files.site, start.tz_convert("UTC"), end.tz_convert("UTC")
        self._view, self._columns = weather_view(files.site), files.columns
        whole = self._horizon(self.end)
        whole = replace(whole, history_days=whole.history_days + (self.end - self.start).ceil("D").days)
        self._all_checked = checked_sources(workspace, files, whole)[1]
        self._learned = learned_outputs(self._view, self._all_checked)

    def moments(self) -> list[pd.Timestamp]:
        """The start, and each later moment at which there was news."""
        zone, planning_time = self.site.timezone, self.site.operation.planning_time
        runs = [offer.runs.available_s for offer in self._all_checked if offer.runs and offer.basis == "forecast"]
        moments = list(pd.to_datetime(np.unique(np.concatenate([[0], *runs])), unit="s", utc=True).as_unit("us"))
        # Demand is forecast anew at least daily, also where runs are lacking.
        for day in days_between(self.start.date(), (self.end + 2 * DAY).date()):
            planned = planning_moment(day, zone, planning_time)
            if not any(planned - DAY < moment <= planned for moment in moments):
                moments.append(planned)
        return [self.start, *sorted(moment for moment in moments if self.start < moment <= self.end)]

    def horizon_from(self, moment: pd.Timestamp) -> Horizon:
        """The steps from that moment on, as far as the forecasts of the site's own series reach."""
        horizon = self._horizon(moment)
        for column in self._columns:
            offers = [offer for offer in self._all_checked if offer.column == column and offer.basis == "forecast"]
            gaps = [np.isnan(_as_forecast(offer, horizon, horizon.times)) for offer in offers]
            if reach := max((np.append(lacking, True).argmax() for lacking in gaps), default=0):
                horizon = replace(horizon, times=horizon.times[:reach])
        for output in self._learned.values():
            lacking = np.isnan(_as_forecast(output.first_weather, horizon, horizon.times))
            if reach := np.append(lacking, True).argmax():
                horizon = replace(horizon, times=horizon.times[:reach])
        return horizon

    def inputs(self, horizon: Horizon, *, with_past: bool = True) -> DayInputs:
        """The forecast of the horizon's steps from what was known at its moment."""
        offers = [_wound_back(offer, horizon) for offer in self._all_checked if offer.basis != "last forecast"]
        for offer in [offer for offer in offers if offer.failure and offer.basis == "forecast"]:
            if not np.isnan(planned := _as_forecast(offer, horizon, horizon.times)).any():
                offers.append(replace(offer, basis="last forecast", planned=planned, problems=[]))
        return choose_forecast(self._view, horizon, offers, self._learned, with_past=with_past)

    def _horizon(self, moment: pd.Timestamp) -> Horizon:
        day = moment.tz_convert(self.site.timezone).date()
        usual, midnight = Horizon.of(self.site, day, hindsight=False), day_start(day, self.site.timezone)
        first = midnight + (moment - midnight) // usual.step * usual.step
        times = pd.date_range(first, first + _REACH, freq=usual.step, inclusive="left", name="time", unit="us")
        return replace(usual, times=times, known_at=moment, is_past=moment < pd.Timestamp.now("UTC") - HOUR)


def _as_forecast(offer: CheckedSeries, horizon: Horizon, times: pd.DatetimeIndex) -> np.ndarray:
    """Those steps as last forecast by the horizon's moment, or a step of an earlier day by that many days before."""
    if offer.runs is None or not len(offer.runs.values):
        return np.full(len(times), np.nan)
    runs, starts_s = offer.runs, seconds(offer.source_times(times, horizon))
    first_s = starts_s.min() - (starts_s.min() - runs.times_s[0]) % runs.step_s
    axis_s = np.arange(first_s, starts_s.max() + 60 * horizon.step_minutes, runs.step_s)
    planned_s = seconds(offer.source_times(horizon.times[:1], horizon))[0]
    days_back = np.maximum(-((axis_s + runs.step_s - 1 - planned_s) // 86_400), 0)
    values = runs.as_of(seconds([horizon.known_at]) - 86_400 * days_back, axis_s)
    series = pd.Series(values, index=pd.to_datetime(axis_s, unit="s", utc=True))
    return offer.on_steps(series, pd.Timedelta(seconds=runs.step_s), times, horizon)


def _wound_back(offer: CheckedSeries, horizon: Horizon) -> CheckedSeries:
    """What the source could offer at the horizon's moment."""
    past_times, label = horizon.past_times, offer.source.label
    problems = [f"{label} could not be fetched: {offer.failure}"] if offer.failure else []
    if offer.basis != "observations":
        planned = _as_forecast(offer, horizon, horizon.times)
        if (lacking := np.isnan(planned)).any():
            when = spans(horizon.times[lacking], horizon.step, horizon.timezone)
            problems = problems or [f"{label}: {offer.column} has no values from {when}"]
        return replace(
            offer,
            history=pd.Series(_as_forecast(offer, horizon, past_times), index=past_times),
            planned=None if problems else planned,
            applies=offer.applies or not problems,
            problems=problems,
            members=None,
        )
    history = offer.history.reindex(past_times)
    history = history.where(past_times + horizon.step + offer.delay_h * HOUR <= horizon.known_at)
    # A gap that was still open at that moment was filled from a later reading.
    if offer.interpolated is not None:
        readings = history.mask(past_times.isin(offer.history.index[offer.interpolated]))
        history = history.where(readings.bfill().notna())
    outage = (
        None
        if offer.outage is None
        else past_times.isin(offer.history.index[offer.outage]) & (past_times < horizon.known_at)
    )
    notes = offer.notes if offer.history.index[-1] <= past_times[-1] else []
    return replace(offer, history=history, problems=problems, outage=outage, notes=notes)
