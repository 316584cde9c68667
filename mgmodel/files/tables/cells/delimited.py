"""Delimited text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator

from mgmodel.errors import InputError
from mgmodel.files.text import decode

Row = tuple[int, list[str]]  # the line's number, and its cells
HEAD_ROWS = 200  # the header lies within these
_DELIMITERS = "\t;|,"  # commas last, as they may be decimal marks
_INVISIBLE = "\x00\u200b\u200e\u200f"


def delimited_rows(data: bytes, name: str) -> tuple[Iterator[Row], str]:
    """The rows, one at a time, and the delimiter that the file declares or uses."""
    text = decode(data, name)
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if declared := re.match(r'"?sep=(.)"?.*\n', text):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="\n")  # a StringIO takes four times the memory
    return _rows(lines, delimiter, name), delimiter


def _rows(lines: io.TextIOWrapper, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}; is a quotation mark left open?") from None


def _delimiter(text: str) -> str:
    head = [re.sub(r'"[^"]*"', "text 0", line) for line in text[:200_000].split("\n")[:HEAD_ROWS]]
    if all(re.fullmatch(r"-?\d+,\d+|[^,;|\t]*", line) for line in head):
        return ";"  # one column, whose commas are decimal marks
    lines = [line for line in head if re.search(r"\d", line) and not line.startswith("# ")]
    for counted in (lines, [line for line in lines if line[:1].isdigit()]):  # the titles may outnumber the rows
        for delimiter in _DELIMITERS:
            if sum(delimiter in line.strip(delimiter + " ") for line in counted) > len(counted) / 2:
                return delimiter
    return ","
