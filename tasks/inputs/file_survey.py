"""Finding out what a user's file gives, and which settings it needs for that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.text import read_bytes
from mgmodel.site.inputs import Provision
from tasks.inputs.sources import TABLE_SETTINGS, detect, on_complete_axis, own_table, read_document, read_with
from tasks.inputs.sources.base import Document, Readings
from tasks.inputs.sources.exports import export_of
from tasks.inputs.sources.table_series import find_series, headers_for, nothing_named


@dataclass(frozen=True, eq=False)
class Survey:
    """What a file gives, and the keys with which a source reads it so."""

    path: Path
    options: ReadOptions
    provides: dict[str, Provision]
    readings: Readings
    doubts: list[str]  # why a series that it seems to have is not read


def survey(path: Path, offered: ReadOptions, mapped: Mapping[str, Provision], series: list[str]) -> Survey:
    """Read those of the site's `series` that the file has.

    The flags are given once for all files, so a file takes only the settings and the columns that it has a use for.
    """
    document = Document(str(path), read_bytes(path))
    unused = offered.model_dump(exclude_none=True)
    while True:
        try:
            return _survey(path, document, offered, mapped, series)
        except InputError as refusal:
            key = next((key for key in unused if f"`{key}`" in str(refusal)), None)
            if key is None:
                raise
            document = replace(document, options=document.options.model_copy(update={key: unused.pop(key)}))


def _survey(
    path: Path, document: Document, offered: ReadOptions, mapped: Mapping[str, Provision], series: list[str]
) -> Survey:
    doubts: list[str] = []
    if detect(document) is not own_table.TABLE:
        readings = read_document(document)
        terms = {name: mapped.get(name, Provision()) for name in [*series, *mapped]}
        provides = {
            name: Provision(column=term.column) for name, term in terms.items() if str(term.column) in readings.frame
        }
        provides |= {name: Provision() for name in terms if name in readings.frame and name not in provides}
        if not provides:
            raise InputError(f"{path}: it gives only {', '.join(readings.frame)}; map one with --column NAME=COLUMN")
        frame = readings.frame[[term.column or name for name, term in provides.items()]]
        readings = replace(readings, frame=frame.set_axis(list(provides), axis=1))
    else:
        if (
            read_with(export_of, document).maker is None
        ):  # no refusal asks for these two, and a known maker settles them
            given = offered.model_dump(include=set(TABLE_SETTINGS) - {"where"}, exclude_none=True)
            document = replace(document, options=document.options.model_copy(update=given))
        provides, doubts = _series_in_table(document, mapped, series)
        readings = read_document(replace(document, wanted=provides))
    on_complete_axis(readings, document.name)  # refuses rows that disagree
    return Survey(path, document.options, provides, readings, doubts)


def _series_in_table(
    document: Document, mapped: Mapping[str, Provision], series: list[str]
) -> tuple[dict[str, Provision], list[str]]:
    """Each series by its mapping if the table has that column, or else by its header's words; and those in doubt."""
    export = read_with(own_table.laid_out, document)
    headers = own_table.value_headers(export.table, document.options)
    provides, doubts = {}, []
    for name in dict.fromkeys([*series, *mapped]):
        is_mapped = name in mapped and headers_for(export, headers, mapped[name].headers(name)[0])
        if is_mapped or headers_for(export, headers, name):
            terms = mapped[name] if is_mapped else Provision()
            try:
                find_series(export, headers, {name: terms})
                provides[name] = terms
            except InputError as doubt:
                doubts.append(str(doubt))
    if not provides:
        raise InputError("\n".join(doubts)) if doubts else nothing_named(export.table, headers, "demand or weather")
    return provides, doubts
