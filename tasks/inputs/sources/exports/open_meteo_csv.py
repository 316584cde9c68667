"""Open-Meteo's CSV downloads."""

import re
from dataclasses import replace

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.table import Table, is_binary_table, parse_table
from mgmodel.files.units import split_unit
from tasks.inputs.sources.base import Document
from tasks.inputs.sources.exports.base import Export

_VARIABLES = {
    "shortwave_radiation": "irradiance_w_m2",
    "temperature_2m": "temperature_c",
    "wind_speed_10m": "wind_speed_m_s",
    "windspeed_10m": "wind_speed_m_s",
}
_HEADER = r'(?m)^(?="?(?:location_id"?[,;\t]"?)?time"?[,;\t])'


def open_meteo(document: Document) -> Export | None:
    """One offset holds for the whole file, even across a clock change. Radiation is a mean of the preceding step."""
    has_blocks = "utc_offset_seconds" in document.head[:200]
    if not (has_blocks or is_binary_table(document.data)):
        return None
    table = _longest_block(document) if has_blocks else document.table
    if len(table.titles) < 2 or "utc_offset_seconds" not in table.titles[0]:
        return None
    locations = [dict(zip(table.titles[0], row, strict=False)) for row in table.titles[1:]]
    if len({location["utc_offset_seconds"] for location in locations}) > 1:
        raise InputError(f"{table.name}: its places are on different clocks; download one place at a time")
    latitude, longitude = (float(locations[0][key].replace(",", ".")) for key in ("latitude", "longitude"))
    names = {header: split_unit(header)[0] for header in table.cells}
    return Export(
        replace(table, usual=ReadOptions(decimal="point")),
        "Open-Meteo",
        headers={_VARIABLES[name]: header for header, name in names.items() if name in _VARIABLES},
        offset_h=float(locations[0]["utc_offset_seconds"]) / 3600,
        mark="start",
        marked_at_end=tuple(
            header
            for header, name in names.items()
            if re.search("radiation|irradiance", name) and "instant" not in name
        ),
        place=(latitude, longitude) if len(locations) == 1 else None,
    )


def _longest_block(document: Document) -> Table:
    """Current, hourly and daily values each have a block of their own. Blank lines keep the others' line numbers."""
    about, *blocks = re.split(_HEADER, document.text)
    if len(blocks) < 2:
        return document.table
    longest = max(blocks, key=lambda block: block.count("\n"))
    text = about + "".join(block if block is longest else "\n" * block.count("\n") for block in blocks)
    table = parse_table(text.encode(), document.name, document.options)
    return table.with_cells(table.cells, f"of its {len(blocks)} tables, the longest is read")
