"""Finding out what a user's file gives, and which settings it needs for that."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.units import split_unit
from mgmodel.files.tables.words import plain
from mgmodel.files.text import read_bytes
from mgmodel.site.inputs import FUEL_COLUMN, Provision
from tasks.inputs.draft.column_roles import BATTERY, power_series, role_of
from tasks.inputs.sources import TABLE_SETTINGS, detect, on_complete_axis, own_table, read_document, read_with
from tasks.inputs.sources.base import Document, Readings
from tasks.inputs.sources.exports import export_of
from tasks.inputs.sources.exports.base import Export
from tasks.inputs.sources.table_series import find_series, headers_for, nothing_named, unit_of

_BARE_CHARGE = r"(battery_)?(soc|state_of_charge)"  # which is in percent, or else a share
WEATHER = ["irradiance_w_m2", "temperature_c", "wind_speed_m_s"]
_KNOWN_BY_NAME = [
    "demand_kw",
    *WEATHER,
    "pv_available_kw",
    f"{BATTERY}_level_percent",
    f"{BATTERY}_level_kwh",
    FUEL_COLUMN,
]


@dataclass(frozen=True)
class Request:
    """What the user has said. It is given once for all files, so each takes only what it has a use for."""

    options: ReadOptions
    mapped: Mapping[str, Provision]
    engine_count: int  # 0 if unknown


@dataclass(frozen=True, eq=False)
class Survey:
    """What a file gives, and the keys with which a source reads it so."""

    path: Path
    options: ReadOptions
    provides: dict[str, Provision]
    readings: Readings
    doubts: list[str]  # why a series that it seems to have is not read


def survey(path: Path, request: Request) -> Survey:
    """Read every series that a site can use from the file."""
    document = Document(str(path), read_bytes(path))
    unused = request.options.model_dump(exclude_none=True)
    while True:
        try:
            is_table = detect(document) is own_table.TABLE
            found = (_survey_table if is_table else _survey_providers_file)(path, document, request)
            on_complete_axis(found.readings, document.name)  # refuses rows that disagree
            return found
        except InputError as refusal:
            key = next((key for key in unused if f"`{key}`" in str(refusal)), None)
            if key is None:
                raise
            document = _with_options(document, {key: unused.pop(key)})


def _with_options(document: Document, options: Mapping[str, object]) -> Document:
    return replace(document, options=document.options.model_copy(update=options)) if options else document


def _survey_providers_file(path: Path, document: Document, request: Request) -> Survey:
    readings = read_document(replace(document, wanted=dict.fromkeys(detect(document).on_request, Provision())))
    given = [name for name in readings.frame if readings.frame[name].fillna(0).any()]
    provides = {name: Provision() for name in WEATHER if name in readings.frame}
    mapped = {name: Provision(column=terms.column) for name, terms in request.mapped.items() if terms.column in given}
    powers = [name for name in given if name.endswith("_kw") and all(name != term.column for term in mapped.values())]
    provides |= power_series(powers, request.engine_count)[0] | mapped
    if not provides:
        raise InputError(f"{path}: it gives only {', '.join(readings.frame)}; map one with --column NAME=COLUMN")
    frame = readings.frame[[terms.headers(name)[0] for name, terms in provides.items()]].set_axis([*provides], axis=1)
    used = {terms.headers(name)[0] for name, terms in provides.items()}
    unread = ", ".join(name for name in given if name not in used)
    notes = (*readings.notes, f"not read: {unread}") if unread else readings.notes
    return Survey(path, document.options, provides, replace(readings, frame=frame, notes=notes), [])


def _survey_table(path: Path, document: Document, request: Request) -> Survey:
    export, offered = read_with(export_of, document), request.options
    # No refusal asks for these settings. A known maker settles the first two.
    given = {} if export.maker else offered.model_dump(include=set(TABLE_SETTINGS) - {"where"}, exclude_none=True)
    if where := {key: text for key, text in (offered.where or {}).items() if plain(key) in export.table.keys}:
        given["where"] = where | (document.options.where or {})
    document = _with_options(document, given)
    export = read_with(own_table.laid_out, document)
    provides, doubts = _series_in_table(export, own_table.value_headers(export.table, document.options), request)
    while True:
        try:
            readings = read_document(replace(document, wanted=provides))
            return Survey(path, document.options, provides, readings, doubts)
        except InputError as refusal:  # one faulty column of the log need not cost the others
            optional = [name for name in provides if name != "demand_kw" and name not in request.mapped]
            headers = {
                name: headers_for(export, [*export.table.cells], provides[name].headers(name)[0]) for name in optional
            }
            faulty = next((name for name in optional if repr(headers[name][0]) in str(refusal)), None)
            if (
                faulty is None
                or len(provides) == 1
                or any(f"`{key}`" in str(refusal) for key in offered.model_fields_set)
            ):
                raise
            del provides[faulty]
            doubts.append(str(refusal))


def _series_in_table(export: Export, headers: list[str], request: Request) -> tuple[dict[str, Provision], list[str]]:
    """Each series by its mapping if the table has that column, or else by its header's words; and those in doubt."""
    provides, doubts, free = {}, [], list(headers)

    def take(name: str, terms: Provision) -> None:
        try:
            used = {column.header for column in find_series(export, headers, {name: terms})[0]}
            provides[name] = terms
        except InputError as doubt:
            used = set(headers_for(export, headers, terms.headers(name)[0]))
            doubts.append(str(doubt))
        free[:] = [header for header in free if header not in used]

    for name, terms in request.mapped.items():
        if headers_for(export, headers, terms.headers(name)[0]):
            take(name, terms)
    for name in _KNOWN_BY_NAME:
        matches = headers_for(export, free, name)
        may_be_parts = name == "demand_kw" and len(matches) > 1 and all(unit_of(export, header) for header in matches)
        if name not in provides and matches and not may_be_parts:
            take(name, Provision())
    for header in [header for header in free if re.fullmatch(_BARE_CHARGE, plain(header))][:1]:
        take(f"{BATTERY}_level_percent", Provision(column=header, unit="%"))

    taken = {role_of(name.removesuffix("_kw")) for name in [*provides, *request.mapped] if name.endswith("_kw")}
    roles = {header: role for header in free if (role := role_of(split_unit(header)[0])) and role not in taken}
    powers = [header for header in roles if (unit := unit_of(export, header)) and unit.suffix == "_kw"]
    found, power_doubts = power_series(powers, request.engine_count)
    for name, terms in found.items():
        take(name, terms)
    doubts += [f"{export.table.name}: {doubt}" for doubt in power_doubts]
    for name, terms in power_series([header for header in roles if _is_bare(header)], request.engine_count)[0].items():
        if name not in provides and isinstance(terms.column, str):
            take(name, terms)  # which says that the unit is missing
    if not provides:
        raise InputError("\n".join(doubts)) if doubts else nothing_named(export.table, headers, "demand or weather")
    return provides, doubts


def _is_bare(header: str) -> bool:
    """Whether a header names an asset's power and no unit, as `Gen 1` and `Village load` do."""
    name, unit = split_unit(header)
    return unit is None and (name.count("_") == 0 or name.endswith(("_power", "_load", *"0123456789")))
