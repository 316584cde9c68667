"""Tables with times in them, from delimited text, Excel or Parquet. Cells stay text until their column is asked for."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.dates import looks_like_date
from mgmodel.files.limits import MAX_COLUMNS
from mgmodel.files.options import ReadOptions
from mgmodel.files.text import decode, shown
from mgmodel.files.workbooks import Rows, excel_rows, parquet_rows

_DELIMITERS = "\t;|,"  # commas last, as they may be decimal marks
_HEAD_ROWS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\x00\u200b\u200e\u200f"))


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    cells: pd.DataFrame  # text, under the headers as written, indexed by line number
    title: str = ""  # what stands above the header
    delimiter: str | None = None

    @property
    def keys(self) -> dict[str, str]:
        """The headers, by their plain form."""
        return {plain(header): header for header in self.cells.columns}

    def error(self, line: object, header: str, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}, column {shown(header)}: {message}")


def plain(header: str) -> str:
    """A header without its case, accents and punctuation: `Demanda (MW)` gives `demanda_mw`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", header.replace("º", " "))  # WindSpeed, but not kWh
    letters = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def is_binary_table(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"))


def parse_table(data: bytes, name: str, options: ReadOptions) -> Table:
    if is_binary_table(data):
        rows = parquet_rows(data, name) if data.startswith(b"PAR1") else excel_rows(data, name, options.sheet)
        return _find_table(name, rows, None)
    text = decode(data, name).translate(_INVISIBLE)
    if declared := re.match(r'"?sep=(.)"?.*\n', text):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        return _find_table(name, [(reader.line_num, [cell.strip() for cell in row]) for row in reader], delimiter)
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}; is a quotation mark left open?") from None


def _delimiter(text: str) -> str:
    lines = [re.sub(r'"[^"]*"', "x", line) for line in text[:200_000].split("\n")[:_HEAD_ROWS]]
    lines = [line for line in lines if re.search(r"\d", line)]
    for delimiter in _DELIMITERS:
        if sum(delimiter in line.strip(delimiter + " ") for line in lines) > len(lines) / 2:
            return delimiter
    return ","


def _find_table(name: str, rows: Rows, delimiter: str | None) -> Table:
    rows = [(line, cells) for line, cells in rows if any(cells)]
    if not rows:
        raise InputError(f"{name}: the file is empty")
    first = next((row for row, (_, cells) in enumerate(rows[:_HEAD_ROWS]) if _is_data(cells, rows[:row])), None)
    if first is None:
        raise InputError(
            f"{name}: no header with dated rows, such as 2016-05-03 10:00, under it; "
            f"line {rows[0][0]} is {shown(rows[0][1])}"
        )
    # Title rows are narrower than the header. A row of units just under it belongs to it.
    widths = [sum(map(bool, cells)) for _, cells in rows[:first]]
    at = max(
        range(first),
        key=lambda row: (min(widths[row], sum(map(bool, rows[first][1]))), not _is_units(rows[row][1]), row),
    )
    header_line, header = rows[at]
    headers = [header[0].lstrip("# "), *header[1:]]
    if at + 1 < first and _is_units(units := rows[at + 1][1]):
        headers = [
            f"{title} {unit}".strip() for title, unit in zip(headers, [*units, *[""] * len(headers)], strict=False)
        ]
    _check_headers(name, header_line, headers)

    body = [(line, cells) for line, cells in rows[first:] if cells != header and not cells[0].startswith("# ")]
    named = max(place for place, title in enumerate(headers) if title) + 1
    for line, cells in body:
        if len(cells) > named and any(cells[named:]):
            raise InputError(
                f"{name}, line {line}: {shown(cells)} has more cells than the header on line {header_line}. "
                "A decimal comma in a comma-separated file needs quotation marks."
            )
    frame = pd.DataFrame(
        [cells[:named] + [""] * (named - len(cells)) for _, cells in body],
        index=[line for line, _ in body],
        columns=[title or f"column {place + 1}" for place, title in enumerate(headers[:named])],
        dtype=str,
    )
    return Table(name, frame, " ".join(cell for _, cells in rows[:at] for cell in cells), delimiter)


def _is_data(cells: list[str], above: Rows) -> bool:
    """A dated row under a row of words that is as wide. A title such as `Exported;2026-01-05` has none above it."""
    if not any(map(looks_like_date, cells)) or cells[0].startswith("# "):
        return False
    filled = sum(map(bool, cells))
    has_number = any(
        re.fullmatch(r"[-+−]?[\d.,' \xa0]*\d([eE][-+]?\d+)?", cell) and not looks_like_date(cell) for cell in cells
    )
    has_time = any(looks_like_date(cell) for cell in cells[:1]) or has_number
    return has_time and any(
        sum(map(bool, row)) >= min(filled, 2) and not any(map(looks_like_date, row)) for _, row in above
    )


def _is_units(cells: list[str]) -> bool:
    units = {"kw", "mw", "kwh", "mwh", "w_m2", "m_s", "km_h", "c", "degc"}
    return any(plain(cell) in units for cell in cells)


def _check_headers(name: str, line: int, headers: list[str]) -> None:
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"{name}, line {line}: {len(headers):,} columns are more than the limit of {MAX_COLUMNS:,}")
    for title, count in Counter(title.casefold() for title in headers if title).items():
        if count > 1:
            raise InputError(f"{name}, line {line}: the header {shown(title)} stands {count} times")
