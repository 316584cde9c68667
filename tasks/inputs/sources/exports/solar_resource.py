"""The tables of three services for solar data: NSRDB, PVGIS's typical year, and Solcast.

pvlib's readers of the first two refuse a part of a typical year, SAM's shorter header, and half-hour time zones.
"""

import re
from dataclasses import replace

import pandas as pd

from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.cells.table import Table
from tasks.inputs.sources.exports.base import Export, in_typical_year, place_in

_UNITS = {"irradiance_w_m2": "W/m2", "temperature_c": "C", "wind_speed_m_s": "m/s"}


def nsrdb(table: Table) -> Export | None:
    """The National Solar Radiation Database's files, and SAM's weather files, which are laid out alike."""
    about = next(iter(table.title_fields("time_zone")), {})
    if not ({"latitude", "longitude", "time_zone"} <= about.keys() and {"year", "month", "day"} <= table.keys.keys()):
        return None
    year, month, day = (
        pd.to_numeric(table.cells[table.keys[key]], errors="coerce") for key in ("year", "month", "day")
    )
    months = (12 * year + month).dropna().drop_duplicates()
    is_typical = 1 < len(months) <= 13 and year.nunique() > 1 and not months.diff().dropna().between(1, 11).all()
    if is_typical:
        table = in_typical_year(table, table.keys["year"], (month == 2) & (day == 29))
    if (minute := table.keys.get("minute")) and table.cells[minute][year.notna()].isin(["30", "30.0"]).all():
        table = table.with_cells(table.cells.drop(columns=minute), "its times mark the middle of each hour")
    offset_h = float(about["time_zone"].replace(",", "."))
    names = {"irradiance_w_m2": "ghi", "temperature_c": "temperature tdry", "wind_speed_m_s": "wind_speed wspd"}
    export = _weather(table, "NSRDB or SAM", names)
    return replace(export, offset_h=offset_h, mark="start", place=place_in(about), is_typical=is_typical)


def pvgis_typical_year(table: Table) -> Export | None:
    """PVGIS's typical year as CSV. Its months come from the years that its titles list."""
    if not {"time_utc", "g_h"} <= table.keys.keys():
        return None
    stamps = table.cells[table.keys["time_utc"]]
    table = replace(table, cells=table.cells[stamps.str.match("[0-9]")])  # a legend follows the rows
    stamps = stamps[table.cells.index]
    is_typical = not stamps.str[4:].duplicated().any()
    if is_typical:
        table = in_typical_year(table, table.keys["time_utc"], stamps.str[4:8] == "0229")
    degrees = re.findall(r"\(decimal degrees\):\s*(-?\d+\.?\d*)", table.title)
    export = _weather(table, "PVGIS", {"irradiance_w_m2": "g_h", "temperature_c": "t2m", "wind_speed_m_s": "ws10m"})
    place = (float(degrees[0]), float(degrees[1])) if len(degrees) == 2 else None
    return replace(export, mark="start", place=place, is_typical=is_typical)


def solcast(table: Table) -> Export | None:
    """Solcast's time series, whose headers give no units."""
    if {"period_end", "pv_estimate"} <= table.keys.keys():  # its forecast for a rooftop
        header = table.keys["pv_estimate"]
        table = replace(table, usual=ReadOptions(decimal="point"))
        return Export(table, "Solcast", {"pv_available_kw": header}, {header: "kW"})
    if not {"period_end", "ghi"} <= table.keys.keys():
        return None
    names = {"irradiance_w_m2": "ghi", "temperature_c": "air_temp", "wind_speed_m_s": "wind_speed_10m wind_speed10m"}
    return _weather(table, "Solcast", names)


def _weather(table: Table, maker: str, names: dict[str, str]) -> Export:
    """`names` has the plain headers that may give each series."""
    headers = {series: table.keys[key] for series, keys in names.items() for key in keys.split() if key in table.keys}
    units = {header: _UNITS[series] for series, header in headers.items()}
    return Export(replace(table, usual=ReadOptions(decimal="point")), maker, headers, units)
