"""What a site measured over a range of past days, read and checked once for the whole range."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.record import Forecasts, remembered_days
from mgmodel.simulation.plant.operation import fitting_minutes
from mgmodel.site import Site
from mgmodel.timeseries.clock import day_steps
from tasks.inputs.acquire.ingest import Delivery, deliver
from tasks.inputs.check.checked_series import check_delivery
from tasks.inputs.check.cleaning import spans
from tasks.inputs.forecast.issued_forecasts import issued_forecasts
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import SiteFiles
from tasks.live.posted import with_posted
from tasks.runtime.workspace import Workspace


def measured_over(workspace: Workspace, files: SiteFiles, first: date, last: date) -> tuple[pd.DataFrame, list[str]]:
    """The site's series on these days and over the history before them, and why any feed could not be fetched.

    What is missing or fails a check is NaN. For each step, the first source that has it is used.
    """
    horizon = _horizon(files, first, last, remembered_days(files.site))
    deliveries = with_posted(workspace, files, horizon, _deliveries(workspace, files, horizon))
    failures = [f"{each.source.label} could not be fetched: {each.failure}" for each in deliveries if each.failure]
    return _checked(files, deliveries, horizon), failures


def detail_over(workspace: Workspace, files: SiteFiles, first: date, last: date) -> pd.DataFrame | None:
    """The same days at the step of the finest source, or None if none is finer than the site's step."""
    site = files.site
    deliveries = _deliveries(workspace, files, _horizon(files, first, last, 0))
    rows = [each.rows[each.rows["variable"].isin(files.columns)] for each in deliveries if each.basis == "observations"]
    steps = [pd.Timedelta(minutes=each["minutes"].median()) for each in rows if len(each)]
    minutes = min((fitting_minutes(site, step) for step in steps), default=site.step_minutes)
    if minutes == site.step_minutes:
        return None
    finer = replace(files, site=site.model_copy(update={"step_minutes": minutes}))
    return _checked(finer, deliveries, _horizon(finer, first, last, 0))


def _horizon(files: SiteFiles, first: date, last: date, days_before: int) -> Horizon:
    """As seen from the next day, the whole range is history."""
    site, after = files.only_observations().site, last + timedelta(days=1)
    if not (horizon := Horizon.of(site, last)).is_past:
        raise InputError(f"{last} is not over yet, so it cannot be replayed")
    times = day_steps(after, site.timezone, site.step_minutes)[:1]
    return replace(horizon, day=after, times=times, known_at=times[0], history_days=(after - first).days + days_before)


def _deliveries(workspace: Workspace, files: SiteFiles, horizon: Horizon) -> list[Delivery]:
    return [
        deliver(workspace, files.site.name, source, files.place_of(source), horizon, files.file_of(source))
        for source in files.only_observations().site.inputs.sources
        if source.provides.keys() & set(files.columns)
    ]


def _checked(files: SiteFiles, deliveries: list[Delivery], horizon: Horizon) -> pd.DataFrame:
    site, measured = files.site, pd.DataFrame(index=horizon.past_times, columns=files.columns, dtype=float)
    for delivery in deliveries:
        for checked in check_delivery(delivery, horizon, files.ranges) if delivery.basis == "observations" else ():
            if checked.column in measured:
                measured[checked.column] = measured[checked.column].fillna(checked.history)
    for column in site.inputs.daily_profiles.keys() & set(files.columns):
        hours = horizon.past_times.tz_convert(site.timezone).hour
        measured[column] = pd.Series(site.inputs.daily_profiles[column]).to_numpy(dtype=float)[hours]
    return measured


def outside_forecasts(workspace: Workspace, files: SiteFiles, start: pd.Timestamp, end: pd.Timestamp) -> Forecasts:
    """The forecasts that became available between two moments. There are none if every source is of observations."""
    observations = files.only_observations().site.inputs.sources
    if all(source in observations for source in files.sources):
        return []
    return issued_forecasts(workspace, files, start, end)


def why_incomplete(site: Site, measured: pd.DataFrame, day: date) -> str | None:
    """What a day lacks for a replay, if anything."""
    gaps = measured.reindex(day_steps(day, site.timezone, site.step_minutes)).isna()
    if not gaps.any(axis=None):
        return None
    when = spans(gaps.index[gaps.any(axis=1)], pd.Timedelta(minutes=site.step_minutes), site.timezone)
    return f"there are no observations of {', '.join(gaps.columns[gaps.any()])} that pass the checks from {when}"
