"""The journal's means over steps, from readings that come at any pace, or only when a value changes."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean

import numpy as np
import pandas as pd

from mgmodel.site import Site
from mgmodel.timeseries.held_readings import held_means

_DAY_S = 86_400


def renew_means(database: sqlite3.Connection, site: Site, changed: Iterable[tuple[str, int]]) -> None:
    """Work out the means again where readings have come or gone. `changed` has each series with its step's start."""
    length_s, groups = 60 * site.step_minutes, defaultdict(set)
    for series, step_s in changed:
        groups[series, step_s // _DAY_S].add(step_s)
    for (series, _), steps_s in groups.items():
        query = "select step_s, time_s, value from samples where series = ? and step_s between ? and ?"
        rows = database.execute(query, [series, min(steps_s) - 2 * length_s, max(steps_s) + length_s]).fetchall()
        means = _means(site, series, rows)
        for step_s in steps_s - means.keys():
            database.execute("delete from means where step_s = ? and series = ?", [step_s, series])
        # A new reading also shows how long the last one of the step before held.
        renewed = means.keys() & {step_s - lag_s for step_s in steps_s for lag_s in (0, length_s)}
        entries = [(step_s, series, site.step_minutes, means[step_s]) for step_s in renewed]
        database.executemany("replace into means values (?, ?, ?, ?)", entries)


def table_of_means(rows: list[tuple[int, str, float]]) -> pd.DataFrame:
    """A row for each step and a column for each series. Every replan needs it, and `pivot` is many times slower."""
    steps_s, places = np.unique(np.array([row[0] for row in rows], dtype=np.int64), return_inverse=True)
    columns = {series: number for number, series in enumerate(sorted({row[1] for row in rows}))}
    values = np.full((len(steps_s), len(columns)), np.nan)
    values[places, [columns[row[1]] for row in rows]] = [row[2] for row in rows]
    return pd.DataFrame(values, pd.Index(steps_s, name="time"), list(columns))


def _means(site: Site, series: str, rows: list[tuple[int, int, float]]) -> dict[int, float]:
    """Of each step that has a reading."""
    by_step = defaultdict(list)
    for step_s, _, value in rows:
        by_step[step_s].append(value)
    plain = {step_s: fmean(values) for step_s, values in by_step.items()}
    # Only a meter's reading holds until the next. What comes from states tells of the time before it.
    is_metered = series in site.power_columns or series in site.needed_columns()
    if not is_metered or all(step_s == time_s for step_s, time_s, _ in rows):
        return plain
    step = pd.Timedelta(minutes=site.step_minutes)
    first, last = pd.to_datetime([min(plain), max(plain)], unit="s", utc=True)
    table = pd.DataFrame([row[2] for row in rows], pd.to_datetime([row[1] for row in rows], unit="s", utc=True))
    held = held_means(table, pd.date_range(first, last, freq=step), step)[0].dropna()
    return plain | {step_s: value for start, value in held.items() if (step_s := int(start.timestamp())) in plain}
