"""A table's times as UTC. Whatever could be read in two ways is refused, with the setting that resolves it."""

import re

import numpy as np
import pandas as pd

from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.dates import DAY_S
from mgmodel.files.tables.layout.time_columns import time_columns
from mgmodel.files.tables.times.stamps import Stamps, read_stamps

_SECOND, _HOUR = pd.Timedelta(seconds=1), pd.Timedelta(hours=1)
_EUROPEAN_CLOCKS = {"wet/west": "Europe/Lisbon", "cet/cest": "Europe/Brussels", "eet/eest": "Europe/Athens"}
_OTHER_ZONE = setting("timezone", "the clock that the file uses")


def time_headers(table: Table, options: ReadOptions) -> list[str]:
    """The column with the times, or those with their parts."""
    return time_columns(table, options).headers


def parse_times(table: Table, options: ReadOptions, groups: pd.Series | None = None) -> pd.Series:
    """The times by line number, NaT where `repeated_hour` drops one. `groups` tells series apart in a long table."""
    stamps = read_stamps(table, options)
    _refuse(stamps, np.full(len(stamps.days), not stamps.have_year), "is a guess, as the date has no year")
    if options.stamps is None and stamps.are_numbered:
        message = f"comes from hours numbered 1 to 24, which may mark either end; {setting('stamps', 'end or start')}"
        _refuse(stamps, stamps.seconds == DAY_S, message)
    return in_utc(stamps, options, groups)


def in_utc(
    stamps: Stamps,
    options: ReadOptions,
    groups: pd.Series | None = None,
    is_empty: np.ndarray | bool = False,
    notes: list[str] | None = None,
) -> pd.Series:
    """The stamps as UTC times. A row that `is_empty` may lie in the hour that the clock skips, and is then NaT.

    Other stamps in that hour are mended only where there are `notes` to add that to.
    """
    is_local = np.isnan(stamps.offsets_s)
    times = (stamps.wall - np.nan_to_num(stamps.offsets_s).astype("timedelta64[s]")).dt.tz_localize("UTC")
    if not is_local.any():
        _refuse(stamps, stamps.seconds > DAY_S, "lies past 24:00 of the row's day")
        return times
    timezone = zone_of(stamps, options)
    return times.mask(is_local, _on_clock(stamps, timezone, options, groups, is_empty, notes))


def zone_of(stamps: Stamps, options: ReadOptions) -> str:
    """The clock of the times that have no offset, as their header or else the setting names it."""
    said = " ".join(stamps.columns.headers).lower().replace("_", " ")
    if re.search(r"\b(utc|gmt)\b(?!\s*[-+]\s*\d)", said):
        return "UTC"
    named = next((zone for words, zone in _EUROPEAN_CLOCKS.items() if words in said), None)
    if fixed := re.search(r"\b(?:utc|gmt)\s*([-+])\s*(0?\d|1[0-2])(?::?00)?(?![\d:.])", said):
        named = f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{int(fixed[2])}"  # these names have the sign reversed
    if not (timezone := options.timezone or named):
        remedy = setting("timezone", "one such as Atlantic/Canary or UTC")
        _refuse(stamps, np.isnan(stamps.offsets_s), f"has no time zone; {remedy}")
    return str(timezone)


def _on_clock(
    stamps: Stamps,
    timezone: str,
    options: ReadOptions,
    groups: pd.Series | None,
    is_empty: np.ndarray | bool,
    notes: list[str] | None,
) -> pd.Series:
    wall = stamps.wall.where(np.isnan(stamps.offsets_s))
    earlier, later = _both_readings(wall, timezone)
    counted = pd.Series(pd.NaT, wall.index, earlier.dtype)
    if options.stamps == "end":
        counted = _counted_from_midnight(stamps, timezone, is_skipped=earlier.isna() & wall.notna())
        # An interval that ends as the clock changes may be stamped by the clock that it ran on.
        by_old_clock = _both_readings(wall - _SECOND, timezone)[0] + _SECOND
        is_twice = wall.duplicated(keep=False) & (by_old_clock < earlier) if groups is None else False
        earlier, later = earlier.mask(earlier.isna() | is_twice, by_old_clock), later.fillna(by_old_clock)
    by_clock = wall.notna() & counted.isna()

    late = f"lies past 24:00 of a day that has no 25 hours in {timezone}; {_OTHER_ZONE}, and `stamps` to end"
    _refuse(stamps, by_clock & (stamps.seconds > DAY_S), late)
    is_skipped = by_clock & earlier.isna() & ~np.asarray(is_empty)
    if is_skipped.any() and notes is not None:
        mended = _from_skipped_hour(wall, is_skipped, timezone, options, notes)
        earlier, later, is_skipped = (
            earlier.fillna(mended),
            later.fillna(mended),
            is_skipped & ~wall.index.isin(mended.index),
        )
    skipped = f"does not exist in {timezone}, whose clock skips it; {_OTHER_ZONE}"
    _refuse(stamps, is_skipped, skipped if notes is None else f"{skipped}, or {setting('skipped_hour', 'drop')}")
    repeated = by_clock & (earlier < later)
    marked = f"is marked as a repeated hour, which it is not in {timezone}; {_OTHER_ZONE}"
    _refuse(stamps, by_clock & (stamps.folds > 0) & ~repeated, marked)
    are_whole_days = not stamps.seconds.any()  # a day begins at the first of two midnights
    unmarked = repeated & (stamps.folds == 0) & (not are_whole_days)
    if options.repeated_hour is None:
        choices = setting("repeated_hour", "file-order or drop")
        _refuse(
            stamps, unmarked, f"is ambiguous: the clock in {timezone} repeats that hour; give offsets, or {choices}"
        )

    keys = pd.DataFrame({"wall": wall, "group": 0 if groups is None else groups})[unmarked]
    is_newest_first = groups is None and len(wall) > 2 and (wall.diff() < pd.Timedelta(0)).mean() > 0.9
    seen_before = keys.duplicated(keep="last" if is_newest_first else "first").reindex(wall.index, fill_value=False)
    times = later.where((stamps.folds == 2) | seen_before, earlier)
    return times.mask(unmarked & (options.repeated_hour == "drop")).where(by_clock, counted)


def _from_skipped_hour(
    wall: pd.Series, is_skipped: pd.Series, timezone: str, options: ReadOptions, notes: list[str]
) -> pd.Series:
    """The times of those stamps in the skipped hour that are a slip of the meter's, or NaT to leave one out.

    A file that fills both that hour and the next is on another clock altogether, so its rows are not among them.
    """
    mended = []
    for day, skipped in wall[is_skipped].groupby(wall[is_skipped].dt.normalize()):
        after = wall[~is_skipped & wall.between(skipped.min(), day + 48 * _HOUR)].min()
        is_on_grid = (skipped == skipped.dt.floor("5min")).all()
        is_late_change = is_on_grid and after > skipped.max() + _HOUR
        is_one_too_many = len(skipped) == 1 and (wall == skipped.iloc[0] - _HOUR / 4).any() and is_on_grid
        by_old_clock = skipped.dt.tz_localize(timezone, nonexistent=-_HOUR).dt.tz_convert("UTC") + _HOUR
        what = f"the clock in {timezone} skips {skipped.iloc[0]:%Y-%m-%d %H:%M}, so the rows in that hour are"
        if is_late_change and not options.skipped_hour:
            mended.append(by_old_clock)
            notes.append(f"{what} taken for an hour later: {len(skipped)}")
        elif is_one_too_many or options.skipped_hour:
            mended.append(by_old_clock.where(by_old_clock.isna()))
            notes.append(f"{what} left out: {len(skipped)}")
    return pd.concat(mended) if mended else pd.Series(dtype="datetime64[us, UTC]")


def _both_readings(wall: pd.Series, timezone: str) -> tuple[pd.Series, pd.Series]:
    """The first and the last moment at which the clock shows each time; NaT if it never does."""
    one, other = (
        wall.dt.tz_localize(timezone, ambiguous=np.full(len(wall), summer), nonexistent="NaT").dt.tz_convert("UTC")
        for summer in (True, False)
    )
    return one.where(one <= other, other), other.where(one <= other, one)


def _counted_from_midnight(stamps: Stamps, timezone: str, is_skipped: pd.Series) -> pd.Series:
    """The times of days whose hours are numbered 1 to 23 or 1 to 25, in spite of a clock change; NaT on other days."""
    wall = stamps.wall
    days, seconds = pd.Series(stamps.days, wall.index).dt.as_unit("us"), pd.Series(stamps.seconds, wall.index)
    is_short = is_skipped & (wall + _HOUR).isin(wall) if is_skipped.any() else is_skipped
    odd = days.isin(days[is_short | (seconds > DAY_S)])
    days, seconds = days[odd], seconds[odd]
    midnight, next_midnight = (_midnight(day, timezone) for day in (days, days + 24 * _HOUR))
    times = midnight + pd.to_timedelta(seconds, unit="s")
    fits = (times <= next_midnight).groupby(days).transform("all").astype(bool)
    return times[fits].dt.as_unit("us").reindex(wall.index)


def _midnight(days: pd.Series, timezone: str) -> pd.Series:
    first = np.ones(len(days), dtype=bool)
    return days.dt.tz_localize(timezone, ambiguous=first, nonexistent="shift_forward").dt.tz_convert("UTC")


def _refuse(stamps: Stamps, where: pd.Series | np.ndarray, message: str) -> None:
    for line in stamps.table.cells.index[np.asarray(where) & ~np.isnat(stamps.days)][:1]:
        raise stamps.table.error(line, stamps.columns.headers[-1], f"{stamps.wall[line]:%Y-%m-%d %H:%M} {message}")
