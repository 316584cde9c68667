"""What a site measured over a range of past days, read and checked once for the whole range."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.record import Forecasts, remembered_days
from mgmodel.site import Site
from mgmodel.timeseries.clock import day_steps
from tasks.inputs.checked_series import check_delivery
from tasks.inputs.cleaning import spans
from tasks.inputs.horizon import Horizon
from tasks.inputs.ingest import deliver
from tasks.inputs.issued_forecasts import issued_forecasts
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace


def measured_over(workspace: Workspace, files: SiteFiles, first: date, last: date) -> tuple[pd.DataFrame, list[str]]:
    """The site's series on these days and over the history before them, and why any feed could not be fetched.

    What is missing or fails a check is NaN. For each step, the first source that has it is used.
    """
    site, observed = files.site, files.only_observations()
    if not Horizon.of(site, last).is_past:
        raise InputError(f"{last} is not over yet, so it cannot be replayed")
    after = last + timedelta(days=1)  # as seen from the next day, the whole range is history
    times = day_steps(after, site.timezone, site.step_minutes)[:1]
    days = (after - first).days + remembered_days(site)
    horizon = replace(Horizon.of(observed.site, last), day=after, times=times, known_at=times[0], history_days=days)

    measured, failures = pd.DataFrame(index=horizon.past_times, columns=files.columns, dtype=float), []
    for source in observed.site.inputs.sources:
        if not source.provides.keys() & set(files.columns):
            continue
        delivery = deliver(workspace, site.name, source, files.place_of(source), horizon, files.file_of(source))
        if delivery.failure:
            failures.append(f"{source.label} could not be fetched: {delivery.failure}")
        for checked in check_delivery(delivery, horizon, files.ranges) if delivery.basis == "observations" else ():
            if checked.column in measured:
                measured[checked.column] = measured[checked.column].fillna(checked.history)
    for column in site.inputs.daily_profiles.keys() & set(files.columns):
        hours = horizon.past_times.tz_convert(site.timezone).hour
        measured[column] = pd.Series(site.inputs.daily_profiles[column]).to_numpy(dtype=float)[hours]
    return measured, failures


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
