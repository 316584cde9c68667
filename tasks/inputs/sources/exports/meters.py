"""The tables of loggers, inverters and meters. All three stamp an interval as it ends."""

import re
from dataclasses import replace

from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.cells.table import Table
from tasks.inputs.sources.exports.base import Export


def campbell(table: Table) -> Export | None:
    """A Campbell Scientific logger's TOA5 file."""
    if not table.title.startswith("TOA5"):
        return None
    return Export(replace(table, usual=ReadOptions(decimal="point")), "a Campbell logger", mark="end")


def sma(table: Table) -> Export | None:
    """A file from SMA's Sunny Explorer, or from a program that writes the same. Its title declares the decimal mark."""
    if not table.title.startswith("Version CSV"):
        return None
    usual = ReadOptions(decimal="comma" if "Decimalpoint comma" in table.title else "point")
    cells = table.cells
    if ":" not in cells.iat[0, 0]:  # a month's file has each day's counters as the day ended
        cells = cells.assign(**{cells.columns[0]: cells.iloc[:, 0] + " 24:00"})
    return Export(replace(table, cells=cells, usual=usual), "an SMA inverter", mark="end")


def spanish_distributor(table: Table) -> Export | None:
    """A load curve from a Spanish distributor or from Datadis, known by the supply point's code, CUPS."""
    clock = table.keys.get("hora") or table.keys.get("fecha_hora")
    if "cups" not in table.keys or clock is None:
        return None
    begins_at_0 = re.search(r"(^| )0?0(:00){0,2}$", table.cells[clock].iloc[0])  # so someone has moved the stamps
    usual = ReadOptions(decimal="comma", date_order="day-first")
    return Export(replace(table, usual=usual), "a Spanish distributor", mark=None if begins_at_0 else "end")
