"""NOAA's National Data Buoy Center: standard meteorological and radiation files."""

import re
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from mgmodel.timeseries.resampling import regular_step
from tasks.inputs.sources.base import DAY, Call, Document, Feed, Format, NoDataError, Readings, newest_first

# Each column's series, and the run of nines that means missing in historical files.
_COLUMNS = {"SRAD1": ("irradiance_w_m2", 9999), "ATMP": ("temperature_c", 999), "WSPD": ("wind_speed_m_s", 99)}
_RECENT = 45 * DAY


def read(document: Document) -> Readings:
    names = document.head.split("\n")[0].lstrip("#").split()
    fields = pd.DataFrame(document.fields(len(names)), columns=names)
    clock = (
        fields[["YY", "MM", "DD", "hh", "mm"]].astype(int).set_axis(["year", "month", "day", "hour", "minute"], axis=1)
    )
    frame = pd.DataFrame(index=fields.index)
    for name, (column, missing) in _COLUMNS.items():
        if name in fields:
            values = fields[name].replace("MM", "nan").astype(float)
            frame[column] = values.where(values < missing)
    frame.index = pd.DatetimeIndex(pd.to_datetime(clock, utc=True))
    return Readings(frame, regular_step(frame.index))


def fetch(call: Call) -> Iterator[Readings]:
    def year(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        query = {"filename": f"{call.station.lower()}h{start.year}.txt.gz", "dir": "data/historical/stdmet/"}
        return call.get("/view_text_file.php", read, query=query, settled=end)

    if call.end < call.now - _RECENT:
        yield from newest_first(call, "Y", year)
        return
    yield call.get(f"/data/realtime2/{call.station.upper()}.txt", read)
    if call.start.year < call.now.year:
        with suppress(NoDataError):  # a year's file appears some weeks after its end
            yield from newest_first(call, "Y", year)


FORMATS = [Format("ndbc", lambda document: bool(re.match(r"#YY +MM +DD +hh +mm", document.head)), read)]
FEEDS = [Feed("ndbc", "https://www.ndbc.noaa.gov", "observations", fetch, delay_h=1)]
