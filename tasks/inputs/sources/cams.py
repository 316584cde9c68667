"""The CAMS radiation service's time series, read by pvlib."""

import io
import re

import pandas as pd

from mgmodel.errors import InputError
from tasks.inputs.sources.base import Document, Format, Readings

_STEPS = {"1min": "1min", "15min": "15min", "1h": "1h", "1d": "24h"}


def read(document: Document) -> Readings:
    """Irradiance under the real sky, as the mean of each observation period."""
    from pvlib.iotools import read_cams  # slow to import

    if not _is_cams(document):  # pvlib would look for the header for ever
        raise InputError(f"{document.name}: it lacks CAMS's lines `# Summarization` and `# Observation period`")
    text = re.sub(r"(?m)[;,]+$", "", document.text)  # a spreadsheet pads the titles
    data, about = read_cams(io.StringIO(text))
    if "solar" in about.get("Time reference", "").lower():
        raise InputError(f"{document.name}: its times are true solar time; download it in universal time")
    if about["time_step"] not in _STEPS:
        raise InputError(f"{document.name}: it has a value for each month; download it by the hour or finer")
    if "ghi" not in data:
        raise InputError(f"{document.name}: it holds only McClear's cloudless sky; download the all-sky series")
    starts = data.index if data.index.tz else data.index.tz_localize("UTC")
    frame = pd.DataFrame({"irradiance_w_m2": data["ghi"].to_numpy()}, starts)
    return Readings(frame, pd.Timedelta(_STEPS[about["time_step"]]), place=(about["latitude"], about["longitude"]))


def _is_cams(document: Document) -> bool:
    return "\n# Observation period;" in document.head and "\n# Summarization (integration) period" in document.head


FORMATS = [Format("cams", _is_cams, read)]
