"""`mgmodel read`."""

import sys
from argparse import Namespace

from pydantic import ValidationError

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.spreadsheet import csv_text
from mgmodel.files.text import read_bytes
from mgmodel.files.units import UNITS
from mgmodel.site.inputs import Provision
from tasks.inputs.sources import on_complete_axis, read_document
from tasks.inputs.sources.base import Document


def read_options(arguments: Namespace) -> ReadOptions:
    try:
        return ReadOptions(**{key: getattr(arguments, key, None) for key in ReadOptions.model_fields})
    except ValidationError as error:
        details = error.errors()[0]
        raise InputError(
            f"--{details['loc'][0]} {details['input']}: {details['msg'].removeprefix('Value error, ')}"
        ) from None


def _mapping(text: str) -> tuple[str, Provision]:
    column, _, rest = text.partition("=")
    header, _, unit = rest.rpartition(":") if ":" in rest else (rest, "", "")
    if not (column and header) or (unit and unit not in UNITS):
        raise InputError(
            f"--column {text}: write NAME=HEADER or NAME=HEADER:UNIT, with a unit among {', '.join(UNITS)}"
        )
    return column, Provision(column=header, unit=unit or None)


def main(arguments: Namespace) -> None:
    name, wanted = str(arguments.file), dict(map(_mapping, arguments.column))
    document = Document(name, read_bytes(arguments.file), read_options(arguments), wanted or None)
    readings = read_document(document, arguments.format or ("table" if wanted else None))
    frame = on_complete_axis(readings, name)
    print(*readings.notes, sep="\n", file=sys.stderr)
    sys.stdout.write(csv_text(frame.reset_index()))
