"""Typical years, EPW and TMY3, read by pvlib. Their months come from different years, so any year may be given them."""

import io
import re
from dataclasses import replace

import pandas as pd

from mgmodel.files.tables.dates import TYPICAL_YEAR
from tasks.inputs.sources.base import HOUR, Document, Format, Readings

# Each series' column in pvlib, and the code from which a value is missing.
_COLUMNS = {
    "irradiance_w_m2": ("ghi", 9999),
    "temperature_c": ("temp_air", 99.9),
    "wind_speed_m_s": ("wind_speed", 999),
}
_TMY3_MISSING = -9900
_FROM_PVGIS = r"^LOCATION,unknown,-,unknown,ECMWF/ERA,|\nCOMMENTS 2,Irradiance Time Offset"


def _readings(data: pd.DataFrame, starts: pd.DatetimeIndex, about: dict) -> Readings:
    frame = pd.DataFrame(
        {
            column: data[name].where(data[name].between(_TMY3_MISSING, missing, "neither"))
            for column, (name, missing) in _COLUMNS.items()
        }
    )
    return as_typical_year(Readings(frame.set_axis(starts), HOUR, place=(about["latitude"], about["longitude"])))


def as_typical_year(readings: Readings) -> Readings:
    """The readings as a typical year, which is kept by the hour."""
    frame, notes = readings.frame, readings.notes
    if readings.step is None or readings.step < HOUR:
        frame, notes = frame.groupby(frame.index.floor("h")).mean(), (*notes, "its values are averaged by the hour")
    elif readings.step > HOUR:
        hours = range(readings.step // HOUR)
        frame = pd.concat(frame.shift(hour, freq=HOUR) for hour in hours)
    note = f"a typical year, dated {TYPICAL_YEAR} here, and moved to whichever year is planned"
    return replace(readings, frame=frame, step=HOUR, basis="typical year", notes=(*notes, note))


def read_epw(document: Document) -> Readings:
    """An EnergyPlus weather file."""
    from pvlib.iotools import read_epw  # slow to import

    without_leap_day = re.sub(r"(?m)^\d{4},0?2,29,.*\n", "", document.text)
    data, about = read_epw(io.StringIO(without_leap_day), coerce_year=TYPICAL_YEAR)
    starts = data.index  # pvlib has moved the stamps to the start
    if not re.search(_FROM_PVGIS, document.head):
        return _readings(data, starts, about)
    readings = _readings(data, starts.tz_localize(None).tz_localize("UTC"), about)
    return replace(readings, notes=("PVGIS wrote it, so its rows are UTC whatever zone it names", *readings.notes))


def read_tmy3(document: Document) -> Readings:
    """A file of NREL's third set of typical years."""
    from pvlib.iotools import read_tmy3

    data, about = read_tmy3(io.StringIO(document.text), coerce_year=TYPICAL_YEAR)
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
