"""PVGIS's hourly series, read by pvlib."""

import io

import pandas as pd

from tasks.inputs.sources.base import HOUR, Document, Format, Readings


def read(document: Document) -> Readings:
    from pvlib.iotools import read_pvgis_hourly  # slow to import

    data, about = read_pvgis_hourly(io.StringIO(document.text), pvgis_format="csv")
    frame = pd.DataFrame({"temperature_c": data["temp_air"], "wind_speed_m_s": data["wind_speed"]})
    notes = []
    if float(str(about["inputs"].get("Slope", "nan")).split()[0]) == 0 and "poa_global" in data:
        frame.insert(0, "irradiance_w_m2", data["poa_global"])
    else:
        notes.append("its irradiance is on a tilted plane, not horizontal, so it is left out")
    if "P" in data:
        frame["pv_available_kw"] = data["P"] / 1000
    place = about["inputs"]["latitude"], about["inputs"]["longitude"]
    return Readings(
        frame.set_axis(data.index.floor("h")), HOUR, place=place, notes=tuple(notes)
    )  # stamped by the satellite's pass


FORMATS = [Format("pvgis", lambda document: document.head.startswith("Latitude (decimal degrees):"), read)]
