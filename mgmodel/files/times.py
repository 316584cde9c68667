"""A table's times as UTC. Whatever could be read in two ways is refused, with the setting that resolves it."""

import re
from collections.abc import Callable
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files import dates
from mgmodel.files.limits import YEARS
from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.table import Table, plain
from mgmodel.files.text import shown

Parsed = TypeVar("Parsed")
_CLOCK_WORDS = {"time", "hour", "hora", "clock"}


class Clock(NamedTuple):
    seconds: int
    offset_s: float  # NaN if the cell has none
    fold: int  # 1 for REE's hour `A`, 2 for `B`, otherwise 0


def time_headers(table: Table, options: ReadOptions) -> list[str]:
    """The column with the times, or those with the date and the clock time."""
    first_row = table.cells.iloc[0]
    dated = [header for header, cell in first_row.items() if dates.looks_like_date(cell)]
    if options.time_column:
        if plain(options.time_column) not in table.keys:
            raise InputError(f"{table.name}: it has no column {options.time_column!r}, only {list(table.cells)}")
        dated = [table.keys[plain(options.time_column)]]
    elif "time" in table.keys and table.keys["time"] in dated:
        dated = [table.keys["time"]]
    if len(dated) > 1:
        dated = [header for header in dated if not first_row[header].isdigit()] or dated  # 20160503 may be a number
    if len(dated) > 1:
        raise InputError(f"{table.name}: several columns hold dates; {setting('time_column', ' or '.join(dated))}")
    clocks = [
        header
        for header, cell in first_row.items()
        if header not in dated and re.fullmatch(dates.CLOCK, cell.lower())
        if ":" in cell or plain(header).split("_")[0] in _CLOCK_WORDS
    ]
    whole_days = table.cells[dated[0]].str.fullmatch(r"[^:]+?([T ]0?0:00(:00)?)?").all()
    return [*dated, *clocks[:1]] if whole_days else dated


def parse_times(table: Table, options: ReadOptions, groups: pd.Series | None = None) -> pd.Series:
    """The times by line number, NaT where `repeated_hour` drops one. `groups` tells series apart in a long table."""
    date_header, *clock_header = headers = time_headers(table, options)
    stamps = table.cells[date_header].str.lower().str.extract(dates.STAMP)
    for line in stamps.index[stamps["date"].isna()][:1]:
        raise table.error(line, date_header, f"{shown(table.cells.at[line, date_header])} is not a date and time")
    clock_cells = table.cells[clock_header[0]].str.lower() if clock_header else stamps["clock"].fillna("0:00")
    if options.stamps is None and clock_cells.eq("24").any() and not clock_cells.isin(["0", "00"]).any():
        message = f"hours are numbered 1 to 24, so they may mark either end; {setting('stamps', 'end or start')}"
        raise table.error(clock_cells.eq("24").idxmax(), headers[-1], message)

    day_first = _day_comes_first(table, date_header, stamps["date"], options)
    days = np.array(
        _each(table, date_header, stamps["date"], lambda cell: _day(cell, day_first)), dtype="datetime64[s]"
    )
    seconds, offsets_s, folds = np.array(_each(table, headers[-1], clock_cells, _clock)).T
    naive = pd.Series(days + seconds.astype("timedelta64[s]"), index=table.cells.index)

    has_offset = ~np.isnan(offsets_s)
    times = (naive - np.nan_to_num(offsets_s).astype("timedelta64[s]")).dt.tz_localize("UTC")
    if not has_offset.all():
        says_utc = any(
            re.search(r"\b(utc|gmt)\b(?!\s*[-+]\s*\d)", header.lower().replace("_", " ")) for header in headers
        )
        local = _Local(table, headers[-1], naive[~has_offset], folds[~has_offset], groups)
        times[~has_offset] = local.in_utc("UTC" if says_utc else options.timezone, options)
    return times.dt.as_unit("us")


def _each(table: Table, header: str, cells: pd.Series, parse: Callable[[str], Parsed]) -> np.ndarray:
    """Parse each distinct cell once: ten years have few distinct dates and clock times."""
    codes, distinct = pd.factorize(cells)
    parsed = []
    for cell in distinct:
        try:
            parsed.append(parse(cell))
        except ValueError as error:
            line = cells.eq(cell).idxmax()
            raise table.error(line, header, f"{shown(table.cells.at[line, header])} is not a time: {error}") from None
    return np.array(parsed)[codes]


def _day_comes_first(table: Table, header: str, cells: pd.Series, options: ReadOptions) -> bool:
    if options.date_order:
        return options.date_order == "day-first"
    parts = cells.drop_duplicates().str.extract(f"^{dates.YEAR_LAST}$").dropna().astype(int)
    if (parts[0] > 12).any() or (parts[1] > 12).any():
        return bool((parts[0] > 12).any())
    for line in parts.index[parts[0] != parts[1]][:1]:
        remedy = setting("date_order", "day-first or month-first")
        raise table.error(line, header, f"{shown(cells[line])} is ambiguous between day and month; {remedy}")
    return True


def _day(cell: str, day_first: bool) -> date:
    for pattern, order in (
        (dates.YEAR_FIRST, "ymd"),
        (dates.COMPACT, "ymd"),
        (dates.YEAR_LAST, "dmy" if day_first else "mdy"),
        (dates.DAY_NAME_YEAR, "dmy"),
        (dates.NAME_DAY_YEAR, "mdy"),
    ):
        if match := re.fullmatch(pattern, cell):
            part = dict(zip(order, match.groups(), strict=True))
            break
    year = int(part["y"])
    if len(part["y"]) == 2:
        year += 2000 if year < 70 else 1900
    if year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    return date(year, dates.MONTHS.get(part["m"][:3]) or int(part["m"]), int(part["d"]))


def _clock(cell: str) -> Clock:
    match = re.fullmatch(dates.CLOCK, cell)
    if not match:
        raise ValueError("write the clock time like 13:30 or 13:30:00+01:00")
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("with AM or PM, the hour runs from 1 to 12")
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * int(match["minute"] or 0) + int(match["second"] or 0)
    if seconds > 24 * 3600:
        raise ValueError("a day ends at 24:00")
    offset_s = 0.0 if match["zone"] else np.nan
    if match["offset"]:
        digits = match["offset"][1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        offset_s = (3600 * int(hours) + 60 * int(minutes)) * (-1 if match["offset"][0] == "-" else 1)
    return Clock(seconds, offset_s, " ab".index(match["fold"] or " "))


class _Local(NamedTuple):
    """Times without an offset."""

    table: Table
    header: str
    naive: pd.Series
    folds: np.ndarray
    groups: pd.Series | None

    def refuse(self, where: pd.Series, message: str) -> None:
        for line in self.naive.index[where][:1]:
            raise self.table.error(line, self.header, f"{self.naive[line]:%Y-%m-%d %H:%M} {message}")

    def in_utc(self, timezone: str | None, options: ReadOptions) -> pd.Series:
        if timezone is None:
            self.refuse(
                self.naive.notna(), f"has no time zone; {setting('timezone', 'one such as Atlantic/Canary or UTC')}"
            )
        earlier, later = (
            self.naive.dt.tz_localize(
                timezone, ambiguous=np.full(len(self.naive), summer), nonexistent="NaT"
            ).dt.tz_convert("UTC")
            for summer in (True, False)
        )
        earlier, later = earlier.where(earlier <= later, later), later.where(earlier <= later, earlier)
        other_zone = setting("timezone", "the clock that the file uses")
        self.refuse(earlier.isna(), f"does not exist in {timezone}, whose clock skips it; {other_zone}")
        repeated = earlier != later
        self.refuse(
            (self.folds > 0) & ~repeated, f"is marked as a repeated hour, which it is not in {timezone}; {other_zone}"
        )
        unmarked = repeated & (self.folds == 0)
        if options.repeated_hour is None:
            choices = setting("repeated_hour", "file-order or drop")
            self.refuse(
                unmarked, f"is ambiguous: the clock in {timezone} repeats that hour; give offsets, or {choices}"
            )
        keys = [self.naive] if self.groups is None else [self.naive, self.groups[self.naive.index]]
        is_second = (self.folds == 2) | (unmarked & (self.naive.groupby(keys).cumcount() > 0))
        return later.where(is_second, earlier).mask(unmarked & (options.repeated_hour == "drop"))
