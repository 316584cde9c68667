"""Open-Meteo's CSV downloads."""

import re
from dataclasses import replace

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.cells.table import Table, parse_table
from mgmodel.files.tables.units import split_unit
from tasks.inputs.sources.base import Document
from tasks.inputs.sources.exports.base import Export, place_in

_VARIABLES = {
    "shortwave_radiation": "irradiance_w_m2",
    "temperature_2m": "temperature_c",
    "wind_speed_10m": "wind_speed_m_s",
    "windspeed_10m": "wind_speed_m_s",
}
_HEADER = r'(?m)^(?="?(?:location_id"?[,;\t]"?)?time"?[,;\t])'


def open_meteo(document: Document) -> Export | None:
    """One offset holds for the whole file, even across a clock change. Radiation is a mean of the preceding step."""
    table = _longest_block(document) if "utc_offset_seconds" in document.head else document.table
    places = [fields for fields in table.title_fields("utc_offset_seconds") if fields.get("utc_offset_seconds")]
    names = {header: split_unit(header)[0] for header in table.cells}
    if not places and "shortwave_radiation (W/m²)" not in table.cells:  # which is enough if the titles were cut off
        return None
    offsets_h = {float(fields["utc_offset_seconds"]) / 3600 for fields in places}
    if len(offsets_h) > 1:
        raise InputError(f"{table.name}: its places are on different clocks; download one place at a time")
    means = [header for header, name in names.items() if re.search("(radiation|irradiance)(?!_instant)", name)]
    return Export(
        replace(table, usual=ReadOptions(decimal="point")),
        "Open-Meteo",
        headers={_VARIABLES[name]: header for header, name in names.items() if name in _VARIABLES},
        offset_h=offsets_h.pop() if offsets_h else None,
        mark="start",
        marked_at_end=tuple(means),
        place=place_in(places[0]) if len(places) == 1 else None,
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
