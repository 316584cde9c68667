"""From a table's numbers to series in the project's units, each by the start of its intervals."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.times.intervals import Timing
from mgmodel.files.tables.values import registers
from mgmodel.site.inputs import FUEL_COLUMN
from mgmodel.timeseries.resampling import regular_step, run_lengths, shifts_to_whole_days
from tasks.inputs.sources.base import DAY, HOUR, Readings
from tasks.inputs.sources.exports.base import Export
from tasks.inputs.sources.table_series import Column

_MINUTE = pd.Timedelta(minutes=1)
_LEVELS = ("_level_percent", "_kwh", "_m3", "_kg")  # readings of a moment, whichever end the other columns mark
_LOGGERS_DELAY = pd.Timedelta(seconds=10)
_ROWS_THAT_MAKE_A_STEP = 6  # fewer equal distances in a row may be gaps


def as_readings(
    export: Export, numbers: pd.DataFrame, columns: list[Column], timing: Timing, options: ReadOptions
) -> Readings:
    """`numbers` has a column for each header, and a row for each of the timing's times."""
    step = regular_step(timing.times.dropna())
    if step is None and (timing.mark == "end" or any(column.unit.per_step for column in columns)):
        timing = replace(timing, times=_on_whole_minutes(timing.times))
        step = regular_step(timing.times.dropna())
    shifts = shifts_to_whole_days(timing.times.dropna()) if step is None else None
    if shifts is None:
        readings = _by_column(export, numbers, columns, timing, step, options)
    else:  # the rows are days of a clock that changes
        even_times = timing.times + pd.TimedeltaIndex(shifts.reindex(timing.times))
        readings = _by_column(export, numbers, columns, replace(timing, times=even_times), DAY, options)
        readings = _on_true_days(readings, columns, shifts)

    sums: dict[str, pd.Series] = {}
    for place, column in enumerate(columns):
        values = readings.frame[place]
        sums[column.series] = sums[column.series] + values if column.series in sums else values
    return replace(readings, frame=pd.DataFrame(sums, copy=False))


def _by_column(
    export: Export,
    numbers: pd.DataFrame,
    columns: list[Column],
    timing: Timing,
    step: pd.Timedelta | None,
    options: ReadOptions,
) -> Readings:
    """The readings, headed by each column's place in the list."""
    table, times = export.table, timing.times
    means: dict[bool, dict[int, pd.Series]] = {}  # by whether the times are ends
    totals, amounts = {}, []
    for place, column in enumerate(columns):
        unit = column.unit
        values = pd.Series(numbers[column.header].to_numpy() * unit.factor + unit.offset, times, name=place)
        is_amount = column.series == FUEL_COLUMN and not unit.per_hour
        total = _running_total(table, column.header, values, timing, options) if unit.per_step or is_amount else None
        at_end = timing.mark == "end" or (options.stamps is None and column.header in export.marked_at_end)
        at_end = at_end and not column.series.endswith(_LEVELS)
        if total is not None:
            totals[place] = total
        elif is_amount:
            entries = _summed(values, step).to_frame()
            amounts.append(entries.shift(-1, freq=step) if at_end and step else entries)
        else:
            if at_end or unit.per_step or unit.per_hour:
                step = _one_step(table, times.dropna(), step, column)
            if step and unit.per_step:
                values = _per_hour(table, column.header, values, step, at_end)
            means.setdefault(at_end, {})[place] = values * (step / HOUR) if step and unit.per_hour else values

    frames = [
        pd.DataFrame(group).shift(-1, freq=step) if at_end else pd.DataFrame(group) for at_end, group in means.items()
    ]
    origin, notes = times.min(), []
    if totals and step is None:
        step = registers.step_for(times.dropna())
        origin = origin.floor(step)
        frames = [frame.groupby(frame.index.floor(step)).mean() for frame in frames]
        amounts = [frame.groupby(frame.index.floor(step)).sum() for frame in amounts]
        notes.append(f"its uneven readings are put on steps of {step / _MINUTE:g} minutes")
    for place, (total, is_daily) in totals.items():
        found, header = registers.differences(total, step, origin, is_daily=is_daily), columns[place].header
        is_amount = columns[place].series == FUEL_COLUMN
        frames.append((found.per_hour * (step / HOUR) if is_amount else found.per_hour).to_frame(place))
        notes.append(f"{header!r} is a running total, so its differences are read; `energy` (--energy) settles it")
        notes += [f"{header!r} has {note}" for note in found.notes]
    return Readings(_joined([*frames, *amounts]), step, notes=tuple(notes))


def _on_true_days(readings: Readings, columns: list[Column], shifts: pd.Series) -> Readings:
    """Readings that were made on days of 24 hours, moved back to the clock's own days of 23, 24 or 25."""
    frame, by_even_time = readings.frame[readings.frame.index.notna()], shifts.set_axis(shifts.index + shifts)
    by_even_time = by_even_time[~by_even_time.index.duplicated()]
    starts, ends = (
        times - pd.TimedeltaIndex(by_even_time.reindex(times, method="ffill").fillna(shifts.iloc[0]))
        for times in (frame.index, frame.index + DAY)
    )
    frame = frame.set_axis(starts)
    for place, column in enumerate(columns):
        if column.unit.per_step:
            frame[place] *= np.asarray(DAY / (ends - starts))
    return replace(readings, frame=frame, step=None)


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


def _running_total(
    table: Table, header: str, values: pd.Series, timing: Timing, options: ReadOptions
) -> tuple[pd.Series, bool] | None:
    """The values as a register's readings in order of time, and whether it starts again each day.

    None if each value is the amount of its own step.
    """
    if options.energy == "per-step":
        return None
    known = values[values.index.notna()].dropna().sort_index(kind="stable")
    known = known[~known.index.duplicated()]
    wall = timing.wall.set_axis(timing.times)[~timing.times.duplicated()]
    daily = registers.judge_daily(known, wall.reindex(known.index), header) if len(known) > 2 else None
    verdict = registers.judge(known, f"{header} {table.kinds.get(header, '')}", timing.names_intervals)
    if options.energy is None and "register" not in (daily, verdict):
        if "either" not in (daily, verdict):
            return None
        raise InputError(
            f"{table.name}: the column {header!r} may be a meter's running total, or the energy of each step; "
            f"{setting('energy', 'register or per-step')}"
        )
    total = _one_per_time(table, values, options)
    return (registers.as_running_total(total, wall.reindex(total.index)), True) if daily else (total, False)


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


def _one_step(table: Table, times: pd.DatetimeIndex, step: pd.Timedelta | None, column: Column) -> pd.Timedelta:
    """The length of every row's interval. Rows without one are refused."""
    reason = "so energies and end stamps have no one interval"
    if step is None:
        remedy = f"if its values are readings of the moment, {setting('stamps', 'start')}"
        if column.unit.per_step or column.unit.per_hour:
            remedy = f"if {column.header!r} is a meter's running total, {setting('energy', 'register')}"
        raise InputError(f"{table.name}: its times are irregular, {reason}; {remedy}")
    apart = times.unique().sort_values().to_series().diff().dropna()
    for time, other in apart[(apart != step) & (run_lengths(apart.to_numpy()) >= _ROWS_THAT_MAKE_A_STEP)][:1].items():
        raise InputError(
            f"{table.name}: its rows are {step / _MINUTE:g} minutes apart, but {other / _MINUTE:g} from "
            f"{time - other:%Y-%m-%d %H:%M} UTC, {reason}; split it into a file for each step"
        )
    return step
