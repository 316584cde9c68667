"""Whether a table's dates put the day or the month first, and dates in which a spreadsheet has swapped the two."""

import re

import numpy as np
import pandas as pd

from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables import dates
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.words import plain
from mgmodel.files.text import shown

_FEWEST_DAYS_IN_ORDER = 6  # fewer may fall into order by chance
_MEND = "correct the dates, or save the table as CSV with dates such as 2016-05-03"


def day_comes_first(table: Table, header: str, cells: pd.Series, options: ReadOptions) -> bool:
    """The order in dates such as 03/05/2016. It is refused where nothing shows it."""
    if not dates.looks_like_date(table.cells[header].iloc[0]):
        return True  # as the parts were joined
    if options.date_order:
        return options.date_order == "day-first"
    parts = _first_two_numbers(cells.drop_duplicates())
    if (parts[0] > 12).any() or (parts[1] > 12).any():
        return bool((parts[0] > 12).any())
    if pattern := re.search(r"(dd_mm|mm_dd)_yy", plain(header)):
        return pattern[1] == "dd_mm"
    for line in parts.index[(parts[0] != parts[1]) & (table.usual.date_order is None)][:1]:
        remedy = setting("date_order", "day-first or month-first")
        raise table.error(line, header, f"{shown(cells[line])} is ambiguous between day and month; {remedy}")
    return table.usual.date_order != "month-first"


def unswapped(table: Table, header: str, cells: pd.Series, days: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The days as they were typed, and a note if that is not as they stand.

    A spreadsheet that expects the other order turns the days 1 to 12 into wrong dates, and leaves the rest as text.
    """
    firsts = np.flatnonzero(np.append(True, days[1:] != days[:-1]))  # the rows on which a day begins
    firsts = firsts[~np.isnat(days[firsts])]
    as_read = pd.DatetimeIndex(days[firsts])
    can_swap = np.asarray(as_read.day <= 12)
    if not (can_swap & (as_read.day != as_read.month)).any():
        return days, []
    as_typed = pd.DatetimeIndex(_swapped(days[firsts]))
    is_text = cells.index[firsts].isin(_first_two_numbers(cells.iloc[firsts]).index)
    is_half_converted = is_text.any() and (is_text != can_swap).all()
    jumps_less = _days_travelled(as_typed) < _days_travelled(as_read)
    comes_into_order = _is_in_order(as_typed) and not _is_in_order(as_read) and len(firsts) >= _FEWEST_DAYS_IN_ORDER
    place = np.flatnonzero(as_read != as_typed)[0]
    line, example = cells.index[firsts[place]], f"{as_read[place]:%Y-%m-%d}"
    instead = f"{as_typed[place]:%Y-%m-%d}"

    if jumps_less and (is_half_converted or (comes_into_order and not can_swap.all())):
        note = f"a spreadsheet has swapped day and month on the days 1 to 12, so {example} is read as {instead}"
        return _swapped(days), [note]
    doubt = f"a spreadsheet may have swapped day and month, so that {example} means {instead}"
    if is_half_converted and not _is_in_order(as_read):
        raise table.error(line, header, f"{doubt}; {_MEND}")
    has_hours = len(days) > len(firsts)  # so these are no monthly figures
    if jumps_less and has_hours and len(firsts) > 2 and _days_travelled(as_typed) == len(firsts) - 1:
        if table.delimiter is None:
            raise table.error(line, header, f"{doubt}; {_MEND}")
        return days, [f"its days lie a month apart; {doubt}"]
    return days, []


def _first_two_numbers(cells: pd.Series) -> pd.DataFrame:
    """Of those dates that begin with a day and a month in digits."""
    return cells.str.extract(f"^([0-9]{{1,2}}){dates.SEPARATOR}([0-9]{{1,2}})(?:[-/. ]|$)").dropna().astype(int)


def _swapped(days: np.ndarray) -> np.ndarray:
    """The dates with day and month changed over, where the day can be a month."""
    years, months = days.astype("datetime64[Y]"), days.astype("datetime64[M]")
    month, day = (months - years).astype(int), (days.astype("datetime64[D]") - months).astype(int)  # both from 0
    swapped = (years + day.astype("timedelta64[M]")).astype("datetime64[D]") + month.astype("timedelta64[D]")
    return np.where(day < 12, swapped.astype(days.dtype), days)


def _days_travelled(days: pd.DatetimeIndex) -> float:
    return float(np.abs(np.diff(days) / np.timedelta64(1, "D")).sum())


def _is_in_order(days: pd.DatetimeIndex) -> bool:
    return bool(days.is_monotonic_increasing or days.is_monotonic_decreasing)
