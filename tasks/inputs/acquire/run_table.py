"""A user's table of forecast runs: a row for each time that each run foretold."""

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.tables.cells.table import Table, plain
from mgmodel.files.tables.times.zones import parse_times
from mgmodel.files.tables.units import UNITS, Unit, split_unit, units_of
from mgmodel.files.tables.values.numbers import parse_numbers
from mgmodel.site.inputs import Source
from mgmodel.timeseries.resampling import regular_step
from tasks.inputs.sources.base import HOUR, Document, Readings

LEAD = "lead_h"  # in readings that hold many runs: the hours from each row's issue to its time
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"


def read_runs(document: Document, source: Source) -> Readings:
    """The source's series, with each row's lead time."""
    table, options = document.table, document.options
    issued_header = _header(table, str(source.issued_column), "`issued_column`")
    dated = [header for header in table.cells if table.cells[header].head(1).str.match(_DATE).all()]
    others = [options.time_column] if options.time_column else [header for header in dated if header != issued_header]
    if len(others) != 1:
        raise InputError(f"{table.name}: set `time_column` to the header of the times that the runs foretell")
    issued, times = (
        pd.DatetimeIndex(parse_times(table, options.model_copy(update={"time_column": header})))
        for header in (issued_header, others[0])
    )
    if (step := regular_step(times.dropna())) is None:
        raise InputError(f"{table.name}: the times that its runs foretell are irregular")
    if (issued > times).mean() > 0.5:
        raise InputError(f"{table.name}: most of its times lie before their issue; see that `issued_column` is right")

    frame = pd.DataFrame(index=times - step if options.stamps == "end" else times)
    for column, terms in source.provides.items():
        header = _header(table, terms.headers(column)[0], f"the `column` of {column}")
        unit = _unit(table, header, column, terms.unit)
        values = parse_numbers(table, [header], options)[header].to_numpy()
        frame[column] = values * unit.factor * (HOUR / step if unit.per_step else 1) + unit.offset
    frame[LEAD] = (frame.index - issued) / HOUR
    frame = frame[issued.notna() & times.notna()]
    frame = frame[~frame.reset_index().duplicated().to_numpy()]
    clashes = pd.MultiIndex.from_arrays([frame.index, frame[LEAD]]).duplicated(keep=False)
    if clashes.any() and options.duplicates != "drop":
        raise InputError(
            f"{table.name}: rows of one run disagree about {frame.index[clashes][0].isoformat()}; "
            "mend them, or set `duplicates` to drop"
        )
    note = f"{issued.nunique():,} runs, each used from {source.delay_h:g} h after its issue (`delay_h`)"
    return Readings(frame[~clashes], step, "forecast", notes=(note,))


def _header(table: Table, name: str, setting: str) -> str:
    if plain(name) not in table.keys:
        raise InputError(f"{table.name}: it has no column {name!r}, only {', '.join(table.cells)}; set {setting}")
    return table.keys[plain(name)]


def _unit(table: Table, header: str, column: str, named: str | None) -> Unit:
    if column.endswith(("_deg", "_percent")):  # these have one unit only
        return Unit("")
    unit = UNITS[named] if named else split_unit(header)[1]
    if unit is None or not column.endswith(unit.suffix):
        raise InputError(f"{table.name}: the column {header!r} does not say its unit ({units_of(column)}); set `unit`")
    return unit
