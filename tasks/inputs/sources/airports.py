"""NOAA's hourly station reports: GHCNh, and ISD, which it replaced in 2025. Irradiance is estimated from cloud."""

import io
import re
from collections.abc import Iterator

import pandas as pd

from mgmodel.plant.sky import irradiance_under_clouds_w_m2
from tasks.inputs.sources.base import DAY, Call, Document, Feed, Format, Readings, newest_first

_SUSPECT = ["2", "3", "6", "7"]
_SKY_COVER = re.compile(r"sky_cover_(layer_|summation_)?\d")
_OBSCURED_OKTAS = 9


def _columns(document: Document, separator: str, wanted: re.Pattern[str]) -> pd.DataFrame:
    lines = document.text.strip().split("\n")
    if separator == "|" and lines[-1].count("|") != lines[0].count("|"):
        raise ValueError("its last line is cut short")
    return pd.read_csv(
        io.StringIO(document.text), sep=separator, dtype=str, usecols=lambda name: bool(wanted.fullmatch(name))
    ).fillna("")


def _readings(frame: pd.DataFrame, oktas: pd.DataFrame, times: pd.Series, place: tuple[float, float]) -> Readings:
    # Several kinds of report may share a minute.
    frame = frame.assign(oktas=oktas.where(oktas <= _OBSCURED_OKTAS).max(axis=1)).groupby(times.to_numpy()).mean()
    cloud_share = frame.pop("oktas").clip(upper=8) / 8
    if place == (0, 0):
        return Readings(frame, None, notes=("the station has no coordinates, so no irradiance is estimated",))
    frame.insert(0, "irradiance_w_m2", irradiance_under_clouds_w_m2(cloud_share, pd.Timedelta(0), place))
    return Readings(frame, None, place=place, notes=("irradiance is estimated from cloud cover",))


def read_isd(document: Document) -> Readings:
    """A station's year from ISD."""
    rows = _columns(document, ",", re.compile(r"DATE|LATITUDE|LONGITUDE|REPORT_TYPE|WND|TMP|GF1|GA\d"))
    rows = rows[~rows["REPORT_TYPE"].str.strip().isin(["SOD", "SOM"])]  # daily and monthly summaries

    def part(group: str, value: int, quality: int, missing: int) -> pd.Series:
        parts = rows[group].str.split(",")
        values = parts.str[value].replace("", None).astype(float)
        return values.mask((values == missing) | parts.str[quality].isin(_SUSPECT))

    frame = pd.DataFrame(
        {"temperature_c": part("TMP", 0, 1, 9999) / 10, "wind_speed_m_s": part("WND", 3, 4, 9999) / 10}
    )
    frame.loc[rows["WND"].str.contains(",C,9999,"), "wind_speed_m_s"] = 0.0  # calm
    groups = [group for group in rows if group.startswith("G")]
    oktas = pd.DataFrame({group: part(group, 0, 2 if group == "GF1" else 1, 99) for group in groups}, index=rows.index)
    place = float(rows["LATITUDE"].iloc[0] or 0), float(rows["LONGITUDE"].iloc[0] or 0)
    return _readings(frame, oktas, pd.to_datetime(rows["DATE"], format="ISO8601", utc=True), place)


def read_ghcnh(document: Document) -> Readings:
    """A station's year from GHCNh."""
    measured = rf"(temperature|wind_speed|{_SKY_COVER.pattern})(_Quality_Code)?"
    rows = _columns(document, "|", re.compile(rf"Year|Month|Day|Hour|Minute|(?i:latitude|longitude)|{measured}"))
    rows = rows.rename(columns={"Latitude": "LATITUDE", "Longitude": "LONGITUDE"})

    def passed(name: str, values: pd.Series) -> pd.Series:
        code = rows.get(f"{name}_Quality_Code", pd.Series("", index=rows.index))
        return values.replace("", None).astype(float).mask(code.isin(_SUSPECT) | code.str.islower())

    names = {"temperature_c": "temperature", "wind_speed_m_s": "wind_speed"}
    frame = pd.DataFrame({column: passed(name, rows[name]) for column, name in names.items()})
    layers = [name for name in rows if _SKY_COVER.fullmatch(name)]
    oktas = pd.DataFrame(
        {name: passed(name, rows[name].str.extract(r":(\d\d)")[0]) for name in layers}, index=rows.index
    )
    times = pd.to_datetime(rows[["Year", "Month", "Day", "Hour", "Minute"]].astype(int), utc=True)
    return _readings(frame, oktas, times, (float(rows["LATITUDE"].iloc[0]), float(rows["LONGITUDE"].iloc[0])))


def fetch(call: Call) -> Iterator[Readings]:
    """A file for each year."""

    def year(start: pd.Timestamp, end: pd.Timestamp) -> Readings:
        path = f"/by-year/{start.year}/psv/GHCNh_{call.station}_{start.year}.psv"
        return call.get(path, read_ghcnh, settled=min(end, call.end) + 14 * DAY, renew_after=DAY)

    return newest_first(call, "Y", year)


FORMATS = [
    Format("isd", lambda document: bool(re.match(r'"?STATION"?,"?DATE"?,(.*,)?"?WND\b', document.head)), read_isd),
    Format("ghcnh", lambda document: document.head.startswith(("STATION|", "Station_ID|")), read_ghcnh),
]
_BASE_URL = "https://www.ncei.noaa.gov/oa/global-historical-climatology-network/hourly/access"
FEEDS = [Feed("ghcnh", _BASE_URL, "observations", fetch, delay_h=240)]
