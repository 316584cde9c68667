"""Tables with a row for each day, and a column for each of its intervals."""

import re
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.tables import dates
from mgmodel.files.tables.cells.header import BARE_VALUES
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.layout.time_columns import TimeColumns
from mgmodel.files.tables.units import split_unit

STEPS_MINUTES = (60, 30, 20, 15, 10, 5, 1)
_CLOCK = r"(?:[01]?[0-9]|2[0-5]):[0-5][0-9](?::00)?(?: ?[ap]m)?"
_TIMED = rf"(?P<clock>{_CLOCK})(?P<to> ?(?:-|–|to) ?{_CLOCK})?"
_INTERVAL = rf"(?i)(?P<before>\D*?)(?:{_TIMED}|(?P<number>[0-9]{{1,3}}))(?P<after>\D*)"


def unfolded(table: Table, columns: TimeColumns) -> Table:
    """The table with a row for each interval, or as it is if it has no such columns."""
    clocks, mark, unit = _interval_columns([header for header in table.cells if header != columns.date])
    has_clock = re.search(r":(?!00)|[1-9]0?:", " ".join(table.cells[columns.date].head(3)))
    if not clocks or has_clock or columns.clock not in (None, *clocks):  # `Hour 1` passes for a clock's column
        return table
    values = table.cells[list(clocks)].stack()
    values = values[values != ""]
    if values.empty:
        raise InputError(f"{table.name}: its columns for the intervals of each day are empty")
    lines, headers = (values.index.get_level_values(level) for level in (0, 1))
    cells = table.cells.drop(columns=list(clocks)).loc[lines].reset_index(drop=True)
    value_header = f"{BARE_VALUES} {unit}".strip()
    cells.insert(0, f"interval {mark}", headers.map(clocks))
    cells[value_header] = values.to_numpy()
    note = f"it has a row for each day and a column for each interval, which together are the column {value_header!r}"
    return replace(table.with_cells(cells, note), origins=pd.DataFrame({"line": lines, "header": headers}))


def _interval_columns(headers: list[str]) -> tuple[dict[str, str], str, str]:
    """The clock time of each header that names an interval of a day, which end it marks, and the headers' unit."""
    families = defaultdict(list)
    for header in headers:
        if match := re.fullmatch(_INTERVAL, re.sub(r" #\d+$", "", header)):
            families[match["before"], match["after"], match["clock"] is None].append((header, match))
    if not families:
        return {}, "", ""
    (before, after, are_numbered), family = max(families.items(), key=lambda item: len(item[1]))
    unit = next((text.strip(" _-") for text in (after, before) if split_unit(text)[1]), "")
    if not are_numbered:
        clocks = {header: match["clock"] for header, match in family}
        first_s, last_s = (dates.parse_clock(family[at][1]["clock"].lower()).seconds for at in (0, -1))
        are_ends = not family[0][1]["to"] and first_s > 0 and (last_s == 0 or last_s >= dates.DAY_S)
        if are_ends and last_s == 0:
            clocks[family[-1][0]] = "24:00"
        return (clocks if len(clocks) > 3 else {}), "end" if are_ends else "start", unit
    numbers = [int(match["number"]) for _, match in family]
    minutes = next((step for step in STEPS_MINUTES if len(numbers) * step in (24 * 60, 25 * 60)), None)
    if minutes is None or numbers[0] > 1 or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        return {}, "", ""
    clocks = {
        header: "{}:{:02}".format(*divmod(place * minutes, 60)) for place, (header, _) in enumerate(family, numbers[0])
    }
    return clocks, "end" if numbers[0] else "start", unit
