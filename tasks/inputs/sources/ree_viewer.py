"""Red Eléctrica's real-time viewer: its JSONP replies, its CSV exports, and tables from its screen. All in MW."""

import re
from collections.abc import Iterator
from functools import partial

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import setting
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.tables.times.zones import parse_times
from mgmodel.files.tables.values.numbers import parse_numbers
from mgmodel.timeseries.resampling import regular_step
from tasks.inputs.sources.base import DAY, Call, Document, Feed, Format, NoDataError, Readings, newest_first

_CANARIES, _MAINLAND = "Atlantic/Canary", "Europe/Madrid"
_COLUMNS = {
    "demand_kw": ("dem", "real", "consumo", "demand"),
    "wind_kw": ("eol", "eolica", "wind"),
    "pv_kw": ("fot", "solfot", "sol_fot", "solar_fotovoltaica"),
    "diesel_kw": ("die", "diesel", "motores_diesel"),
    "hydro_kw": ("hid", "hydro", "hidraulica"),
}
_LOG = ("diesel_kw", "hydro_kw")
_EXPORT_TITLES = r'"?(Seguimiento de la demanda|Estructura de generaci)'
# The second is a common header, so the table must also begin where the viewer's 30-hour window does.
_SCREEN_TABLES = r"datetime,demand,diesel,wind,hydro\n|fecha,consumo\n\d{4}-\d\d-\d\d 2[01]:00,.*\n.* 2[01]:(05|10),"
_CURVE_SUFFIXES = ("AU", "5M", "")  # newest first
_SYSTEMS = {  # the service that has each curve; the rest are the Canaries'
    "Peninsula": ("DEMANDA", "CEUTA", "MELILLA"),
    "Baleares": ("MALLORCA", "MENORCA", "IBIZA", "FORMENTERA", "BALEARES"),
}


def _from_table(table: Table, document: Document, timezone: str | None, decimal: str | None = None) -> Readings:
    zone = document.options.timezone or timezone
    if zone is None:
        raise InputError(
            f"{table.name}: REE's times have no time zone; {setting('timezone', f'{_CANARIES} or {_MAINLAND}')}"
        )
    options = document.options.model_copy(update={"timezone": zone, "decimal": document.options.decimal or decimal})
    headers = {column: table.keys[key] for column, keys in _COLUMNS.items() for key in keys if key in table.keys}
    if not headers:
        raise InputError(f"{table.name}: it has no demand, wind or PV among {', '.join(table.cells)}")
    frame = 1000 * parse_numbers(table, list(headers.values()), options).set_axis(list(headers), axis=1)
    frame.index = pd.DatetimeIndex(parse_times(table, options))
    return Readings(frame, regular_step(frame.index.dropna()), notes=(f"REE's MW on the clock of {zone}",))


def _zone_by_window(table: Table) -> str | None:
    """The viewer's window opens at 20:00 in the Canaries, and at 21:00 elsewhere."""
    return {"20:00": _CANARIES, "21:00": _MAINLAND}.get(table.cells.iloc[:, 0].min()[11:16])


def read_reply(document: Document, timezone: str | None = None) -> Readings:
    """A JSONP reply. Without a `timezone`, the kinds of plant that it lists show whether it is from the Canaries."""
    if "no valida" in document.head[:200]:
        raise NoDataError(f"{document.name}: REE says: {document.head[:100]}")
    wrapped = re.fullmatch(r"[\w.$]*\((.*)\);?", document.text.strip(), re.DOTALL)
    rows = document.json(wrapped[1] if wrapped else re.sub(r"^\s*[\w.$]*\(", "", document.text))[
        "valoresHorariosGeneracion"
    ]
    if not rows:
        raise NoDataError(f"{document.name}: REE's list is empty")
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object).fillna("").astype(str)
    is_canary = "vap" in cells and "nuc" not in cells and "cb" not in cells  # by the kinds of plant listed
    known = [key for key in cells if key == "ts" or any(key.lower() in keys for keys in _COLUMNS.values())]
    zone = timezone or (_CANARIES if is_canary else _MAINLAND)
    return _from_table(Table(document.name, cells[known]), document, zone, "point")


def read_table(document: Document) -> Readings:
    """A CSV export, or a table from the screen."""
    is_canary = "hydro" in document.table.keys  # El Hierro's table
    return _from_table(document.table, document, _CANARIES if is_canary else _zone_by_window(document.table))


def fetch(call: Call) -> Iterator[Readings]:
    """A reply for each day."""
    stem = re.sub("(AU|5M)$", "", call.station.upper())
    system = next((system for system, curves in _SYSTEMS.items() if stem.startswith(curves)), "Canarias")
    curves = [stem + suffix for suffix in _CURVE_SUFFIXES]

    def day(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        """REE has renamed its curves twice. The name that last answered is tried first."""
        errors = []
        for curve in list(curves):
            try:
                readings = call.get(
                    f"/WSvisionaMoviles{system}Rest/resources/demandaGeneracion{system}",
                    partial(read_reply, timezone=_CANARIES if system == "Canarias" else _MAINLAND),
                    query={"curva": curve, "fecha": f"{start:%Y-%m-%d}"},
                    settled=end + DAY,  # the feed has stalled for hours while still answering
                )
            except NoDataError as error:
                errors.append(error)
                continue
            curves.sort(key=lambda name: name != curve)
            return readings
        raise NoDataError(f"none of the curves {', '.join(curves)} has {start:%Y-%m-%d}: {errors[0]}")

    return newest_first(call, "D", day)


FORMATS = [
    Format("ree-reply", lambda document: "valoresHorariosGeneracion" in document.head[:200], read_reply, _LOG),
    Format(
        "ree-table",
        lambda document: bool(re.match(f"{_EXPORT_TITLES}|{_SCREEN_TABLES}", document.head)),
        read_table,
        _LOG,
    ),
]
FEEDS = [Feed("ree", "https://demanda.ree.es", "observations", fetch)]
