"""Typical years, EPW and TMY3, read by pvlib. Their months come from different years, so any year may be given them."""

import io
import re

import pandas as pd

from tasks.inputs.sources.base import HOUR, Document, Format, Readings

_YEAR = 2001  # any year without a leap day
# Each series' column in pvlib, and the code from which a value is missing.
_COLUMNS = {
    "irradiance_w_m2": ("ghi", 9999),
    "temperature_c": ("temp_air", 99.9),
    "wind_speed_m_s": ("wind_speed", 999),
}
_TMY3_MISSING = -9900


def _readings(data: pd.DataFrame, starts: pd.DatetimeIndex, about: dict) -> Readings:
    frame = pd.DataFrame(
        {
            column: data[name].where(data[name].between(_TMY3_MISSING, missing, "neither"))
            for column, (name, missing) in _COLUMNS.items()
        }
    )
    notes = (f"a typical year, dated {_YEAR} here, and moved to whichever year is planned",)
    return Readings(frame.set_axis(starts), HOUR, "typical year", (about["latitude"], about["longitude"]), notes)


def read_epw(document: Document) -> Readings:
    from pvlib.iotools import read_epw  # slow to import

    without_leap_day = re.sub(r"(?m)^\d{4},0?2,29,.*\n", "", document.text)
    data, about = read_epw(io.StringIO(without_leap_day), coerce_year=_YEAR)
    return _readings(data, data.index, about)  # pvlib has moved the stamps to the start


def read_tmy3(document: Document) -> Readings:
    from pvlib.iotools import read_tmy3

    data, about = read_tmy3(io.StringIO(document.text), coerce_year=_YEAR)
    return _readings(data, data.index - HOUR, about)


def in_years(frame: pd.DataFrame, years: range) -> pd.DataFrame:
    """A typical year's rows in each of these years. A leap day repeats the day before it."""

    def calendar(times: pd.DatetimeIndex) -> pd.Index:
        day = times.month * 100 + times.day
        return day.where(day != 229, 228) * 100 + times.hour

    typical = frame.set_axis(calendar(frame.index))
    start = pd.Timestamp(years[0], 1, 1, 0, frame.index[0].minute, tz="UTC")
    times = pd.date_range(
        start, pd.Timestamp(years[-1] + 1, 1, 1, tz="UTC"), freq=HOUR, inclusive="left", unit="us", name="time"
    )
    return typical[~typical.index.duplicated()].reindex(calendar(times)).set_axis(times)


FORMATS = [
    Format("epw", lambda document: document.head.startswith("LOCATION,"), read_epw),
    Format("tmy3", lambda document: bool(re.match(r".*\nDate \(MM/DD/YYYY\),Time", document.head)), read_tmy3),
]
