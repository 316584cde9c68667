"""NOAA's Climate Reference Network. pvlib's reader knows only the five-minute product; this table serves both."""

import re
from collections.abc import Iterator

import pandas as pd

from tasks.inputs.sources.base import DAY, HOUR, Call, Document, Feed, Format, Readings, newest_first

_ROW = re.compile(r"\d{5} +\d{8} +\d{4} +\d{8} +\d{4} .*")
# By the number of fields: the step, and each series' field and flag, counted from 1 as NOAA does.
_PRODUCTS = {
    23: (
        pd.Timedelta(minutes=5),
        {"irradiance_w_m2": (11, 12), "temperature_c": (9, None), "wind_speed_m_s": (22, 23)},
    ),
    38: (HOUR, {"irradiance_w_m2": (14, 15), "temperature_c": (10, None)}),
}
_MISSING_FROM = -99  # -99.00, -9999.0 and -99999


def read(document: Document) -> Readings:
    """A sub-hourly or an hourly file."""
    count = 38 if len(document.head.lstrip("\0 \n").split("\n")[0].split()) > 30 else 23
    step, layout = _PRODUCTS[count]
    fields = pd.DataFrame(document.fields(count), columns=range(1, count + 1))
    frame = pd.DataFrame(index=fields.index)
    for column, (value, flag) in layout.items():
        values = fields[value].astype(float)
        frame[column] = values.where((values > _MISSING_FROM) & (fields[flag] == "0" if flag else True))
    frame.index = pd.to_datetime(fields[2] + fields[3], format="%Y%m%d%H%M", utc=True) - step  # stamps mark the end
    notes = ("wind is measured at 1.5 m",) if "wind_speed_m_s" in layout else ()
    return Readings(frame, step, place=(float(fields[8][0]), float(fields[7][0])), notes=notes)


def fetch(call: Call) -> Iterator[Readings]:
    """A sub-hourly file for each year."""

    def year(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        path = f"/subhourly01/{start.year}/CRNS0101-05-{start.year}-{call.station}.txt"
        return call.get(path, read, settled=min(end, call.end) + 2 * DAY, renew_after=12 * HOUR)

    return newest_first(call, "Y", year)


FORMATS = [Format("uscrn", lambda document: bool(_ROW.match(document.head.lstrip("\0 \n"))), read)]
FEEDS = [Feed("uscrn", "https://www.ncei.noaa.gov/pub/data/uscrn/products", "observations", fetch, delay_h=2)]
