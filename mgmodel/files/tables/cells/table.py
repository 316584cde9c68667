"""Tables from delimited text, Excel, Parquet or JSON. Cells stay text until their column is asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from mgmodel.errors import InputError
from mgmodel.files.limits import MAX_COLUMNS, MAX_FILE_BYTES
from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables.cells.blocks import Blocks, are_alike, first_rows
from mgmodel.files.tables.cells.delimited import Row, delimited_rows
from mgmodel.files.tables.cells.header import Cells
from mgmodel.files.tables.cells.json_records import is_json, json_rows
from mgmodel.files.tables.cells.workbooks import excel_rows, parquet_rows
from mgmodel.files.tables.words import plain
from mgmodel.files.text import shown, too_large

NO_DATED_ROWS = "no header with dated rows, such as 2016-05-03 10:00, under it"
WHICH_TABLE = "table"  # in `where`, it picks one of a file's tables
_MOST_TABLES = 100
_CELLS_AT_ONCE = 200_000  # Python's strings take ten times the memory of a column


@dataclass(frozen=True, eq=False)
class Table:
    """A header and the rows under it."""

    name: str
    cells: pd.DataFrame  # text, under the headers as written, indexed by line number
    titles: tuple[Cells, ...] = ()  # the rows above the header
    delimiter: str | None = None
    kinds: Mapping[str, str] = field(default_factory=dict)  # what a logger calls a column, such as Avg or Counter
    codes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # what stands under a name, such as a channel
    header_repeats: tuple[int, ...] = ()  # the lines on which the header comes again
    is_one_of_several: bool = False  # `where` picked it
    usual: ReadOptions = field(default_factory=ReadOptions)  # its maker's decimal mark and date order, for doubts
    origins: pd.DataFrame | None = None  # each row's `line` and `header` in the file, if the rows were rearranged
    notes: tuple[str, ...] = ()  # what was assumed or left out

    @property
    def keys(self) -> dict[str, str]:
        """The headers, by their plain form."""
        return {plain(header): header for header in self.cells.columns}

    @property
    def title(self) -> str:
        """The text above the header, with a line for each row."""
        return "\n".join(" ".join(filter(None, cells)) for cells in self.titles)

    def title_fields(self, key: str) -> list[dict[str, str]]:
        """Where a row of the titles has this plain name, the rows under it, each by that row's plain names."""
        for at, cells in enumerate(self.titles):
            if key in (names := [*map(plain, cells)]):
                return [dict(zip(names, row, strict=False)) for row in self.titles[at + 1 :]]
        return []

    def header_named(self, name: str) -> str:
        """The header that a setting names, whatever its case and punctuation."""
        if name not in self.cells and plain(name) not in self.keys:
            raise InputError(f"{self.name}: it has no column {name!r}, only {list(self.cells)}")
        return name if name in self.cells else self.keys[plain(name)]

    def with_cells(self, cells: pd.DataFrame, note: str) -> Self:
        """The table with other cells, and a note that says why."""
        return replace(self, cells=cells, notes=(*self.notes, note))

    def error(self, line: object, header: str, message: str) -> InputError:
        """An error about one cell."""
        if self.origins is not None:
            line, header = self.origins.loc[line]
        return InputError(f"{self.name}, line {line}, column {shown(header)}: {message}")


def is_binary_table(data: bytes) -> bool:
    """Whether the bytes are an Excel or Parquet file."""
    return data.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"))


def parse_table(data: bytes, name: str, options: ReadOptions) -> Table:
    """The table in a file. Of several with different headers, `where` picks one."""
    delimiter = None
    if is_binary_table(data):
        rows = iter(parquet_rows(data, name) if data.startswith(b"PAR1") else excel_rows(data, name, options.sheet))
    elif is_json(data):
        rows = json_rows(data, name)
    else:
        rows, delimiter = delimited_rows(data, name)
    rest: Iterator[Row] | None = ((line, text) for line, cells in rows if any(text := [*map(str.strip, cells)]))

    tables: list[Table] = []
    while rest and len(tables) < _MOST_TABLES:
        table, rest = _next_table(rest, name, delimiter)
        tables.append(table)
    if rest:
        raise InputError(f"{name}: it holds more than {_MOST_TABLES} tables; save each kind as a file of its own")
    if len(tables) == 1:
        return tables[0]
    by_number = {str(number): table for number, table in enumerate(tables, start=1)}
    if (number := (options.where or {}).get(WHICH_TABLE)) in by_number:
        return replace(by_number[number], is_one_of_several=True)
    listed = "; ".join(
        f"{n} from line {table.cells.index[0]}, {shown([*table.cells])}" for n, table in by_number.items()
    )
    remedy = f"{setting('where', 'the one to read')}, as in --where {WHICH_TABLE}=1"
    raise InputError(f"{name}: it holds several tables with different headers: {listed}; {remedy}")


def _next_table(rows: Iterator[Row], name: str, delimiter: str | None) -> tuple[Table, Iterator[Row] | None]:
    """The first table in these rows, and the rows of any others."""
    head, header, skipped = first_rows(rows)
    if not head:
        raise InputError(f"{name}: the file is empty")
    for line, row in head:
        if any(row[MAX_COLUMNS:]):
            raise InputError(f"{name}, line {line}: {len(row):,} columns are more than the limit of {MAX_COLUMNS:,}")
    if header is None:
        raise InputError(f"{name}: {NO_DATED_ROWS}; line {head[0][0]} is {shown(head[0][1])}")

    start, first_data = skipped + header.start, skipped + header.first_data
    example, above = head[first_data][1], head[:start]
    early = [row for row in above if are_alike(row[1], example)]
    blocks = Blocks([cells for _, cells in head[start:first_data]], example)
    cells = _columns(
        chain(early, blocks.data_rows(chain(head[first_data:], rows))), header.headers, name, head[start][0]
    )
    notes = [f"{len(early):,} rows above the header on line {head[start][0]} are read too"] if early else []
    if blocks.titles:
        title = blocks.titles[0][1]
        notes.append(f"left out as titles of later blocks: {len(blocks.titles):,} rows, such as {shown(title[0])}")
    table = Table(
        name,
        cells,
        titles=tuple(cells for _, cells in above if not are_alike(cells, example)),
        delimiter=delimiter,
        kinds=dict(zip(header.headers, header.kinds, strict=False)),
        codes=dict(zip(header.headers, header.codes, strict=False)),
        header_repeats=tuple(blocks.repeats),
        notes=tuple(notes),
    )
    return table, blocks.next_table


def _columns(rows: Iterator[Row], headers: list[str], name: str, header_line: int) -> pd.DataFrame:
    width = len(headers)
    parts: list[pd.DataFrame] = []
    while len(parts) * _CELLS_AT_ONCE <= MAX_FILE_BYTES // 2:
        lines: list[int] = []
        in_a_row: list[str] = []  # one flat list, as a list for each row keeps the garbage collector busy
        for line, cells in islice(rows, _CELLS_AT_ONCE // width):
            if len(cells) != width:
                if any(cells[width:]):
                    raise InputError(
                        f"{name}, line {line}: {shown(cells)} has more cells than the header on line {header_line}. "
                        "A decimal comma in a comma-separated file needs quotation marks."
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            lines.append(line)
            in_a_row += cells
        if not (lines or parts):
            raise InputError(f"{name}: it holds no rows of data")
        if not lines:
            return pd.concat(parts)
        columns = {header: pa.array(in_a_row[place::width], pa.large_string()) for place, header in enumerate(headers)}
        parts.append(pa.table(columns).to_pandas(use_threads=False).set_axis(np.array(lines)))
    raise too_large(name, MAX_FILE_BYTES)
