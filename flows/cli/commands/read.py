"""`mgmodel read`."""

import re
import sys
from argparse import Namespace
from collections import defaultdict

from pydantic import ValidationError

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.spreadsheet import series_csv
from mgmodel.files.tables.units import UNITS, split_unit
from mgmodel.files.text import read_bytes
from mgmodel.site.inputs import Provision
from tasks.inputs.sources import on_complete_axis, read_document
from tasks.inputs.sources.base import Document, Readings


def read_options(arguments: Namespace) -> ReadOptions:
    """The settings that the flags give."""
    given = {key: getattr(arguments, key, None) for key in ReadOptions.model_fields}
    if given["where"]:
        given["where"] = dict(map(_condition, given["where"]))
    try:
        return ReadOptions(**given)
    except ValidationError as error:
        details = error.errors()[0]
        raise InputError(
            f"--{details['loc'][0]} {details['input']}: {details['msg'].removeprefix('Value error, ')}"
        ) from None


def wanted_series(arguments: Namespace) -> dict[str, Provision]:
    """The series that `--column` maps. One that is named several times is the sum of those headers."""
    by_series = defaultdict(list)
    for series, terms in map(_mapping, arguments.column):
        by_series[series].append(terms)
    return {series: parts[0] if len(parts) == 1 else _sum(series, parts) for series, parts in by_series.items()}


def _sum(series: str, parts: list[Provision]) -> Provision:
    headers, units = [str(part.column) for part in parts], {part.unit for part in parts}
    if len(units) == 1:
        return Provision(column=headers, unit=units.pop())
    if any(part.unit and UNITS[part.unit] != split_unit(str(part.column))[1] for part in parts):
        raise InputError(f"--column {series}: give its headers one unit, or else end each header in its own unit")
    return Provision(column=headers)


def _condition(text: str) -> tuple[str, str]:
    header, equals, label = text.partition("=")
    if not (header and equals):
        raise InputError(f"--where {text}: write HEADER=TEXT, as in Register=Import")
    return header, label


def _mapping(text: str) -> tuple[str, Provision]:
    column, _, rest = text.partition("=")
    parts = re.fullmatch(r"(.*):([^\d\s]\S*|)", rest)  # any other colon is the header's own
    header, unit = parts.groups() if parts else (rest, "")
    if not (column and header) or (unit and unit not in UNITS):
        raise InputError(
            f"--column {text}: write NAME=HEADER or NAME=HEADER:UNIT, with a unit among {', '.join(UNITS)}"
        )
    return column, Provision(column=header, unit=unit or None)


def _read(arguments: Namespace) -> Readings:
    wanted = wanted_series(arguments)
    document = Document(str(arguments.file), read_bytes(arguments.file), read_options(arguments), wanted or None)
    return read_document(document, arguments.format or ("table" if wanted else None))


def main(arguments: Namespace) -> None:
    """Print a file's series as CSV, and on the error stream what was assumed."""
    readings = _read(arguments)
    frame = on_complete_axis(readings, str(arguments.file))
    print(*readings.notes, sep="\n", file=sys.stderr)
    sys.stdout.writelines(series_csv(frame))
