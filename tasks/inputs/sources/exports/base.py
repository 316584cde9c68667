"""What is known of a table because of who exported it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.dates import TYPICAL_YEAR
from mgmodel.files.tables.times.intervals import Mark


@dataclass(frozen=True, eq=False)
class Export:
    """A table, and the conventions of its maker. A source's own settings come before them, but for `offset_h`."""

    table: Table
    maker: str | None = None  # None for anyone's table
    headers: Mapping[str, str] = field(default_factory=dict)  # by the series that they give
    units: Mapping[str, str] = field(default_factory=dict)  # by header
    offset_h: float | None = None  # from UTC, for the whole file
    mark: Mark | None = None
    marked_at_end: tuple[str, ...] = ()  # headers that differ from `mark`, being means of the preceding interval
    place: tuple[float, float] | None = None
    is_typical: bool = False
    is_standard_time: bool = False  # all year, whatever summer time its zone has


def in_typical_year(table: Table, header: str, is_leap_day: pd.Series) -> Table:
    """The table with one year for all rows, whose column `header` begins with the year."""
    cells = table.cells[~is_leap_day]
    return replace(table, cells=cells.assign(**{header: str(TYPICAL_YEAR) + cells[header].str[4:]}))


def place_in(fields: Mapping[str, str]) -> tuple[float, float] | None:
    """The latitude and longitude among the fields of a table's titles."""
    try:
        return float(fields["latitude"].replace(",", ".")), float(fields["longitude"].replace(",", "."))
    except (KeyError, ValueError):
        return None
