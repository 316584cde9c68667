"""From a table's numbers to series in the project's units, each by the start of its intervals."""

import re

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.times.intervals import Timing
from mgmodel.files.tables.values import registers
from mgmodel.site.inputs import FUEL_COLUMN
from mgmodel.timeseries.resampling import regular_step, run_lengths
from tasks.inputs.sources.base import HOUR, Readings
from tasks.inputs.sources.exports.base import Export
from tasks.inputs.sources.table_series import Column

_MINUTE = pd.Timedelta(minutes=1)
_LEVELS = ("_level_percent", "_kwh", "_m3", "_kg")  # readings of a moment, whichever end the other columns mark
_LOGGERS_DELAY = pd.Timedelta(seconds=10)
_ROWS_THAT_MAKE_A_STEP = 6  # fewer equal distances in a row may be gaps


def as_readings(
    export: Export, numbers: pd.DataFrame, columns: dict[str, Column], timing: Timing, options: ReadOptions
) -> Readings:
    """`numbers` has a column for each header, and a row for each of the timing's times."""
    table, times = export.table, timing.times
    step = regular_step(times.dropna())
    if step is None and (timing.mark == "end" or any(column.unit.per_step for column in columns.values())):
        times = _on_whole_minutes(times)
        step = regular_step(times.dropna())
    groups: dict[bool, dict[str, pd.Series]] = {}  # by whether the times are ends
    totals, amounts = {}, {}
    for series, column in columns.items():
        values = pd.Series(numbers[column.header].to_numpy() * column.unit.factor + column.unit.offset, times)
        is_amount = series == FUEL_COLUMN and not column.unit.per_hour
        if (column.unit.per_step or is_amount) and _is_register(table, column.header, values, timing, options):
            totals[series] = _one_per_time(table, values, options)
            continue
        at_end = timing.mark == "end" or (options.stamps is None and column.header in export.marked_at_end)
        at_end = at_end and not series.endswith(_LEVELS)
        if is_amount:
            amounts[series] = _summed(values, step).shift(-1, freq=step) if at_end and step else _summed(values, step)
            continue
        if at_end or column.unit.per_step or column.unit.per_hour:
            _require_one_step(table, times.dropna(), step)
        if step and column.unit.per_step:
            values = _per_hour(table, column.header, values, step, at_end)
        if step and column.unit.per_hour:
            values *= step / HOUR
        groups.setdefault(at_end, {})[series] = values

    frames = [
        pd.DataFrame(group).shift(-1, freq=step) if at_end else pd.DataFrame(group) for at_end, group in groups.items()
    ]
    frames += [values.to_frame(series) for series, values in amounts.items()]
    origin, notes = times.min(), []
    if totals and step is None:
        step = registers.step_for(times.dropna())
        origin = origin.floor(step)
        frames = [frame.groupby(frame.index.floor(step)).mean() for frame in frames]
        notes.append(f"its uneven readings are put on steps of {step / _MINUTE:g} minutes")
    for series, values in totals.items():
        found, header = registers.differences(values, step, origin), columns[series].header
        frames.append((found.per_hour * (step / HOUR) if series == FUEL_COLUMN else found.per_hour).to_frame(series))
        notes.append(f"{header!r} is a running total, so its differences are read; `energy` (--energy) settles it")
        notes += [f"{header!r} has {note}" for note in found.notes]
    return Readings(_joined(frames)[list(columns)], step, notes=tuple(notes))


def _summed(litres: pd.Series, step: pd.Timedelta | None) -> pd.Series:
    """A fuel log's entries. A blank is zero, and entries add up where they share a time, or an uneven log's hour."""
    litres = litres[litres.index.notna()]
    together = litres.index if step else litres.index.floor("h")
    return litres.groupby(together).sum().set_axis(pd.DatetimeIndex(litres.index.to_series().groupby(together).min()))


def _on_whole_minutes(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The times of a logger that writes each row a few seconds off its step. Other times stay as they are."""
    rounded = times.round("min")
    is_near = abs(times - rounded).max() <= _LOGGERS_DELAY
    return rounded if is_near and rounded.nunique() == times.nunique() else times


def _per_hour(table: Table, header: str, energies: pd.Series, step: pd.Timedelta, at_end: bool) -> pd.Series:
    """Energies as rates. A column may sum several rows, as an hourly one does beside quarter-hours."""
    known = energies[energies.index.notna()].dropna()
    apart = known.index.unique().sort_values().to_series().diff().dropna()
    own_step = step
    if named := re.search(r"(?i)\b(\d{1,3})[ -]?min", header):
        own_step = max(step, int(named[1]) * _MINUTE)
    elif len(apart) >= _ROWS_THAT_MAKE_A_STEP:
        own_step = apart.min()
    if own_step == step or own_step % step or (apart < own_step).any():
        return energies * (HOUR / step)
    if not energies.index.is_unique:
        raise InputError(f"{table.name}: {header!r} has longer steps than the rows, and some times stand twice")
    rates = known * (HOUR / own_step)
    spread = pd.concat(rates.shift(-rows if at_end else rows, freq=step) for rows in range(own_step // step))
    return spread.reindex(energies.index)


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    joined = frames[0]
    for frame in frames[1:]:
        joined = joined[joined.index.notna()].join(frame[frame.index.notna()], how="outer")
    return joined


def _is_register(table: Table, header: str, values: pd.Series, timing: Timing, options: ReadOptions) -> bool:
    if options.energy:
        return options.energy == "register"
    known = values[values.index.notna()].dropna().sort_index(kind="stable")
    said = f"{header} {table.kinds.get(header, '')}"
    verdict = registers.judge(known[~known.index.duplicated()], said, timing.names_intervals)
    if verdict == "either":
        raise InputError(
            f"{table.name}: the column {header!r} hardly ever falls, so it may be a meter's running total; "
            f"{setting('energy', 'register or per-step')}"
        )
    return verdict == "register"


def _one_per_time(table: Table, values: pd.Series, options: ReadOptions) -> pd.Series:
    """A register's readings in order of time."""
    known = values[values.index.notna()].dropna().sort_index(kind="stable")
    known = known[~known.reset_index().duplicated().to_numpy()]
    clash = known.index.duplicated(keep=False)
    if clash.any() and options.duplicates is None:
        remedy = f"mend them, or {setting('duplicates', 'drop')}"
        raise InputError(f"{table.name}: duplicate rows for {known.index[clash][0].isoformat()} disagree; {remedy}")
    if (~clash).sum() < 2:
        raise InputError(f"{table.name}: a running total needs at least two readings")
    return known[~clash]


def _require_one_step(table: Table, times: pd.DatetimeIndex, step: pd.Timedelta | None) -> None:
    reason = "so energies and end stamps have no one interval"
    if step is None:
        raise InputError(
            f"{table.name}: its times are irregular, {reason}; for readings of the moment, {setting('stamps', 'start')}"
            f", and for a meter's running total, {setting('energy', 'register')}"
        )
    apart = times.unique().sort_values().to_series().diff().dropna()
    for time, other in apart[(apart != step) & (run_lengths(apart.to_numpy()) >= _ROWS_THAT_MAKE_A_STEP)][:1].items():
        raise InputError(
            f"{table.name}: its rows are {step / _MINUTE:g} minutes apart, but {other / _MINUTE:g} from "
            f"{time - other:%Y-%m-%d %H:%M} UTC, {reason}; split it into a file for each step"
        )
