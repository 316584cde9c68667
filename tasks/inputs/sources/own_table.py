"""A user's own CSV, Excel or Parquet table. Headers are understood by their name and unit, or mapped by the source."""

import re

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.numbers import parse_numbers
from mgmodel.files.options import setting
from mgmodel.files.table import Table, plain
from mgmodel.files.times import parse_times, time_headers
from mgmodel.files.units import UNITS, Unit, split_unit, units_of
from mgmodel.site.inputs import Provision
from mgmodel.timeseries.resampling import regular_step, run_lengths
from tasks.inputs.sources.base import Document, Format, Readings

_MINUTE = pd.Timedelta(minutes=1)
_ROWS_THAT_MAKE_A_STEP = 6  # fewer equal distances in a row may be gaps
_WORDS = {
    "demand_kw": r"(demand|demanda|load|consumo|consumption|carga)",
    "irradiance_w_m2": r"(ghi|irradiance|irradiancia|radiacion|shortwave_radiation)(_.*)?",
    "temperature_c": r"(air_)?(temp|temperature|temperatura)(_.*)?",
    "wind_speed_m_s": r"(wind|windspeed|viento|velocidad)(?!.*(gust|racha|dir))(_.*)?",
}


def _meaning(header: str) -> str | None:
    """The series that a header stands for."""
    name, unit = split_unit(header)
    for column, words in _WORDS.items():
        if re.fullmatch(words, name) and (unit is None or column.endswith(unit.suffix)):
            return column
    return f"{name}_kw" if name and unit and unit.suffix == "_kw" else None


def _find(table: Table, headers: list[str], column: str, terms: Provision) -> tuple[str, Unit]:
    asked = terms.column or column
    found = [header for header in headers if header == asked] or [h for h in headers if plain(h) == plain(asked)]
    found = found or [header for header in headers if _meaning(header) == plain(asked)]
    remedy = f"name its `column` and `unit` in the source (--column {column}=HEADER:UNIT)"
    if len(found) != 1:
        both = " and ".join(found)
        lacking = f"it has no column {asked!r}, only {', '.join(map(repr, headers))}"
        raise InputError(f"{table.name}: {f'{both} could each be {asked}' if found else lacking}; {remedy}")
    unit = UNITS[terms.unit] if terms.unit else split_unit(found[0])[1]
    if unit is None or not column.endswith(unit.suffix):
        raise InputError(f"{table.name}: the column {found[0]!r} does not say its unit ({units_of(column)}); {remedy}")
    return found[0], unit


def _require_one_step(table: Table, times: pd.DatetimeIndex, step: pd.Timedelta | None) -> None:
    reason = "so energies and end stamps have no one interval"
    if step is None:
        raise InputError(f"{table.name}: its times are irregular, {reason}")
    apart = times.unique().sort_values().to_series().diff().dropna()
    for time, other in apart[(apart != step) & (run_lengths(apart.to_numpy()) >= _ROWS_THAT_MAKE_A_STEP)][:1].items():
        raise InputError(
            f"{table.name}: its rows are {step / _MINUTE:g} minutes apart, but {other / _MINUTE:g} from "
            f"{time - other:%Y-%m-%d %H:%M} UTC, {reason}; split it into a file for each step"
        )


def read_table(document: Document) -> Readings:
    table, options = document.table, document.options
    timing = time_headers(table, options)
    headers = [header for header in table.cells if header not in timing and table.cells[header].ne("").any()]
    if "scenario" in table.keys:
        raise InputError(f"{table.name}: it is a scenario file, with several values for each time; give it to `solve`")
    wanted = document.wanted or {meaning: Provision() for header in headers if (meaning := _meaning(header))}
    if not wanted:
        raise InputError(
            f"{table.name}: no header among {', '.join(headers)} names a quantity with its unit, such as demand_kw or "
            "demand_mw; name each `column` and `unit` in the source (--column demand_kw=HEADER:MW), or its `format`"
        )
    in_order = sorted(wanted, key=lambda column: ([*_WORDS, column].index(column), column))  # whatever the file's is
    columns = {column: _find(table, headers, column, wanted[column]) for column in in_order}
    numbers = parse_numbers(table, list(dict.fromkeys(header for header, _ in columns.values())), options)
    times = pd.DatetimeIndex(parse_times(table, options))
    step = regular_step(times.dropna())
    if options.stamps == "end" or any(unit.per_step for _, unit in columns.values()):
        _require_one_step(table, times.dropna(), step)

    frame = pd.DataFrame(index=times - step if step and options.stamps == "end" else times)
    for column, (header, unit) in columns.items():
        per_hour = pd.Timedelta(hours=1) / step if step and unit.per_step else 1
        frame[column] = numbers[header].to_numpy() * unit.factor * per_hour + unit.offset
    notes = [f"{column} is the column {header!r}" for column, (header, _) in columns.items() if header != column]
    notes += [
        f"{header!r} is read as {wanted[column].unit}, though its header says otherwise"
        for column, (header, unit) in columns.items()
        if split_unit(header)[1] not in (None, unit)
    ]
    if unused := [header for header in headers if header not in numbers]:
        notes.append(f"not read: {', '.join(unused)}")
    if options.stamps is None and table.cells.at[table.cells.index[times.argmax()], timing[-1]].count("24:00"):
        notes.append(f"it ends at 24:00; if its times mark the end of each interval, {setting('stamps', 'end')}")
    return Readings(frame, step, notes=tuple(notes))


TABLE = Format("table", lambda _: False, read_table)  # what is left when no other format is recognised
FORMATS = [TABLE]
