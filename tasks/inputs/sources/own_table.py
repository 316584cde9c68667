"""A CSV, Excel, Parquet or JSON table, read in stages: its header, its layout, its series, its times and its units."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.layout.rows import one_row_per_time, refuse_several_series
from mgmodel.files.tables.times.intervals import Timing, find_timing
from mgmodel.files.tables.times.stamps import read_stamps
from mgmodel.files.tables.times.zones import time_headers
from mgmodel.files.tables.values.numbers import error_cells, parse_numbers
from mgmodel.files.text import shown
from tasks.inputs.sources.base import Document, Format, Readings
from tasks.inputs.sources.exports import export_of
from tasks.inputs.sources.exports.base import Export
from tasks.inputs.sources.table_series import Column, find_series
from tasks.inputs.sources.table_values import as_readings
from tasks.inputs.sources.typical_year import as_typical_year

_LOGGERS_GAPS = [-999, -999.9, -6999, -7999, -9999, -9999.9, -99999]  # no weather has such values


def laid_out(document: Document) -> Export:
    """The document's table with one row for each time, and the conventions of its maker."""
    export = export_of(document)
    if "scenario" in export.table.keys:
        raise InputError(
            f"{document.name}: it is a scenario file, with several values for each time; give it to `solve`"
        )
    return replace(export, table=one_row_per_time(export.table, document.options))


def value_headers(table: Table, options: ReadOptions) -> list[str]:
    """The columns that hold something, and not the times."""
    timed = time_headers(table, options)
    return [header for header in table.cells if header not in timed and table.cells[header].ne("").any()]


def read_table(document: Document) -> Readings:
    """The series that the document is asked for, or all that its headers name."""
    export, options = laid_out(document), document.options
    table = export.table
    columns, series_notes = find_series(export, value_headers(table, options), document.wanted)
    numbers, number_notes = _numbers(table, columns, options)
    refuse_several_series(table, options, list(numbers))

    timing = _timing(export, options, is_empty=numbers.isna().all(axis=1).to_numpy())

    readings = as_readings(export, numbers, columns, timing, options)
    notes = [f"it was written by {export.maker}"] if export.maker else []
    if export.offset_h is not None:
        notes.append(f"its times are UTC{export.offset_h:+g} h throughout, as it says")
    notes += [*table.notes, *series_notes, *number_notes, *readings.notes, *timing.notes]
    readings = replace(readings, place=export.place, notes=tuple(notes))
    return as_typical_year(readings) if export.is_typical or not timing.has_year else readings


def _timing(export: Export, options: ReadOptions, is_empty: np.ndarray) -> Timing:
    stamps = read_stamps(export.table, options)
    pa.default_memory_pool().release_unused()  # of the times' text, which Arrow would keep for later
    if export.offset_h is not None:
        stamps = replace(stamps, offsets_s=np.nan_to_num(stamps.offsets_s, nan=3600 * export.offset_h))
    return find_timing(stamps, options, export.mark, is_empty, is_standard_time=export.is_standard_time)


def _numbers(table: Table, columns: list[Column], options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    """The columns' numbers by header, and notes on the cells that became gaps."""
    headers = list(dict.fromkeys(column.header for column in columns))
    numbers = parse_numbers(table, headers, options, words_are_gaps=True)
    weather = {column.header for column in columns if column.unit.suffix != "_kw"}
    notes = []
    for header in list(numbers):
        left_out = error_cells(table.cells[header][numbers[header].isna()])
        if header in weather and (is_code := numbers[header].isin(_LOGGERS_GAPS)).any():
            left_out = pd.concat([left_out, table.cells[header][is_code]])
            numbers[header] = numbers[header].mask(is_code)
        if len(left_out):
            notes.append(f"{header!r} has cells such as {shown(left_out.iloc[0])}, which are left out: {len(left_out)}")
    return numbers, notes


TABLE = Format("table", lambda _: False, read_table)  # what is left when no other format is recognised
FORMATS = [TABLE]
