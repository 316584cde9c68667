"""NOAA's SURFRAD and SOLRAD radiation networks, read by pvlib."""

import re
from collections.abc import Iterator

import pandas as pd

from mgmodel.timeseries.resampling import regular_step
from tasks.inputs.sources.base import DAY, Call, Document, Feed, Format, Readings, newest_first

_HEADER = re.compile(r".*\n\s*(-?[\d.]+) +(-?[\d.]+) +-?\d+ +(m|-?\d+) +version")
_SURFRAD_FIELDS = 48
_SURFRAD = {"irradiance_w_m2": "ghi", "temperature_c": "temp_air", "wind_speed_m_s": "wind_speed"}


def read(document: Document) -> Readings:
    """One day's file."""
    from pvlib import iotools  # slow to import

    header = _HEADER.match(document.head)
    if not header:
        raise ValueError("the two header lines are missing")
    if header[3] == "m":
        document.fields(_SURFRAD_FIELDS, first_line=3)
        with document.as_file() as path:
            data, columns = iotools.read_surfrad(path)[0], _SURFRAD
    else:
        # pvlib tells Madison's wider layout by the file's name; the first columns are the same everywhere.
        rows = document.fields(
            len([line for line in document.head.split("\n") if line.strip()][2].split()), first_line=3
        )
        fields = pd.DataFrame(rows).astype(float)
        times = pd.to_datetime(
            fields[[0, 2, 3, 4, 5]].set_axis(["year", "month", "day", "hour", "minute"], axis=1), utc=True
        )
        data = pd.DataFrame({"ghi": fields[8].mask(fields[8] < -9999), "ghi_flag": fields[9]}).set_index(times)
        columns = {"irradiance_w_m2": "ghi"}
    frame = pd.DataFrame({column: data[name].where(data[f"{name}_flag"] == 0) for column, name in columns.items()})
    frame["irradiance_w_m2"] = frame["irradiance_w_m2"].clip(lower=0)  # the sensors read slightly negative at night
    step = min(regular_step(frame.index) or pd.Timedelta(minutes=1), pd.Timedelta(minutes=3))
    # Every station lies west, whatever sign its header has. Stamps mark the end.
    return Readings(frame.set_axis(frame.index - step), step, place=(float(header[1]), -abs(float(header[2]))))


def fetch(call: Call) -> Iterator[Readings]:
    """A file for each day."""

    def day(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        return call.get(f"/{call.station}/{start:%Y}/{call.station}{start:%y%j}.dat", read, settled=end + 3 * DAY)

    return newest_first(call, "D", day)


FORMATS = [Format("surfrad", lambda document: bool(_HEADER.match(document.head)), read)]
FEEDS = [Feed("surfrad", "https://gml.noaa.gov/aftp/data/radiation/surfrad", "observations", fetch, delay_h=24)]
