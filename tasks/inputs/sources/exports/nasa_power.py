"""NASA POWER's CSV files for one point."""

import re
from dataclasses import replace

from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.cells.table import Table
from tasks.inputs.sources.exports.base import Export

_HEADERS = {
    "irradiance_w_m2": ("ALLSKY_SFC_SW_DWN",),
    "temperature_c": ("T2M",),
    "wind_speed_m_s": ("WS10M", "WS50M", "WS2M"),
}
# Irradiation is in other units for farmers than for engineers, and by the day than by the hour.
_UNITS = {
    "Wh/m^2": "Wh/m2",
    "W/m^2": "W/m2",
    "W m-2": "W/m2",
    "MJ/hr": "MJ/m2",
    "MJ/m^2/day": "MJ/m2",
    "kW-hr/m^2/day": "kWh/m2",
    "C": "C",
    "m/s": "m/s",
}
_WITHOUT_TITLES = {"ALLSKY_SFC_SW_DWN": "Wh/m2", "T2M": "C", "WS10M": "m/s", "WS50M": "m/s", "WS2M": "m/s"}


def nasa_power(table: Table) -> Export | None:
    """The titles give each parameter's unit, the place, and whether times are UTC or local solar time."""
    if "NASA/POWER" not in table.title and list(table.cells)[:4] != ["YEAR", "MO", "DY", "HR"]:
        return None
    found = {series: [header for header in headers if header in table.cells] for series, headers in _HEADERS.items()}
    units = {header: _UNITS.get(unit) for header, unit in re.findall(r"(?m)^(\w+) .*\((.+)\) *$", table.title)}
    location = re.search(r"(?i)latitude +(-?\d+\.?\d*) +longitude +(-?\d+\.?\d*)", table.title)
    place = (float(location[1]), float(location[2])) if location else None
    offset_h = None
    if re.search(r"\bin UTC\b", table.title):
        offset_h = 0
    elif re.search(r"\bin LST\b", table.title) and place:
        offset_h = round(place[1] / 15)  # its solar time is that of the middle of a band 15 degrees wide
    return Export(
        replace(table, usual=ReadOptions(decimal="point")),
        "NASA POWER",
        headers={series: headers[0] for series, headers in found.items() if headers},
        units={header: unit for header, unit in (_WITHOUT_TITLES | units).items() if unit},
        offset_h=offset_h,
        mark="start",
        place=place,
    )
