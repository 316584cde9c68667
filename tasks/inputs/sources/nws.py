"""The forecast grids of api.weather.gov. They have no irradiance, so it is estimated from cloud cover."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.plant.sky import irradiance_under_clouds_w_m2
from tasks.inputs.sources.base import DAY, HOUR, Call, Document, Feed, Format, NoDataError, Readings

# Each layer's column, and its factor by unit.
_LAYERS = {
    "skyCover": ("cloud_share", {"percent": 0.01}),
    "temperature": ("temperature_c", {"degC": 1.0}),
    "windSpeed": ("wind_speed_m_s", {"km_h-1": 1 / 3.6, "m_s-1": 1.0}),
}
_STALE = 18 * HOUR  # offices renew their grids at least twice a day
_LONGEST = 31 * DAY


def _hourly(layer: dict[str, Any], factors: dict[str, float]) -> pd.Series:
    """Equal hours come merged, as a start and a duration."""
    values = {}
    for entry in layer["values"]:
        start, duration = entry["validTime"].split("/")
        for hour in range(min(pd.Timedelta(duration), _LONGEST) // HOUR):
            values[pd.Timestamp(start).tz_convert("UTC") + hour * HOUR] = entry["value"]
    return pd.Series(values, dtype=float) * (factors[layer["uom"].rpartition(":")[2]] if values else 1)


def read(document: Document) -> Readings:
    """A grid's reply, hour by hour."""
    reply = document.json()
    properties = reply["properties"]
    if "forecastGridData" in properties:
        raise InputError(f"{document.name}: it is a /points reply, which has no time series, only its grid's address")
    frame = pd.DataFrame({column: _hourly(properties[layer], factors) for layer, (column, factors) in _LAYERS.items()})
    if frame.empty:
        raise NoDataError(f"{document.name}: its layers are empty")
    longitude, latitude = np.mean(reply["geometry"]["coordinates"][0], axis=0).tolist()
    frame.insert(
        0, "irradiance_w_m2", irradiance_under_clouds_w_m2(frame.pop("cloud_share"), HOUR, (latitude, longitude))
    )
    return Readings(frame, HOUR, "forecast", (latitude, longitude), ("irradiance is estimated from cloud cover",))


def fetch(call: Call) -> Iterator[Readings]:
    """The grid that holds the site. The service has been known to serve old ones, which are refused."""

    def read_fresh(document: Document) -> Readings:
        readings, updated = read(document), document.json()["properties"].get("updateTime")
        age = min(call.now, call.end) - pd.Timestamp(updated) if updated else pd.Timedelta(0)
        if age > _STALE:
            raise InputError(
                f"{document.name}: the grid is stale: it was updated {age / HOUR:.0f} h ago, "
                f"and the limit is {_STALE / HOUR:.0f} h"
            )
        return readings

    def grid_path(document: Document) -> str:
        return str(urlsplit(document.json()["properties"]["forecastGridData"]).path)  # the host stays the source's

    point = ",".join(f"{round(degrees, 4):.4f}".rstrip("0").rstrip(".") for degrees in call.place)
    yield call.get(call.get(f"/points/{point}", grid_path), read_fresh)


FORMATS = [Format("nws", lambda document: document.head[:1] == "{" and "api.weather.gov" in document.head, read)]
FEEDS = [Feed("nws", "https://api.weather.gov", "forecast", fetch)]
