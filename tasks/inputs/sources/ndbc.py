"""NOAA's National Data Buoy Center: standard meteorological and radiation files."""

import re
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from mgmodel.timeseries.resampling import regular_step
from tasks.inputs.sources.base import DAY, Call, Document, Feed, Format, NoDataError, Readings

# Each column's series, and the run of nines that means missing in historical files.
_COLUMNS = {"SRAD1": ("irradiance_w_m2", 9999), "ATMP": ("temperature_c", 999), "WSPD": ("wind_speed_m_s", 99)}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_RECENT = 45 * DAY


def read(document: Document) -> Readings:
    """A real-time, monthly or historical file."""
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
    """The last 45 days are in one file, this year's earlier months in one each, and earlier years in one each."""
    station, recent_from = call.station.lower(), call.now - _RECENT

    def archived(name: str, folder: str, settled: pd.Timestamp) -> Readings:
        query = {"filename": f"{name}.txt.gz", "dir": folder}
        return call.get("/view_text_file.php", read, query=query, settled=settled)

    def month(start: pd.Timestamp) -> Readings:
        folder = f"data/stdmet/{_MONTHS[start.month - 1]}/"
        try:
            return archived(f"{station}{start.month:x}{start.year}", folder, start + 31 * DAY)
        except NoDataError:
            if start < recent_from - 62 * DAY:
                raise
            return call.get(f"/{folder}{station}.txt", read)  # the latest month is not yet packed

    found = call.end >= recent_from
    if found:
        yield call.get(f"/data/realtime2/{call.station.upper()}.txt", read)
    months = pd.date_range(f"{call.start:%Y-%m}", min(call.end, recent_from).tz_localize(None), freq="MS", tz="UTC")
    for year in sorted(set(months.year) if call.start < recent_from else (), reverse=True):
        if year < call.now.year:
            with suppress(NoDataError):  # a year's file appears some weeks after its end
                yield archived(f"{station}h{year}", "data/historical/stdmet/", pd.Timestamp(str(year + 1), tz="UTC"))
                found = True
                continue
        for start in reversed(months[(months.year == year) & (year >= call.now.year - 1)]):
            with suppress(NoDataError):
                yield month(start)
                found = True
    if not found:
        raise NoDataError(
            f"NDBC has no file of station {call.station} from {call.start:%Y-%m-%d} to {call.end:%Y-%m-%d}"
        )


FORMATS = [Format("ndbc", lambda document: bool(re.match(r"#YY +MM +DD +hh +mm", document.head)), read)]
FEEDS = [Feed("ndbc", "https://www.ndbc.noaa.gov", "observations", fetch, delay_h=1)]
