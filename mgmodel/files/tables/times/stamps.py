"""A table's times as they are written, before a time zone is applied."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mgmodel.files.options import ReadOptions
from mgmodel.files.tables import dates
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.layout.time_columns import UNIX_S, UNIX_TICKS_PER_S, TimeColumns, time_columns
from mgmodel.files.tables.times.day_order import day_comes_first, unswapped
from mgmodel.files.text import shown

_EXCEL_DAY_0 = np.datetime64("1899-12-30", "s")
_MOST_DATE_LENGTHS = 3  # as in 1/1/2026, 1/10/2026 and 10/10/2026
_SERIAL_ERROR_S = 5  # of a serial that is cut to four decimals


@dataclass(frozen=True, eq=False)
class Stamps:
    """Each row's day and clock time."""

    table: Table
    columns: TimeColumns
    days: np.ndarray
    seconds: np.ndarray  # since midnight
    offsets_s: np.ndarray  # from UTC; NaN where none is written
    folds: np.ndarray  # 1 and 2 where the first and second run of a repeated hour are marked, otherwise 0
    are_ranges: bool = False  # each cell gives both ends of its interval, and the start is kept
    are_numbered: bool = False  # whole hours from 1 up, with no hour 0
    have_year: bool = True
    notes: tuple[str, ...] = ()

    @cached_property
    def wall(self) -> pd.Series:
        """What the file's clock shows, by line. A logger's stray fractions of a second are rounded off."""
        exact, rounded = (
            pd.Series(self.days + np.rint(seconds * 1e6).astype("timedelta64[us]"), self.table.cells.index)
            for seconds in (self.seconds, np.rint(self.seconds))
        )
        return rounded if exact.equals(rounded) or rounded.nunique() == exact.nunique() else exact


def read_stamps(table: Table, options: ReadOptions) -> Stamps:
    """Parse the columns that tell the time."""
    columns = time_columns(table, options)
    if columns.spelling in ("unix", "serial"):
        return _counted(table, columns)
    date_cells, clock_cells = _date_and_clock(table, columns)
    clock_cells, are_ranges = _range_starts(clock_cells)
    day_first = day_comes_first(table, columns.date, date_cells, options)
    days = _each(table, columns.date, date_cells, lambda cell: dates.parse_date(cell, day_first), "datetime64[s]")
    have_year = _have_year(table, columns, date_cells)
    can_be_swapped = have_year and columns.spelling == "text"
    days, notes = unswapped(table, columns.date, date_cells, days) if can_be_swapped else (days, [])
    seconds, offsets_s, folds = _each(table, columns.headers[-1], clock_cells, dates.parse_clock, "float").T
    return Stamps(
        table,
        columns,
        days,
        seconds,
        offsets_s,
        folds,
        are_ranges,
        are_numbered=all(re.fullmatch("0?[1-9]|[12][0-9]", cell) for cell in clock_cells.unique()),
        have_year=have_year,
        notes=tuple(notes),
    )


def _date_and_clock(table: Table, columns: TimeColumns) -> tuple[pd.Series, pd.Series]:
    """Each row's date and clock time as text, whatever columns they come from."""
    part = {name: table.cells[header].str.lower().str.removesuffix(".0") for name, header in columns.parts.items()}
    if columns.spelling == "parts":
        date_cells, clock_cells = _joined_date(table, columns, part), pd.Series("0:00", table.cells.index)
    elif columns.spelling == "digits":
        date_cells, clock_cells = table.cells[columns.date].str[:8], table.cells[columns.date].str[8:]
    else:
        date_cells, clock_cells = _split(table, columns.date)
    if "hhmm" in part:
        clock_cells = part["hhmm"].str.zfill(4)
    elif "minute" in part:
        seconds = ":" + part["second"].str.zfill(2) if "second" in part else ""
        clock_cells = part["hour"] + ":" + part["minute"].str.zfill(2) + seconds
    elif columns.clock:
        clock_cells = part["hour"] if "hour" in part else table.cells[columns.clock].str.lower()
    return date_cells, clock_cells


def _split(table: Table, header: str) -> tuple[pd.Series, pd.Series]:
    """Each cell's date and clock time.

    The pattern of all spellings is slow. So it sees only one of the cells that begin alike, and the others are cut at
    the same place.
    """
    rest = table.cells[header].str.lower()
    parts: list[pd.DataFrame] = []
    while len(rest) and len(parts) < _MOST_DATE_LENGTHS:
        length = len(_matched(table, header, rest[:1]).iat[0, 0])
        codes, _ = pd.factorize(rest.str[: length + 1])
        examples = rest.iloc[np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))]
        fits = (_matched(table, header, examples)["date"] == examples.str[:length]).to_numpy()[codes]
        if not fits.any():  # a weekday comes first
            break
        cut, rest = (rest, rest[:0]) if fits.all() else (rest[fits], rest[~fits])
        parts.append(pd.DataFrame({"date": cut.str[:length], "clock": cut.str[length + 1 :].str.lstrip(" -")}))
    found = (
        pd.concat([*parts, _matched(table, header, rest)]).reindex(table.cells.index)
        if len(rest) or parts[1:]
        else parts[0]
    )
    return found["date"], found["clock"].mask(found["clock"] == "", "0:00")


def _matched(table: Table, header: str, cells: pd.Series) -> pd.DataFrame:
    found = pc.extract_regex(pa.array(cells, pa.large_string()), dates.STAMP)  # ten times as fast as pandas' `extract`
    for line in cells.index[np.asarray(found.is_null())][:1]:
        raise table.error(line, header, f"{shown(table.cells.at[line, header])} is not a date and time")
    return pd.DataFrame({part: pc.struct_field(found, part).to_pandas() for part in ("date", "clock")}).set_axis(
        cells.index
    )


def _joined_date(table: Table, columns: TimeColumns, part: dict[str, pd.Series]) -> pd.Series:
    if columns.date == columns.parts.get("day_of_year"):
        days = pd.to_datetime(part["year"] + "-" + part["day_of_year"], format="%Y-%j", errors="coerce")
        for line in days.index[days.isna()][:1]:
            raise table.error(line, columns.date, f"{shown(part['day_of_year'][line])} is not a day of its year")
        return days.astype(str)
    day_and_month = part["day"] + "/" + part["month"]
    return day_and_month + "/" + part["year"] if "year" in part else day_and_month


def _range_starts(clock_cells: pd.Series) -> tuple[pd.Series, bool]:
    """The clock times without the ends of their ranges, and whether they had any."""
    first = clock_cells.iloc[0]
    if re.search(dates.RANGE_END, first):
        return clock_cells.str.replace(dates.RANGE_END, r"\1", regex=True), True
    if re.fullmatch(dates.TIGHT_RANGE, first):
        ranges = clock_cells.drop_duplicates().str.extract(f"^{dates.TIGHT_RANGE}$").dropna().astype(int)
        starts_min, ends_min = 60 * ranges[0] + ranges[1], 60 * ranges[2] + ranges[3]
        are_alike = len(ranges) > 1 and ((ends_min - starts_min) % (24 * 60)).nunique() == 1
        if are_alike or ends_min.nunique() > 3:  # a clock has two offsets at most, or three if its rules changed
            return clock_cells.str.replace("[-–].*", "", regex=True), True
    return clock_cells, False


def _each(table: Table, header: str, cells: pd.Series, parse: Callable[[str], object], dtype: str) -> np.ndarray:
    """Parse each distinct cell once: ten years have few distinct dates and clock times."""
    codes, distinct = pd.factorize(cells)
    parsed = []
    for cell in distinct:
        try:
            parsed.append(parse(cell))
        except ValueError as error:
            line = cells.eq(cell).idxmax()
            raise table.error(line, header, f"{shown(table.cells.at[line, header])} is not a time: {error}") from None
    return np.array(parsed, dtype)[codes]


def _have_year(table: Table, columns: TimeColumns, date_cells: pd.Series) -> bool:
    with_year = date_cells.drop_duplicates().map(dates.has_year)
    for line in with_year.index[with_year != with_year.iloc[0]][:1]:
        raise table.error(line, columns.date, f"{shown(date_cells[line])}: some dates have a year, and some have none")
    return bool(with_year.iloc[0])


def _counted(table: Table, columns: TimeColumns) -> Stamps:
    """Unix times, which count seconds in UTC, and Excel's serials, which count days on the local clock."""

    def numbers(header: str) -> pd.Series:
        return pd.to_numeric(table.cells[header].str.replace(",", "."), errors="coerce").astype(float)

    counts = numbers(columns.date)
    if columns.spelling == "unix":
        ticks = next(ticks for ticks in UNIX_TICKS_PER_S if counts.iloc[0] / ticks < UNIX_S[1])
        total_s, day_0, offset_s = counts / ticks, np.datetime64(0, "s"), 0.0
    else:
        total_s, day_0, offset_s = (counts * dates.DAY_S).round(), _EXCEL_DAY_0, np.nan
        if columns.clock and numbers(columns.clock).between(0, 1).all():
            total_s += (numbers(columns.clock) * dates.DAY_S).round()
        elif columns.clock:
            clock_cells = table.cells[columns.clock].str.lower()
            total_s += _each(table, columns.clock, clock_cells, dates.parse_clock, "float")[:, 0]
        errors_s = total_s - (total_s / 60).round() * 60
        is_meant = columns.clock and errors_s.nunique() == 1  # a logger that always writes at the same second
        if errors_s.abs().max() <= _SERIAL_ERROR_S and not is_meant:
            total_s -= errors_s
    for line in total_s.index[~total_s.between(*UNIX_S)][:1]:
        raise table.error(line, columns.date, f"{shown(table.cells.at[line, columns.date])} is not a time")
    days, seconds = np.divmod(total_s.to_numpy(), dates.DAY_S)
    nothing = np.zeros(len(days))
    return Stamps(table, columns, day_0 + days.astype("timedelta64[D]"), seconds, nothing + offset_s, nothing)
