"""The real series on which forecast_skill.py scores the forecasts, and the simple methods that they must beat."""

from collections.abc import Callable
from dataclasses import dataclass

import environment
import numpy as np
import pandas as pd
import yaml

from tasks.inputs.site_files import SiteFiles

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
TOMORROW_FROM_NOON = np.arange(12, 36)
RUN_DELAY_H = 6
_PLACES = {"el_hierro_2016-2017": (28.11, -17.23), "la_palma_2022": (28.66, -17.79)}  # of their weather
_SERIES = {  # of the derived files' headers
    "demand_mw": "demand_kw",
    "wind_mw": "wind_available_kw",
    "wind_10m_m_s": "wind_speed_m_s",
    **dict.fromkeys(("ghi_w_m2", "ghi_la_gomera_w_m2"), "irradiance_w_m2"),
    **dict.fromkeys(("temp_c", "temp_la_gomera_c"), "temperature_c"),
}


@dataclass(frozen=True)
class Case:
    """A site, the moments at which it is forecast, and what then happened."""

    name: str
    files: SiteFiles
    moments: pd.DatetimeIndex
    leads_h: np.ndarray  # from the moment to the start of each hour
    actual: pd.DataFrame
    solar: tuple[str, ...] = ()
    simple: Callable[[pd.Series, pd.Series], np.ndarray] | None = None  # a simple forecast, from moments and times
    compared_leads_h: np.ndarray | None = None


def _site(folder, name, tables, sources, **keys):
    for file, table in tables.items():
        table.to_csv(folder / file, index=False)
    profiles = {} if any("demand_kw" in source["provides"] for source in sources) else {"demand_kw": [1] * 24}
    inputs = {"sources": sources, "daily_profiles": profiles} | keys.pop("inputs", {})
    site = {"name": name, "timezone": "UTC", "step_minutes": 60, "inputs": inputs, "uncertainty": {"draws": 500}}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(site | keys))
    return SiteFiles.load(str(folder / f"{name}.yaml"))


def _moments(first, last, every="D"):
    return pd.date_range(first, last, freq=every, tz="UTC", unit="us")


def _farm(folder, number, tuning):
    """Tuned on 2016 and scored on 2017. The simple method is a median curve, fitted on the first half-year."""
    pairs = environment.reference_data() / "data" / "forecast_pairs"
    meter, runs_file = pairs / f"farm_{number}_actual.csv", pairs / f"farm_{number}_forecasts.csv"
    output_kw = 1000 * pd.read_csv(meter, index_col=0, parse_dates=True)["wind_mw"]
    runs = pd.read_csv(runs_file, index_col=[0, 1], parse_dates=[0, 1])["wind_speed_m_s"].dropna()
    moments = _moments(*(("2016-09-01 06:00", "2016-12-29") if tuning else ("2016-12-31 06:00", "2017-12-30")), "12h")

    fitted = runs[runs.index.get_level_values(1) < moments[0]]
    bins = (2 * fitted.to_numpy()).round() / 2
    curve = output_kw.reindex(fitted.index.get_level_values(1)).groupby(bins).median().dropna()

    def simple(moments, times):
        speed = runs.reindex(pd.MultiIndex.from_arrays([moments - RUN_DELAY_H * HOUR, times]))
        return np.interp(speed, curve.index, curve)

    weather = ["wind_speed_m_s", "wind_direction_deg"]
    sources = [
        {"file": str(meter), "provides": {"wind_available_kw": {"column": "wind_mw"}}},
        {"file": str(runs_file), "issued_column": "issued_utc", "delay_h": RUN_DELAY_H, "provides": weather},
    ]
    files = _site(folder, f"farm {number}", {}, sources, wind=[{"name": "wind", "rated_kw": 11_500}])
    actual, compared = output_kw.to_frame("wind_available_kw"), np.arange(25, 37) - RUN_DELAY_H
    return Case(files.site.name, files, moments, np.arange(42), actual, (), simple, compared)


def _solar_plant(folder, zone, tuning):
    """Tuned up to September 2012. The simple method is irradiance times that hour's yield over the last 30 days."""
    data = environment.reference_data() / "data" / "gefcom2014_solar"
    table = pd.read_csv(data / "predictors1.csv").merge(pd.read_csv(data / "train2.csv")).query(f"ZONEID == {zone}")
    table.index = pd.to_datetime(table["TIMESTAMP"], utc=True).rename("time") - HOUR
    issued, output_kw = table.index.floor("D"), (1000 * table["POWER"]).rename("pv_available_kw")
    sun = (table["VAR169"].groupby(issued).diff().fillna(table["VAR169"]) / 3600).clip(lower=0)
    weather = {"irradiance_w_m2": sun, "temperature_c": table["VAR167"] - 273.15}
    weather["cloud_cover_percent"] = (100 * table["VAR164"]).clip(upper=100)

    def of_30_days(series):
        return series.groupby(series.index.hour).transform(lambda hour: hour.shift().rolling(30).sum())

    simple_kw = (sun * of_30_days(output_kw) / of_30_days(sun).clip(lower=1)).clip(upper=1000)
    tables = {
        "pv.csv": output_kw.reset_index(),
        "runs.csv": pd.DataFrame(weather).assign(issued=issued).round(2).reset_index(),
    }
    sources = [
        {"file": "pv.csv", "provides": ["pv_available_kw"]},
        {"file": "runs.csv", "issued_column": "issued", "provides": list(weather)},
    ]
    files = _site(folder, f"PV zone {zone}", tables, sources, pv=[{"name": "pv", "rated_kw": 1000}])
    moments = _moments("2012-05-01", "2012-09-30") if tuning else _moments("2012-10-01", issued[-1].date())
    leads_h = np.arange(24)

    def simple(_, times):
        return simple_kw.reindex(times).to_numpy()

    return Case(files.site.name, files, moments, leads_h, output_kw.to_frame(), ("pv_available_kw",), simple, leads_h)


def power_cases(folder, tuning):
    """GEFCom2012's wind farms and GEFCom2014's PV plants, each with the weather forecasts of the time."""
    yield from (_farm(folder, number, tuning) for number in (1, 3))
    yield from (_solar_plant(folder, zone, tuning) for zone in (1, 2, 3))


def history_cases(folder, tuning):
    """Islands that have only their own records. Tomorrow is forecast at noon."""
    derived = environment.reference_data() / "data" / "derived"
    years = [("el_hierro_2016-2017", 2016), ("ouessant_2016", 2016)]
    for file, year in years if tuning else [("el_hierro_2016-2017", 2017), ("la_palma_2022", 2022)]:
        table = pd.read_csv(derived / f"{file}_hourly.csv", index_col=0, parse_dates=True).rename_axis("time")
        table[table.filter(like="_mw").columns] *= 1000
        table = table.drop(columns=["diesel_mw", "hydro_net_mw"], errors="ignore").rename(columns=_SERIES)
        sources, name = [{"file": "record.csv", "provides": list(table)}], f"{file.rpartition('_')[0]} {year}"
        plant = {"pv": [_plant(table, "pv", {"formula": {"efficiency": 0.2, "overload": 1}})]}
        curve = [{"speed_m_s": speed, "power_kw": speed} for speed in (0, 20)]
        plant["wind"] = [_plant(table, "wind", {"power_curve": curve})]
        if file != "ouessant_2016":
            plant |= {"timezone": "Atlantic/Canary", "inputs": {"holidays": "ES-CN"}}
            plant |= dict(zip(("latitude", "longitude"), _PLACES[file], strict=True))
        files = _site(folder, name, {"record.csv": table.round(3).reset_index()}, sources, **plant)
        moments = _moments(f"{year - 1}-12-31 12:00", f"{year}-12-30 12:00")
        yield Case(name, files, moments, TOMORROW_FROM_NOON, table, ("irradiance_w_m2", "pv_available_kw"))


def _plant(table, name, model):
    """A plant that needs the table's output, or else its weather."""
    column = f"{name}_available_kw"
    return (
        {"name": name, "rated_kw": float(table[column].max())}
        if column in table
        else {"name": name, "rated_kw": 1} | model
    )
