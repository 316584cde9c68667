"""PVGIS's hourly series as CSV or JSON, and its typical year as JSON, read by pvlib."""

import io

import pandas as pd

from mgmodel.files.tables.dates import TYPICAL_YEAR
from tasks.inputs.sources.base import HOUR, Document, Format, Readings
from tasks.inputs.sources.typical_year import as_typical_year

_WEATHER = {"temp_air": "temperature_c", "wind_speed": "wind_speed_m_s"}
_COMPONENTS = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]


def read(document: Document) -> Readings:
    """The weather, and the PV plant's power if PVGIS was asked for it."""
    from pvlib.iotools import read_pvgis_hourly  # slow to import

    is_json = document.head.startswith("{")
    if is_json and "tmy_hourly" in document.json()["outputs"]:
        return _read_typical_year(document)
    data, about = read_pvgis_hourly(io.StringIO(document.text), pvgis_format="json" if is_json else "csv")
    inputs = about["inputs"]
    if is_json:
        location, slope = inputs["location"], inputs["mounting_system"].get("fixed", {}).get("slope", {}).get("value")
    else:
        location, slope = inputs, str(inputs.get("Slope", "")).partition(" ")[0]
    frame, notes = data[list(_WEATHER)].rename(columns=_WEATHER), []
    if slope in (0, "0", "0.0"):
        frame.insert(
            0, "irradiance_w_m2", data["poa_global"] if "poa_global" in data else data[_COMPONENTS].sum(axis=1)
        )
    else:
        notes.append("its irradiance is on a tilted plane, not horizontal, so it is left out")
    if "P" in data:
        frame["pv_available_kw"] = data["P"] / 1000
    starts = data.index.floor("h")  # it is stamped by the satellite's pass
    return Readings(
        frame.set_axis(starts), HOUR, place=(location["latitude"], location["longitude"]), notes=tuple(notes)
    )


def _read_typical_year(document: Document) -> Readings:
    from pvlib.iotools import read_pvgis_tmy

    data, about = read_pvgis_tmy(io.StringIO(document.text), pvgis_format="json")
    columns = {"ghi": "irradiance_w_m2", **_WEATHER}
    starts = pd.to_datetime(data.index.strftime(f"{TYPICAL_YEAR}-%m-%d %H:00"), utc=True, errors="coerce")
    location = about["inputs"]["location"]
    frame = data[list(columns)].rename(columns=columns).set_axis(starts)
    return as_typical_year(Readings(frame, HOUR, place=(location["latitude"], location["longitude"])))


def _is_pvgis(document: Document) -> bool:
    """The typical year's CSV begins alike, but is read as a table."""
    if document.head.startswith("{"):
        return '"radiation_db"' in document.head and '"outputs"' in document.head
    return document.head.startswith("Latitude (decimal degrees):") and "\ntime," in document.head


FORMATS = [Format("pvgis", _is_pvgis, read)]
