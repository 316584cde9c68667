"""Open-Meteo: NOAA's GFS forecast, stored forecasts, and the reanalysis archive. Free for non-commercial use only."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.units import UNITS
from tasks.inputs.sources.base import DAY, HOUR, Call, Document, Feed, Format, Readings, newest_first

_VARIABLES = {
    "shortwave_radiation": "irradiance_w_m2",
    "temperature_2m": "temperature_c",
    "wind_speed_10m": "wind_speed_m_s",
}
_UNITS = {"W/m²": "W/m2", "°C": "C", "°F": "F", "km/h": "km/h", "m/s": "m/s", "kn": "kn", "mp/h": "mph", "mph": "mph"}
_GFS = {"models": "ncep_gfs_seamless"}


def read(document: Document) -> Readings:
    reply = document.json()
    if reply.get("error"):
        raise InputError(f"{document.name}: Open-Meteo says: {reply.get('reason')}")
    hourly = reply["hourly"]
    if reply["hourly_units"].get("time") == "unixtime":
        times = pd.to_datetime(hourly["time"], unit="s", utc=True)
    else:  # one offset holds for the whole reply, even across a clock change
        times = pd.to_datetime(hourly["time"], format="ISO8601", utc=True) - pd.Timedelta(
            seconds=reply["utc_offset_seconds"]
        )
    series = {}
    for variable, column in _VARIABLES.items():
        if variable in hourly:
            unit = UNITS[_UNITS[reply["hourly_units"][variable]]]
            starts = times - HOUR if variable == "shortwave_radiation" else times  # a mean of the preceding hour
            series[column] = pd.Series(hourly[variable], index=starts, dtype=float) * unit.factor + unit.offset
    if not series:
        raise InputError(f"{document.name}: it has none of {', '.join(_VARIABLES)}")
    return Readings(pd.DataFrame(series), HOUR, place=(float(reply["latitude"]), float(reply["longitude"])))


def _get(
    call: Call, path: str, extra: dict[str, str], start: pd.Timestamp, end: pd.Timestamp, settled: pd.Timestamp | None
) -> Readings:
    query = {
        "latitude": f"{call.place[0]:.4f}",
        "longitude": f"{call.place[1]:.4f}",
        "hourly": ",".join(_VARIABLES),
        "wind_speed_unit": "ms",
        "timezone": "GMT",
        "start_date": f"{start:%Y-%m-%d}",
        "end_date": f"{end:%Y-%m-%d}",
    }
    return call.get(
        path, read, query=query | extra, private={"apikey": call.token} if call.token else None, settled=settled
    )


def fetch_forecast(call: Call) -> Iterator[Readings]:
    yield _get(call, "/v1/forecast", _GFS, call.now - DAY, call.end + HOUR, None)


def fetch_past(path: str, extra: dict[str, str], call: Call) -> Iterator[Readings]:
    def month(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        return _get(call, path, extra, start, min(end, call.now), end + 7 * DAY)

    return newest_first(call, "M", month)


FORMATS = [Format("open-meteo", lambda document: document.head[:1] == "{" and '"hourly_units"' in document.head, read)]
FEEDS = [
    Feed("open-meteo", "https://api.open-meteo.com", "forecast", fetch_forecast),
    Feed(
        "open-meteo-stored",
        "https://historical-forecast-api.open-meteo.com",
        "stored forecast",
        partial(fetch_past, "/v1/forecast", _GFS),
    ),
    Feed(
        "open-meteo-archive",
        "https://archive-api.open-meteo.com",
        "observations",
        partial(fetch_past, "/v1/archive", {}),
        delay_h=120,
    ),
]
