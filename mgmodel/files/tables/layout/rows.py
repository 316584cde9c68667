"""From the ways in which tables are laid out to one row for each time."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables import dates
from mgmodel.files.tables.cells.table import WHICH_TABLE, Table
from mgmodel.files.tables.layout.day_rows import STEPS_MINUTES, unfolded
from mgmodel.files.tables.layout.time_columns import TimeColumns, find_time_columns, time_columns
from mgmodel.files.tables.units import split_unit, unit_named
from mgmodel.files.tables.words import looks_like_number, plain
from mgmodel.files.text import shown

_TOTALS = r"(?i)(sub|grand )?(total|sum|gesamt|average|mean|promedio|media|min|max)"
_MOST_CLOSING_ROWS = 2_000  # an inverter may list all its settings there
_BLOCK = "block"
_YEAR_MINUTES = 365 * 24 * 60
_SERIES_HEADERS = {"entity_id", "series", "variable", "parameter", "sensor", "channel", "metric", "tag"}
_MOST_LABELS = 200
_ROWS_FOR_A_UNIT = 50
_NUMBER_AND_UNIT = re.compile(r"-?[0-9][0-9.,]*\s?([^\s0-9.,]\S*)")


def one_row_per_time(table: Table, options: ReadOptions) -> Table:
    """The rows that `where` asks for, without totals, and with a time in each."""
    if columns := find_time_columns(table, options):
        table = _with_numbered_blocks(_without_totals(_with_every_date(table, columns), columns), columns)
    where = (options.where or {}).items()
    table = _chosen_rows(
        table, {key: text for key, text in where if not (table.is_one_of_several and key == WHICH_TABLE)}
    )
    columns = find_time_columns(table, options)
    return _whole_year(table) if columns is None else _without_units_in_cells(unfolded(table, columns), columns)


def refuse_several_series(table: Table, options: ReadOptions, value_headers: list[str]) -> None:
    """Refuse a long table, in which a column says which series a row holds, and name that column."""
    timing = time_columns(table, options).headers
    others = [header for header in table.cells if header not in timing + value_headers]
    labels = [header for header in others if 1 < table.cells[header].nunique() <= _MOST_LABELS]
    labels = [header for header in labels if not dates.looks_like_date(table.cells[header].iloc[0])]
    if not labels:
        return
    rows = table.cells[timing + value_headers + labels].drop_duplicates(timing + value_headers)
    repeats = rows.duplicated(timing).sum()
    chosen = [table.header_named(header) for header in options.where or {}]
    telling = [header for header in labels if plain(header) in _SERIES_HEADERS and header not in chosen]
    if repeats > len(rows) / 5:
        left = {header: rows.duplicated([*timing, header]).sum() for header in labels}
        telling += [header for header in labels if left[header] <= 0.7 * repeats]
        telling.sort(key=lambda header: (looks_like_number(rows[header].iloc[0]), left[header]))
    for header in telling[:1]:
        found = table.cells[header].unique().tolist()
        raise InputError(
            f"{table.name}: it holds several series, told apart by the column {header!r}: {shown(found)}; "
            f"{setting('where', 'the one to read')}, as in --where {shown(f'{header}={found[0]}')}"
        )


def _with_every_date(table: Table, columns: TimeColumns) -> Table:
    """Merged cells give a date only in the first row of its day."""
    days = table.cells[columns.date]
    if columns.clock is None or not (days == "").any():
        return table
    is_open = (days == "") & table.cells[columns.clock].str.match("[0-9]")
    if is_open.mean() < 0.5:
        return table
    cells = table.cells.copy()
    cells[columns.date] = days.mask(is_open).ffill()
    return table.with_cells(cells, "a row without a date has that of the row above")


def _without_totals(table: Table, columns: TimeColumns) -> Table:
    """Totals have a word in place of their time. So have a legend and other remarks, which close a table."""
    cells = table.cells
    last = cells[columns.date].tail(_MOST_CLOSING_ROWS)
    remarks = list(takewhile(lambda cell: not (cell[:1].isdigit() or dates.looks_like_date(cell)), last[::-1]))
    left_out = np.arange(len(cells)) >= len(cells) - len(remarks)
    for header in columns.headers:
        left_out |= cells[header].str.match(_TOTALS).to_numpy(dtype=bool)
    if not left_out.any() or left_out.all():
        return table
    line = cells.index[left_out][0]
    which = f"line {line}" if left_out.sum() == 1 else f"{left_out.sum()} rows from line {line} on"
    text = " ".join(filter(None, cells.loc[line]))
    return table.with_cells(cells[~left_out], f"left out as a total or a remark: {which}, {shown(text)}")


def _with_numbered_blocks(table: Table, columns: TimeColumns) -> Table:
    """Blocks that go over the same times again are other series, so they get a number by which to pick them."""
    if not table.header_repeats or _BLOCK in table.keys:
        return table
    blocks = pd.Series(np.searchsorted(table.header_repeats, table.cells.index), table.cells.index, name=_BLOCK)
    times = table.cells[columns.headers].join(blocks).drop_duplicates()
    earlier_blocks = times.groupby(columns.headers, sort=False).cumcount().groupby(times[_BLOCK]).median()
    if earlier_blocks.max() < 1:
        return table
    return replace(table, cells=table.cells.assign(**{_BLOCK: blocks.map(earlier_blocks.astype(int) + 1).astype(str)}))


def _chosen_rows(table: Table, where: dict[str, str]) -> Table:
    for name, wanted in where.items():
        header = table.header_named(name)
        pattern = ".*".join(map(re.escape, wanted.split("*")))
        found = table.cells[header].unique().tolist()
        labels = [label for label in found if re.fullmatch(pattern, label, re.IGNORECASE)]
        if not labels:
            raise InputError(f"{table.name}: no row has {wanted!r} in the column {header!r}, only {shown(found)}")
        table = table.with_cells(table.cells[table.cells[header].isin(labels)], f"only the rows of {shown(labels)}")
    return table


def _without_units_in_cells(table: Table, columns: TimeColumns) -> Table:
    """A unit that follows each number, as in `55 %`, moves to the header. A cell with another unit stays as it is."""
    for header, first_cells in table.cells.head(_ROWS_FOR_A_UNIT).drop(columns=columns.date).items():
        found = next(filter(None, map(_NUMBER_AND_UNIT.fullmatch, first_cells[first_cells != ""][:1])), None)
        unit, stated = found and unit_named(found[1]), split_unit(header)[1]
        renamed = header if stated or not found else f"{header} {found[1]}"
        if found and unit and stated in (None, unit) and (stated or renamed not in table.cells):
            cells = table.cells.copy()
            cells[header] = cells[header].str.replace(rf"([0-9])[ \xa0]?{re.escape(found[1])}$", r"\1", regex=True)
            table = replace(table, cells=cells.rename(columns={header: renamed}))
    return table


def _whole_year(table: Table) -> Table:
    """Give times to numbers that have none, if there is one for each step of a year."""
    minutes = _YEAR_MINUTES / len(table.cells)
    if minutes not in STEPS_MINUTES or not all(map(looks_like_number, table.cells.iloc[0])):
        return table
    times = pd.date_range(f"{dates.TYPICAL_YEAR}-01-01", periods=len(table.cells), freq=f"{minutes:g}min")
    starts = times.strftime("%d/%m %H:%M")
    note = f"its {len(times):,} rows have no times, and are taken for a year from 1 January 00:00"
    return table.with_cells(table.cells.assign(**{"interval start": starts}), note)
