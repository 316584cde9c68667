"""Which column of a table gives which series, and in what unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from mgmodel.errors import InputError
from mgmodel.files.tables.cells.header import BARE_VALUES
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.dates import looks_like_date
from mgmodel.files.tables.units import UNITS, Unit, split_unit, unit_named, units_of
from mgmodel.files.tables.words import plain
from mgmodel.site.inputs import FUEL_COLUMN, Provision
from tasks.inputs.sources.exports.base import Export

_WORDS = {
    "demand_kw": r"(demand|demanda|load|consumo|consumption|carga)",
    "irradiance_w_m2": r"(ghi|irradiance|irradiancia|radiacion|shortwave_radiation)(_.*)?",
    "temperature_c": r"(air_)?(temp|temperature|temperatura)(_.*)?",
    "wind_speed_m_s": r"(wind|windspeed|viento|velocidad)(?!.*(gust|racha|dir))(_.*)?",
}
# These count only where no header has one of the words above.
_RARER_WORDS = {
    "demand_kw": r"ae|ac_primary_load|actual_total_load(_.*)?|(usage|consumo|consumption|verbrauch)(_.*)?",
    "irradiance_w_m2": r"(global_(horizontal|solar)|solar_rad(iation)?|slr_?k?w?)(_avg)?",
    "temperature_c": r"(ambient_temp(erature)?|air_?tc?|dry_bulb(_temp(erature)?)?)(_avg)?",
    "wind_speed_m_s": r"ws(_ms)?(_avg)?|avg_wind_speed(_.*)?",
}
_FUEL_WORDS = r"(?!.*(level|tank|stock|nivel))(.*_)?(fuel|diesel|gasoil|gasoleo|combustible)(_.*)?|"
_CHARGE_WORDS = r"(.*_)?(soc|state_of_charge|estado_de_carga|battery_level)(_avg)?"
_ADDABLE = ("_kw", "_kwh", "_l", "_m3", "_kg")
_UNIT_HEADERS = {"unit", "units", "uom", "unit_of_measure", "unidad", "unidades", "eenheid", "einheit", "unite"}


@dataclass(frozen=True)
class Column:
    """A column that gives a series, or a part of it."""

    series: str
    header: str
    unit: Unit


def find_series(
    export: Export, headers: list[str], wanted: Mapping[str, Provision] | None
) -> tuple[list[Column], list[str]]:
    """The columns of each wanted series, or else of all that the headers name, and notes on the choice."""
    if not headers:
        raise InputError(f"{export.table.name}: it has times, but no column with values")
    asked = wanted or dict.fromkeys(_named_series(export, headers), Provision())
    columns: list[Column] = []
    refusals, notes = [], []
    for series in sorted(asked, key=lambda series: ([*_WORDS, series].index(series), series)):
        try:
            parts = [_find(export, headers, series, name, asked[series]) for name in asked[series].headers(series)]
        except InputError as refusal:
            if wanted or series == "demand_kw":
                raise
            refusals.append(refusal)  # nobody asked for it
            continue
        columns += parts
        notes += _on_the_choice(export.table, series, [part.header for part in parts])
    if not columns:
        raise refusals[0] if refusals else nothing_named(export.table, headers, "a quantity")
    notes += [
        f"{column.header!r} is read as {asked[column.series].unit}, though the file says otherwise"
        for column in columns
        if (stated := unit_of(export, column.header)) and stated.of_series(column.series) != column.unit
    ]
    notes += [str(refusal).removeprefix(f"{export.table.name}: ") for refusal in refusals]
    used = {column.header for column in columns}
    if unused := [header for header in headers if header not in used]:
        notes.append(f"not read: {', '.join(unused)}")
    return columns, notes


def _on_the_choice(table: Table, series: str, headers: list[str]) -> list[str]:
    if len(headers) == 1:
        return [] if headers == [series] else [f"{series} is the column {headers[0]!r}"]
    if len(set(headers)) < len(headers):
        raise InputError(f"{table.name}: a column is named twice among those that add up to {series}: {headers}")
    if not series.endswith(_ADDABLE):
        raise InputError(f"{table.name}: {series} is given several columns, but such values cannot be added up")
    return [f"{series} is the sum of {' and '.join(map(repr, headers))}; a gap in any of them is a gap in the sum"]


def _named_series(export: Export, headers: list[str]) -> list[str]:
    others = [header for header in headers if header not in export.headers.values()]
    named = [series for header in others if (series := _meaning(export, header))]
    weather = [series for series in list(_WORDS)[1:] if _by_rarer_words(export, headers, series)]
    return [*export.headers, *named, *weather]


def _meaning(export: Export, header: str) -> str | None:
    """The series that a header stands for."""
    name, unit = split_unit(header)[0], unit_of(export, header)
    if unit is None and looks_like_date(export.table.cells[header].iloc[0]):
        return None
    for series, words in _WORDS.items():
        if re.fullmatch(words, name) and (unit is None or series.endswith(unit.suffix)):
            return series
    if unit and unit.suffix == "_l" and re.fullmatch(_FUEL_WORDS, name):
        return FUEL_COLUMN
    if unit and re.fullmatch(_CHARGE_WORDS, name):
        return next(filter(unit.of_series, ["battery_level_percent", "battery_level_kwh"]), None)
    repeat = "".join(f"_{number}" for number in re.findall(r" #(\d+)$", header))
    return f"{name}{repeat}_kw" if name and unit and unit.suffix == "_kw" else None


def _by_rarer_words(export: Export, headers: list[str], series: str) -> list[str]:
    named = [header for header in headers if re.fullmatch(_RARER_WORDS.get(series, "(?!)"), split_unit(header)[0])]
    return [header for header in named if (unit := unit_of(export, header)) and series.endswith(unit.suffix)]


def headers_for(export: Export, headers: list[str], asked: str) -> list[str]:
    """The headers that answer best to a header as someone typed it, or to the name of a series."""
    return (
        [header for header in headers if header == asked]
        or [header for header in headers if plain(header) == plain(asked)]
        or [header for header in headers if header == export.headers.get(asked)]
        or [header for header in headers if _meaning(export, header) == plain(asked)]
        or [header for header in headers if plain(asked) in (split_unit(header)[0], plain(header.rpartition(" ")[0]))]
        or _by_rarer_words(export, headers, asked)
        or [header for header in headers if plain(asked) in map(plain, export.table.codes.get(header, ()))]
    )


def _find(export: Export, headers: list[str], series: str, asked: str, terms: Provision) -> Column:
    table = export.table
    found = headers_for(export, headers, asked)
    if not found:
        raise _refusal(table, headers, f"it has no column {asked!r}, only {', '.join(map(repr, headers))}", series)
    if len(found) > 1:
        raise _refusal(table, headers, f"{' and '.join(map(repr, found))} could each be {asked}", series)
    unit = UNITS[terms.unit] if terms.unit else unit_of(export, found[0])
    unit = unit.of_series(series) if unit else None
    if unit is None:
        if not units_of(series):
            raise InputError(f"{table.name}: the name {series} must end in its unit, as demand_kw does")
        raise _refusal(table, headers, f"the column {found[0]!r} does not say its unit ({units_of(series)})", series)
    return Column(series, found[0], unit)


def unit_of(export: Export, header: str) -> Unit | None:
    """The unit that the header names, or its maker, or a column of units beside it."""
    if unit := split_unit(header)[1] or UNITS.get(export.units.get(header, "")):
        return unit
    cells = export.table.cells
    place = cells.columns.get_loc(header)
    was_unfolded = export.table.origins is not None and place + 1 == cells.shape[1]  # so its unit stands before it
    for beside in cells.columns if was_unfolded else cells.columns[place + 1 : place + 2]:
        if re.sub(r"_\d+$", "", plain(beside)) in _UNIT_HEADERS:
            units = {unit_named(cell) for cell in cells[beside].unique() if plain(cell)}
            return units.pop() if len(units) == 1 else None
    return None


def _refusal(table: Table, headers: list[str], cause: str, series: str) -> InputError:
    header = BARE_VALUES if headers[-1:] == [BARE_VALUES] else "HEADER"
    remedy = f"name its `column` and `unit` in the source (--column {series}={header}:UNIT)"
    return InputError(f"{table.name}: {''.join(f'{note}; ' for note in table.notes)}{cause}; {remedy}")


def nothing_named(table: Table, headers: list[str], sought: str) -> InputError:
    """The error for a table in which no header names what is sought."""
    cause = f"no header among {', '.join(map(repr, headers))} names {sought} with its unit, such as demand_kw"
    return _refusal(table, headers, cause, "demand_kw")
