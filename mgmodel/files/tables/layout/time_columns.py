"""Which of a table's columns tell the time, and in what way."""

import re
from dataclasses import dataclass, field
from typing import Literal

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables import dates
from mgmodel.files.tables.cells.table import NO_DATED_ROWS, Table
from mgmodel.files.tables.units import split_unit
from mgmodel.files.tables.words import date_part, looks_like_number, names_end, names_start, names_time, plain
from mgmodel.files.text import shown

Spelling = Literal["text", "parts", "digits", "unix", "serial"]
_CLOCK_WORDS = {"time", "hour", "hora", "clock"}
_OTHER_TIME_WORDS = (
    r"(^|_)(duration|duracion|elapsed|in|on|run|running|runtime|uptime|hours|max|min|peak|sunrise|sunset)(_|$)"
)
_DURATION_UNIT = r"_(m|mins?|minutes|h|hrs?|s|secs?|seconds)$"
_ISSUE_WORDS = "issue|init|run"
_NO_NAME = {"column_1", "unnamed_0", "index"}
_DIGITS = dates.COMPACT + r"([01][0-9]|2[0-4])([0-5][0-9]){0,2}"  # as in 2026061509
UNIX_S = (3e8, 7e9)  # from 1979 to 2191
UNIX_TICKS_PER_S = (1, 1e3, 1e6, 1e9)
_SERIAL_DAYS = (29_000, 73_000)  # Excel's count of days, from 1979 to 2099


@dataclass(frozen=True)
class TimeColumns:
    """The headers of a table's times."""

    spelling: Spelling
    date: str  # of a date in parts, the day
    clock: str | None = None  # None where the date's cells hold the clock time too
    parts: dict[str, str] = field(default_factory=dict)  # by the part that they give, such as `month`

    @property
    def headers(self) -> list[str]:
        """All of them, with the clock's last."""
        parts = [header for header in self.parts.values() if header not in (self.date, self.clock)]
        return [*parts, self.date, *filter(None, [self.clock])]


def find_time_columns(table: Table, options: ReadOptions) -> TimeColumns | None:
    """The columns with the times, or None if there are none."""
    first_row = table.cells.iloc[0]
    parts = {part: header for header in reversed(list(table.cells)) if (part := date_part(header))}
    parts = {part: header for part, header in parts.items() if _is_part(part, first_row[header])}
    date = table.header_named(options.time_column) if options.time_column else _dated_column(table)
    if date is None and ({"month", "day"} <= parts.keys() or {"year", "day_of_year"} <= parts.keys()):
        day = parts["day" if {"month", "day"} <= parts.keys() else "day_of_year"]
        clock = parts.get("hour") or _clock_column(table, day) or parts.get("hhmm")
        return TimeColumns("parts", day, clock, _parts_in_use(parts, clock))

    timed = [header for header in table.cells if names_time(header) and split_unit(header)[1] is None]
    date = date or next((header for header in timed if _numeric_spelling(table, header)), None)
    first = table.cells.columns[0]
    if date is None and plain(first) in _NO_NAME and _numeric_spelling(table, first) in ("unix", "digits"):
        date = first
    if date is None:
        return None
    spelling = _numeric_spelling(table, date) or "text"
    whole_days = r"[0-9]+" if spelling == "serial" else r"[^:]*?([T ]0?0:00(:00)?)?"
    is_whole_day = re.fullmatch(whole_days, first_row[date]) and table.cells[date].str.fullmatch(whole_days).all()
    clock = _clock_column(table, date) if spelling in ("text", "serial") and is_whole_day else None
    clock_parts = {part: header for part, header in parts.items() if part in ("hour", "minute", "second")}
    return TimeColumns(spelling, date, clock, _parts_in_use(clock_parts, clock))


def time_columns(table: Table, options: ReadOptions) -> TimeColumns:
    """The columns with the times. A table without any is refused."""
    if columns := find_time_columns(table, options):
        return columns
    raise InputError(
        f"{table.name}: {NO_DATED_ROWS}; line {table.cells.index[0]} is {shown(table.cells.iloc[0].tolist())}, "
        f"one of {len(table.cells):,} rows. Add a column of times; only a whole year of 8,760 hours needs none"
    )


def _is_part(part: str, cell: str) -> bool:
    return cell.removesuffix(".0").isdecimal() or (part == "month" and cell.isalpha())


def _parts_in_use(parts: dict[str, str], clock: str | None) -> dict[str, str]:
    """Minutes and seconds count only beside a column of whole hours."""
    unused = {"hhmm"} - {date_part(clock or "")}
    if clock is None or clock != parts.get("hour"):
        unused |= {"hour", "minute", "second"}
    return {part: header for part, header in parts.items() if part not in unused}


def _dated_column(table: Table) -> str | None:
    first_row = table.cells.iloc[0]
    dated = [header for header, cell in first_row.items() if dates.looks_like_date(cell)]
    for key in ("time", "timestamp", "timestamp_ts"):
        if table.keys.get(key) in dated:
            return table.keys[key]
    if len(dated) > 1:
        dated = [header for header in dated if not first_row[header].isdigit()] or dated  # 20160503 may be a number
    if len(dated) > 1:  # the date of an installation is the same in every row
        varying = [header for header in dated if table.cells[header].ne(first_row[header]).any()]
        is_one_run = any(re.search(_ISSUE_WORDS, header.lower()) for header in dated)
        dated = dated if is_one_run or _clock_column(table, dated[0]) else varying or dated
    if any(map(names_start, dated)):
        dated = [header for header in dated if not names_end(header)] or dated
    cells = first_row[dated]  # a bare date says nothing more than the full time beside it
    dated = [header for header in dated if not any(re.match(f"{re.escape(cells[header])}[ T]", cell) for cell in cells)]
    if len(dated) > 1:
        advice = setting("time_column", " or ".join(dated))
        if issued := [header for header in dated if re.search(_ISSUE_WORDS, header.lower())]:
            advice += (
                f". If it is a table of forecast runs, list it among a site's sources with `issued_column: "
                f"{issued[0]}`, and try it with `mgmodel check`"
            )
        raise InputError(f"{table.name}: several columns hold dates; {advice}")
    return dated[0] if dated else None


def _clock_column(table: Table, date: str) -> str | None:
    def is_clock(header: str, cell: str) -> bool:
        start = re.sub(dates.RANGE_END, r"\1", cell.lower()).removesuffix(".0")
        is_named = plain(header).split("_")[0] in _CLOCK_WORDS or date_part(header) == "hour"
        is_spelt = re.fullmatch(dates.CLOCK, start) or re.fullmatch(dates.TIGHT_RANGE, start)
        return bool(is_spelt and (":" in cell or is_named)) or (is_named and bool(re.match(r"0[.,][0-9]+$", cell)))

    head = table.cells.head(3).drop(columns=date)
    clocks = [header for header, cells in head.items() if any(is_clock(header, cell) for cell in cells)]
    if not table.cells[date].head(100).duplicated().any():  # a row for each day needs no clock time
        clocks = [header for header in clocks if not _names_other_time(header)]
    return min(
        clocks, key=lambda header: (_names_other_time(header), names_end(header) != names_end(date)), default=None
    )


def _names_other_time(header: str) -> bool:
    """Whether a header names a duration or the time of an event, such as `Run time` or `Time of peak`."""
    key = plain(header)
    is_clock = re.fullmatch(r"(time|hora|hour)_(in_(utc|[a-z]{2,3}t)|(h|hr|hh)_(m|mm|min)(_s+)?)", key)
    return not is_clock and bool(re.search(_OTHER_TIME_WORDS, key) or re.search(_DURATION_UNIT, key))


def _numeric_spelling(table: Table, header: str) -> Spelling | None:
    """How a column of numbers could be times."""
    cell = table.cells[header].iloc[0]
    if not looks_like_number(cell) or not re.fullmatch(r"[0-9]+([.,][0-9]+)?([eE]\+?[0-9]{1,2})?", cell):
        return None
    if table.cells[header].head(100).str.fullmatch(_DIGITS).all():
        return "digits"
    number = float(cell.replace(",", "."))
    if any(UNIX_S[0] < number / ticks < UNIX_S[1] for ticks in UNIX_TICKS_PER_S):
        return "unix"
    return "serial" if _SERIAL_DAYS[0] < number < _SERIAL_DAYS[1] else None
