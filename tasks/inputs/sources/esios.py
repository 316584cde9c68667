"""Red Eléctrica's ESIOS indicators, in MW: the service's replies, and series saved from them as `datetime,value`."""

import re
from collections.abc import Iterator
from pathlib import PurePath

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.tables.cells.table import plain
from mgmodel.files.tables.times.zones import parse_times
from mgmodel.files.tables.values.numbers import parse_numbers
from mgmodel.timeseries.resampling import regular_step
from tasks.inputs.sources.base import DAY, HOUR, Call, Document, Feed, Format, NoDataError, Readings, newest_first

_CANARY_DEMAND = range(1339, 1345)
_ISLANDS = r"la_palma|el_hierro|la_gomera|tenerife|gran_canaria|lanzarote|fuerteventura"
# Against the viewer, the Canary indicators' stamps are an hour early all year round.
_SHIFTED = "ESIOS demand of a Canary island in MW, with its stamps moved one hour later to their true start"


def read_reply(document: Document) -> Readings:
    """An indicator's reply."""
    indicator = document.json()["indicator"]
    if not indicator["values"]:
        raise NoDataError(f"{document.name}: ESIOS's list is empty")
    rows = pd.DataFrame(indicator["values"])
    if rows["geo_id"].nunique() > 1:
        raise InputError(f"{document.name}: it mixes several areas: {', '.join(rows['geo_name'].unique())}")
    is_island = indicator["id"] in _CANARY_DEMAND
    times = pd.DatetimeIndex(pd.to_datetime(rows["datetime_utc"], format="ISO8601", utc=True)) + int(is_island) * HOUR
    is_demand = is_island or plain(indicator["name"]).startswith("demanda")
    frame = pd.DataFrame(
        {"demand_kw" if is_demand else "power_kw": 1000 * rows["value"].to_numpy(dtype=float)}, index=times
    )
    return Readings(
        frame, regular_step(times), notes=(_SHIFTED if is_island else f"ESIOS indicator {indicator['name']}",)
    )


def read_island_table(document: Document) -> Readings:
    """An island's hourly demand, saved as `datetime,value`."""
    table = document.table
    options = document.options.model_copy(
        update={"decimal": document.options.decimal or ("point" if table.delimiter == "," else None)}
    )
    times = pd.DatetimeIndex(parse_times(table, options)) + HOUR
    values = parse_numbers(table, [table.keys["value"]], options).to_numpy()
    return Readings(pd.DataFrame(1000 * values, index=times, columns=["demand_kw"]), HOUR, notes=(_SHIFTED,))


def _is_island_table(document: Document) -> bool:
    """The header alone could be anyone's, so the file must be named for an island too."""
    named = re.search(_ISLANDS, plain(PurePath(document.name).name))
    return bool(named and re.match(r"datetime[,;]value\n[-\d]+ [:\d]+\+00:00", document.head))


def fetch(call: Call) -> Iterator[Readings]:
    """A reply for each month."""
    headers = {"x-api-key": call.token or "", "Accept": "application/json; application/vnd.esios-api-v1+json"}

    def month(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        # The dates are read on Madrid's clock. Hours of overlap keep the month's edges from going missing.
        query = {"start_date": f"{start - 3 * HOUR:%Y-%m-%dT%H:%M}", "end_date": f"{end + 3 * HOUR:%Y-%m-%dT%H:%M}"}
        return call.get(f"/indicators/{call.station}", read_reply, query=query, headers=headers, settled=end + 3 * DAY)

    return newest_first(call, "M", month)


FORMATS = [
    Format("esios-reply", lambda document: bool(re.match(r'\{\s*"indicator"', document.head)), read_reply),
    Format("esios-island-table", _is_island_table, read_island_table),
]
FEEDS = [Feed("esios", "https://api.esios.ree.es", "observations", fetch, delay_h=1)]
