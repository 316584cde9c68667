"""NOAA's Local Climatological Data: a station's reports in local standard time, mixed with daily summaries."""

from dataclasses import replace

from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.cells.table import Table
from tasks.inputs.sources.exports.base import Export, place_in

_HEADERS = {"temperature_c": "hourly_dry_bulb_temperature", "wind_speed_m_s": "hourly_wind_speed"}
_METRIC, _IMPERIAL = {"temperature_c": "C", "wind_speed_m_s": "m/s"}, {"temperature_c": "F", "wind_speed_m_s": "mph"}
_SUSPECT = r"^-?[0-9.]+[a-zA-Z]$"  # a letter after a value flags it


def noaa_lcd(table: Table) -> Export | None:
    """Version 1 numbers its stations and has US units. Version 2 begins them with a country's code, and is metric."""
    headers = {series: table.keys[key] for series, key in _HEADERS.items() if key in table.keys}
    if not (headers and {"station", "date"} <= table.keys.keys()):
        return None
    cells = table.cells.assign(
        **{header: table.cells[header].str.replace(_SUSPECT, "suspect", regex=True) for header in headers.values()}
    )
    is_report = cells[list(headers.values())].ne("").any(axis=1)
    if not is_report.any():
        return None
    # Several kinds of report may share a minute.
    cells = cells[is_report].drop_duplicates([table.keys["station"], table.keys["date"]])
    first_row = {key: cells[header].iloc[0] for key, header in table.keys.items()}
    units = _METRIC if first_row["station"][:1].isalpha() else _IMPERIAL
    other_dates = [header for key, header in table.keys.items() if key.endswith("_date")]
    return Export(
        replace(table, cells=cells.drop(columns=other_dates), usual=ReadOptions(decimal="point")),
        f"NOAA, as Local Climatological Data in {' and '.join(units.values())}",
        headers,
        {header: units[series] for series, header in headers.items()},
        mark="start",
        place=place_in(first_row),
        is_standard_time=True,
    )
