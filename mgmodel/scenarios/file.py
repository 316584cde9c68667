"""Scenario files: a row per scenario and step."""

from pathlib import Path

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.limits import MAX_SCENARIOS, MAX_STEPS
from mgmodel.files.options import ReadOptions
from mgmodel.files.spreadsheet import from_text
from mgmodel.files.tables.cells.table import Table, parse_table
from mgmodel.files.tables.times.intervals import mark_in_headers
from mgmodel.files.tables.times.zones import parse_times, time_headers
from mgmodel.files.tables.units import Unit, split_unit, units_of
from mgmodel.files.tables.values.numbers import parse_numbers
from mgmodel.files.tables.words import plain
from mgmodel.files.text import read_bytes
from mgmodel.plant.plausible_ranges import PHYSICAL_RANGES, check_demand_size
from mgmodel.site import Site
from mgmodel.site.schema import STEP_MINUTES
from mgmodel.timeseries.scenarios import Scenarios

_PROBABILITY_ROUNDING = 1.1e-3  # three times 0.333 is taken for thirds


def read_scenarios(path: str | Path, site: Site) -> Scenarios:
    """Read the series that a site needs from a scenario file.

    Args:
        path: A table with `time`, a column for each series whose header ends in its unit, and for more than one
            scenario `scenario` and `probability`.
        site: The site, which says what series are needed.

    Raises:
        InputError: The file lacks a series or has a wrong value. The message gives the line.

    Example:
        >>> scenarios.to_frame().to_csv("day.csv", index=False)
        >>> read_scenarios("day.csv", site).shape
        (10, 24)
    """
    return read_scenario_file(Path(path), site, ReadOptions())[0]


def read_scenario_file(path: Path, site: Site, options: ReadOptions) -> tuple[Scenarios, list[str]]:
    """The scenarios, and the headers that the site has no use for."""
    table = parse_table(read_bytes(path), str(path), options)
    labels = [table.keys[key] for key in ("scenario", "probability") if key in table.keys]
    if len(labels) == 1:
        raise InputError(
            f"{path}: it needs both a scenario and a probability column, or neither; it has {list(table.cells)}"
        )
    names = table.cells[labels[0]].map(from_text) if labels else pd.Series("1", index=table.cells.index)
    for line in names.index[names == ""][:1]:
        raise table.error(line, labels[0], "the scenario has no name")

    headers = _headers(table, site)
    numbers = parse_numbers(table, [*labels[1:], *(header for header, _ in headers.values())], options)
    for header in numbers:
        for line in numbers.index[numbers[header].isna()][:1]:
            raise table.error(line, header, "the value is missing; a scenario can have no gaps")
    options = options.model_copy(update={"stamps": options.stamps or mark_in_headers(time_headers(table, options))})
    times = parse_times(table, options, groups=names)
    lines, axis, step_minutes = _arrange(table, names, times, site)
    if options.stamps == "end":
        axis -= pd.Timedelta(minutes=step_minutes)

    series = {}
    for column, (header, unit) in headers.items():
        values = numbers[header] * unit.factor * (60 / step_minutes if unit.per_step else 1) + unit.offset
        low, high = PHYSICAL_RANGES.get(column, (0, np.inf))
        for line in values.index[~values.between(low, high)][:1]:
            raise table.error(line, header, f"{values[line]:g} is outside the range of {column}, {low:g} to {high:g}")
        series[column] = values[lines.to_numpy().ravel()].to_numpy().reshape(lines.shape)
    check_demand_size(site, series["demand_kw"], str(path))
    scenarios = Scenarios(
        times=axis,
        step_minutes=step_minutes,
        names=tuple(lines.index),
        probabilities=_probabilities(table, numbers[labels[1]], lines) if labels else np.ones(1),
        series=series,
    )
    used = {*labels, *numbers, *time_headers(table, options)}
    return scenarios, [header for header in table.cells if header not in used]


def _headers(table: Table, site: Site) -> dict[str, tuple[str, Unit]]:
    """For each series that the site needs, the header that gives it and its unit."""

    def find(column: str) -> tuple[str, Unit] | None:
        name, own_unit = split_unit(column)
        assert own_unit
        # The exact name comes first, since two names may differ only in punctuation.
        if exact := [header for header in table.cells if from_text(header).casefold() == column.casefold()]:
            return exact[0], own_unit
        found = []
        for header in table.cells:
            stem, unit = split_unit(header)
            if plain(header).replace("_", "") == plain(column).replace("_", ""):
                found.append((header, own_unit))
            elif stem == name and unit and unit.suffix == own_unit.suffix:
                found.append((header, unit))
        if len(found) > 1:
            raise InputError(f"{table.name}: both {found[0][0]!r} and {found[1][0]!r} give {column}")
        return found[0] if found else None

    offered = [plant.available_column for plant in site.renewables if find(plant.available_column)]
    headers = {}
    for column in site.needed_columns(offered):
        if (found := find(column)) is None:
            raise InputError(
                f"{table.name}: site {site.name} needs a column {column}, whose header ends in its unit "
                f"({units_of(column)}). The file has {', '.join(table.cells)}"
            )
        headers[column] = found
    return headers


def _arrange(
    table: Table, names: pd.Series, times: pd.Series, site: Site
) -> tuple[pd.DataFrame, pd.DatetimeIndex, int]:
    """The line of each scenario and step, the steps, and their length."""

    def local(time: pd.Timestamp) -> str:
        return time.tz_convert(site.timezone).isoformat()

    rows = pd.DataFrame({"name": names, "time": times, "line": times.index}).dropna()
    for what, count, limit in (("scenarios", names.nunique(), MAX_SCENARIOS), ("steps", times.nunique(), MAX_STEPS)):
        if count > limit:
            raise InputError(f"{table.name}: {count:,} {what} are more than the limit of {limit:,}")
    for row in rows[rows.duplicated(["name", "time"])].head(1).itertuples():
        raise InputError(
            f"{table.name}, line {row.line}: scenario {row.name} has a duplicate row for {local(row.time)}"
        )
    lines = rows.pivot(index="name", columns="time", values="line")
    lines = lines.loc[sorted(lines.index, key=lambda name: (len(name), name))]  # so the rows' order does not matter
    axis = pd.DatetimeIndex(lines.columns, name="time")
    for row, step in np.argwhere(lines.isna().to_numpy())[:1]:
        raise InputError(f"{table.name}: scenario {lines.index[row]} has no row for {local(axis[step])}")
    apart_min = (axis[1:] - axis[:-1]) / pd.Timedelta(minutes=1)
    step_minutes = apart_min.min() if len(apart_min) else site.step_minutes
    if step_minutes not in STEP_MINUTES:
        raise InputError(f"{table.name}: its rows are {step_minutes:g} minutes apart; a step is one of {STEP_MINUTES}")
    for step in np.flatnonzero(apart_min != step_minutes)[:1]:
        raise InputError(
            f"{table.name}: it has a gap, with no rows between {local(axis[step])} and {local(axis[step + 1])}"
        )
    return lines.astype(int), axis, int(step_minutes)


def _probabilities(table: Table, cells: pd.Series, lines: pd.DataFrame) -> np.ndarray:
    by_step = cells[lines.to_numpy().ravel()].to_numpy().reshape(lines.shape)
    for wrong, message in (
        (by_step != by_step[:, :1], "differs from the scenario's first"),
        (by_step <= 0, "is not above 0"),
    ):
        for row, step in np.argwhere(wrong)[:1]:
            raise table.error(
                lines.iat[row, step], str(cells.name), f"the probability {by_step[row, step]:g} {message}"
            )
    total = by_step[:, 0].sum()
    if abs(total - 1) > _PROBABILITY_ROUNDING:
        raise InputError(f"{table.name}: the scenarios' probability values sum to {total:g}, not to 1")
    return by_step[:, 0] / total
