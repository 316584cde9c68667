"""Open-Meteo: NOAA's GFS and GEFS, their past runs, and the ERA5 reanalysis. Free for non-commercial use only."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.tables.units import UNITS, Unit
from tasks.inputs.acquire.run_table import LEAD
from tasks.inputs.sources.base import DAY, HOUR, Call, Document, Feed, Format, NoDataError, Readings, newest_first

PREVIOUS_RUNS = "open-meteo-previous"
FIRST_DAYS = {
    "open-meteo-stored": pd.Timestamp("2021-03-23", tz="UTC"),
    PREVIOUS_RUNS: pd.Timestamp("2024-02-01", tz="UTC"),
}
TOO_MANY_WAIT_S = 61.0  # its limit is by the minute, and its 429 has no Retry-After
FAILURE_WORDS = b"Unexpected error while streaming data"  # it has sent HTTP 200 by the time that it fails
REFUSALS = {
    403: "Open-Meteo gives its archive, stored, previous and ensemble services only to Professional plans and above",
    404: "each of Open-Meteo's services has its own host, so remove `base_url` or set it to this feed's",
}
_VARIABLES = {
    "shortwave_radiation": "irradiance_w_m2",
    "temperature_2m": "temperature_c",
    "wind_speed_10m": "wind_speed_m_s",
    "wind_speed_100m": "wind_speed_100m_m_s",
    "wind_direction_100m": "wind_direction_deg",
    "cloud_cover": "cloud_cover_percent",
}
_UNITS = {"W/m²": "W/m2", "°C": "C", "°F": "F", "km/h": "km/h", "m/s": "m/s", "kn": "kn", "mp/h": "mph", "mph": "mph"}
_GFS = {"models": "ncep_gfs_seamless"}
# `previous_day1` is the latest run 24 hours before each hour, which for most of tomorrow comes after a noon plan.
_DAYS_BEFORE = (2, 3)
_RUN_EVERY, _RUN_DELAY_H = "6h", 6.0


def paid_url(free_url: str) -> str:
    """A service's address for those who have a key."""
    return free_url.replace("://", "://customer-")


def _series(document: Document, suffix: str = "") -> pd.DataFrame:
    """Hourly means of the variables whose names end in the suffix. One that the model lacks is left out."""
    reply = document.json()
    if reply.get("error"):
        raise InputError(f"{document.name}: Open-Meteo says: {reply.get('reason')}")
    hourly, units = reply["hourly"], reply["hourly_units"]
    if units.get("time") == "unixtime":
        times = pd.to_datetime(hourly["time"], unit="s", utc=True)
    else:  # one offset holds for the whole reply, even across a clock change
        offset = pd.Timedelta(seconds=reply["utc_offset_seconds"])
        times = pd.to_datetime(hourly["time"], format="ISO8601", utc=True) - offset
    series = {}
    for variable, column in _VARIABLES.items():
        if (key := variable + suffix) in hourly and units[key] != "undefined":
            unit = Unit("") if units[key] in ("°", "%") else UNITS[_UNITS[units[key]]]
            values = pd.Series(hourly[key], index=times, dtype=float) * unit.factor + unit.offset
            if variable == "shortwave_radiation":  # a mean of the preceding hour
                series[column] = values.set_axis(times - HOUR)
            else:  # instants: an hour's mean lies halfway to the next, for a direction the short way round
                change = (values.reindex(times + HOUR).set_axis(times) - values).fillna(0)
                is_angle = units[key] == "°"
                series[column] = (values + ((change + 180) % 360 - 180) / 2) % 360 if is_angle else values + change / 2
    return pd.DataFrame(series)


def _readings(document: Document, frame: pd.DataFrame) -> Readings:
    if not len(frame.columns):
        raise NoDataError(f"{document.name}: it has none of {', '.join(_VARIABLES)}")
    reply = document.json()
    return Readings(frame, HOUR, place=(float(reply["latitude"]), float(reply["longitude"])))


def read(document: Document) -> Readings:
    """A reply with one value for each hour."""
    return _readings(document, _series(document))


def read_ensemble(document: Document) -> Readings:
    """The members' mean under each series' name, and each member under that name with `_member` and its number."""
    numbers = sorted({key.rpartition("_member")[2] for key in document.json().get("hourly", ()) if "_member" in key})
    members = {"00": _series(document)} | {number: _series(document, f"_member{number}") for number in numbers}
    mean = pd.concat(members.values()).groupby(level=0).mean()
    if "wind_direction_deg" in mean:  # a mean of angles is no direction
        mean["wind_direction_deg"] = members["00"]["wind_direction_deg"]
    named = [frame.add_suffix(f"_member{number}") for number, frame in members.items()]
    return replace(_readings(document, pd.concat([mean, *named], axis=1)), notes=(f"{len(members)} members",))


def read_previous_runs(document: Document) -> Readings:
    """What earlier runs said of each hour, with the lead time of the newer of the runs that its two ends come from."""
    runs = []
    for days in _DAYS_BEFORE:
        frame = _series(document, f"_previous_day{days}")
        if len(frame.columns):
            issued = (frame.index + HOUR - days * DAY).floor(_RUN_EVERY)
            runs.append(frame.assign(**{LEAD: np.asarray((frame.index - issued) / HOUR)}))
    return _readings(document, pd.concat(runs) if runs else pd.DataFrame())


def _get(
    call: Call,
    path: str,
    extra: dict[str, str],
    reader: Callable[[Document], Readings],
    span: tuple[pd.Timestamp, pd.Timestamp],
    settled: pd.Timestamp | None = None,
) -> Readings:
    query = {
        "latitude": f"{call.place[0]:.4f}",
        "longitude": f"{call.place[1]:.4f}",
        "hourly": ",".join(_VARIABLES),
        "wind_speed_unit": "ms",
        "timezone": "GMT",
        "start_date": f"{span[0]:%Y-%m-%d}",
        "end_date": f"{span[1]:%Y-%m-%d}",
    }
    private = {"apikey": call.token} if call.token else None
    return call.get(path, reader, query=query | extra, private=private, settled=settled, is_complete=_is_filled)


def _is_filled(readings: Readings) -> bool:
    """Hours that the service does not have yet are null. The first and last hour lack some series in any case."""
    frame = readings.frame
    inner = frame[(frame.index > frame.index.min()) & (frame.index < frame.index.max())]
    return bool(inner.notna().all(axis=None))


def fetch_forecast(
    path: str, extra: dict[str, str], reader: Callable[[Document], Readings], call: Call
) -> Iterator[Readings]:
    """The latest run, from yesterday on."""
    yield _get(call, path, extra, reader, (call.now - DAY, call.end + HOUR))


def fetch_past(
    path: str, extra: dict[str, str], reader: Callable[[Document], Readings], first: pd.Timestamp | None, call: Call
) -> Iterator[Readings]:
    """A reply for each month, back to the first day that the service has."""

    def month(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        if first is not None and end <= first:
            raise NoDataError(f"this service of Open-Meteo has nothing before {first:%Y-%m-%d}")
        return _get(call, path, extra, reader, (start, min(end, call.now)), end + 7 * DAY)

    return newest_first(call, "M", month)


_PREVIOUS = _GFS | {"hourly": ",".join(f"{name}_previous_day{days}" for days in _DAYS_BEFORE for name in _VARIABLES)}
FORMATS = [Format("open-meteo", lambda document: document.head[:1] == "{" and '"hourly_units"' in document.head, read)]
FEEDS = [
    Feed("open-meteo", "https://api.open-meteo.com", "forecast", partial(fetch_forecast, "/v1/forecast", _GFS, read)),
    Feed(
        "open-meteo-ensemble",
        "https://ensemble-api.open-meteo.com",
        "forecast",
        partial(fetch_forecast, "/v1/ensemble", {"models": "ncep_gefs_seamless"}, read_ensemble),
    ),
    Feed(
        PREVIOUS_RUNS,
        "https://previous-runs-api.open-meteo.com",
        "forecast",
        partial(fetch_past, "/v1/forecast", _PREVIOUS, read_previous_runs, FIRST_DAYS[PREVIOUS_RUNS]),
        delay_h=_RUN_DELAY_H,
    ),
    Feed(
        "open-meteo-stored",
        "https://historical-forecast-api.open-meteo.com",
        "stored forecast",
        partial(fetch_past, "/v1/forecast", _GFS, read, FIRST_DAYS["open-meteo-stored"]),
    ),
    Feed(
        "open-meteo-archive",
        "https://archive-api.open-meteo.com",
        "observations",
        partial(fetch_past, "/v1/archive", {"models": "era5"}, read, None),
        delay_h=120,
    ),
]
