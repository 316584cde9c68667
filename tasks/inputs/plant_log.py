"""What a plant did over a range of past days, by its own log: its engines' output, its stores' levels and its fuel."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.site import Site
from mgmodel.site.inputs import ALL_ENGINES_COLUMN, FUEL_COLUMN, Source
from mgmodel.site.storage import Storage
from mgmodel.timeseries.clock import day_start, day_steps, days_between
from mgmodel.timeseries.resampling import resample
from tasks.inputs.acquire.ingest import deliver
from tasks.inputs.check.cleaning import on_axis
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

_DAYS_AROUND = 120  # a file is read this far beyond the range, to find the deliveries before and after it
_DAILY_LOG_GAP_DAYS = 2  # entries that are usually further apart are deliveries
_IDLE_SHARE = 0.02  # of its rating: what a stopped engine's meter may show, above or below zero
_HIGHEST_SHARE = 1.25  # of its rating: no machine gives more, so such a value is a meter's fault


def logged_over(workspace: Workspace, files: SiteFiles, first: date, last: date) -> PlantLog:
    """The log of these days. For each step, the first source that has it is used."""
    site, step = files.site, pd.Timedelta(minutes=files.site.step_minutes)
    start, end = (day_start(day, site.timezone) for day in (first, last + timedelta(days=1)))
    edges = pd.date_range(start, end, freq=step, name="time", unit="us")
    times, days = edges[:-1], days_between(first, last)
    power_kw, running_share, levels = pd.DataFrame(index=times), pd.DataFrame(index=times), pd.DataFrame(index=edges)
    fuel_l = pd.Series(np.nan, index=days)
    notes: list[str] = []
    ratings_kw, stores = _engine_ratings_kw(site), _stores_by_level_column(site)

    for source in files.log_sources:
        all_rows = _stored_rows(workspace, files, source, first, last, notes)
        for column, terms in source.provides.items():
            rows, name = all_rows[all_rows["variable"] == column], f"{source.label}: {column}"
            rows = rows.drop_duplicates("time", keep=False)  # rows that disagree
            rows = rows.assign(value=rows["value"] * terms.scale)
            if rows.empty:
                notes.append(f"{name} has no values from {first} to {last}.")
                continue
            if column == FUEL_COLUMN:
                fuel_l = fuel_l.fillna(fuel_by_day(rows, site.timezone, name).reindex(days))
                continue
            values, own_step = on_axis(rows, None)
            values = values[~values.index.duplicated()][start - own_step : end + own_step]
            if store := stores.get(column):
                full = store.ratings[store.level_key]
                values = _possible(values * (full / 100 if column.endswith("_percent") else 1), full, name, notes)
                _fill(levels, store.name, _at_moments(values, own_step, edges))
                continue
            if rating_kw := ratings_kw.get(column):
                values = _possible(values, rating_kw, name, notes)
                values = values.mask(values < _IDLE_SHARE * min(rating_kw, *ratings_kw.values()), 0.0)
                _fill(running_share, column, resample(np.sign(values), own_step, times, step))
            _fill(power_kw, column, resample(values, own_step, times, step))
    return PlantLog(power_kw, running_share, levels, fuel_l, notes)


def _engine_ratings_kw(site: Site) -> dict[str, float]:
    each = {f"{unit.name}_kw": unit.max_kw for unit in site.diesel}
    return {ALL_ENGINES_COLUMN: sum(each.values())} | each


def _stores_by_level_column(site: Site) -> dict[str, Storage]:
    return {column: store for store in site.storage for column in store.logged_level_columns}


def _stored_rows(
    workspace: Workspace, files: SiteFiles, source: Source, first: date, last: date, notes: list[str]
) -> pd.DataFrame:
    """The source's rows in the store, once that is up to date."""
    site, margin = files.site, timedelta(days=_DAYS_AROUND if source.file else 0)
    after = last + timedelta(days=1) + margin
    times = day_steps(after, site.timezone, site.step_minutes)[:1]
    history_days = (after - first + margin).days
    horizon = replace(Horizon.of(site, last), day=after, times=times, history_days=history_days, learning_days=0)
    delivery = deliver(workspace, site.name, source, files.place_of(source), horizon, files.file_of(source))
    if delivery.basis != "observations":
        raise InputError(f"{source.label}: it holds a {delivery.basis}, so it cannot say what the plant did")
    if delivery.failure:
        notes.append(f"{source.label} could not be fetched: {delivery.failure}")
    notes += [f"{source.label}: {note}." for note in delivery.notes if "left out" in note]
    return delivery.rows


def _fill(table: pd.DataFrame, column: str, values: np.ndarray) -> None:
    table[column] = table[column].where(table[column].notna(), values) if column in table else values


def _possible(values: pd.Series, rating: float, name: str, notes: list[str]) -> pd.Series:
    """The values, with a gap for each one that an asset of this rating cannot have."""
    is_impossible = (values < -_IDLE_SHARE * rating) | (values > _HIGHEST_SHARE * rating)
    if is_impossible.any():
        notes.append(
            f"{name} is far outside its rating in {is_impossible.sum():,} of {values.count():,} rows, which are left "
            "out. Check the column's unit, and the rating in the site file."
        )
    return values.mask(is_impossible).clip(lower=0)


def _at_moments(values: pd.Series, step: pd.Timedelta, moments: pd.DatetimeIndex) -> np.ndarray:
    """A level at each moment, on the straight line between the two readings around it."""
    if values.empty:
        return np.full(len(moments), np.nan)
    places = np.asarray((moments - values.index[0]) / step)
    return np.interp(places, np.arange(len(values)), values.to_numpy(), left=np.nan, right=np.nan)


def fuel_by_day(rows: pd.DataFrame, timezone: str, name: str) -> pd.Series:
    """The litres burned on each day, from the log's first entry to its last."""
    for row in rows[rows["value"] < 0].head(1).itertuples():
        raise InputError(f"{name} is negative on {row.time.tz_convert(timezone):%Y-%m-%d}; give the litres burned")
    # An uneven log is stored by the hours of UTC, which may begin just before a local midnight.
    moments = rows["time"] + pd.to_timedelta(rows["minutes"].clip(upper=60) / 2, unit="min")
    entries = rows["value"].groupby(moments.dt.tz_convert(timezone).dt.tz_localize(None).dt.normalize()).sum()
    gaps_days = entries.index.to_series().diff().dt.days
    if len(entries) > 1 and entries.index.is_month_start.all():  # each row holds the month that it begins
        days = pd.date_range(entries.index[0], entries.index[-1] + pd.offsets.MonthEnd())
        by_day = entries.reindex(days.to_period("M").to_timestamp()).set_axis(days) / days.days_in_month
    elif gaps_days.median() > _DAILY_LOG_GAP_DAYS:  # each delivery replaces what was burned since the one before
        by_day = (entries / gaps_days).asfreq("D", method="bfill").iloc[1:]
    else:
        by_day = entries.asfreq("D", fill_value=0.0)
    return by_day.set_axis(pd.DatetimeIndex(by_day.index).date)
