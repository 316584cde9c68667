"""Made-up weather and demand, written in the providers' formats."""

import json
import re

import numpy as np
import pandas as pd

from mgmodel.plant.sky import clear_sky_w_m2

ST_THOMAS = (18.34, -64.93)
LA_PALMA = (28.68, -17.76)


def _wobble(times, *periods_h):
    """Smooth, irregular, and a function of time alone, so that overlapping replies agree."""
    hours = np.asarray((times - pd.Timestamp("2016-01-01", tz="UTC")) / pd.Timedelta(hours=1))
    return sum(np.sin(2 * np.pi * hours / period + period) for period in periods_h) / len(periods_h)


def _bump(hours, centre, width):
    return np.exp(-0.5 * ((hours - centre) / width) ** 2)


def weather(times, place):
    solar_h = (times.hour + times.minute / 60 + place[1] / 15) % 24
    cloud = np.clip(0.3 + 0.3 * _wobble(times, 2.3, 7.1, 55), 0, 1)
    return pd.DataFrame(
        {
            "cloud_share": cloud,
            "irradiance_w_m2": clear_sky_w_m2(times, times[1] - times[0], place) * (1 - 0.65 * cloud),
            "temperature_c": 25 + 4 * _bump(solar_h, 14, 3.5) + 0.5 * _wobble(times, 3.7, 61),
            "wind_speed_m_s": 7.7
            + 1.2 * np.cos(2 * np.pi * (solar_h - 21) / 24)
            + 1.6 * _wobble(times, 1.9, 5.3, 13, 83),
        },
        index=times,
    )


def demand_mw(times):
    local = times.tz_convert("Atlantic/Canary")
    hours = np.asarray(local.hour + local.minute / 60)
    shape = 20 + 9.5 * _bump(hours, 12, 3.2) + 12 * _bump(hours, 21, 1.9) + 12 * _bump(hours, -3, 1.9)
    return pd.Series(shape * (1 + 0.03 * _wobble(times, 3.1, 37, 101)), index=times)


def uscrn_text(start, end, place):
    times = pd.date_range(start, end, freq="5min", inclusive="left")
    lines = []
    for time, row in weather(times, place).iterrows():
        utc = time + pd.Timedelta(minutes=5)
        local = utc + pd.Timedelta(hours=round(place[1] / 15))
        lines.append(
            f"00000 {utc:%Y%m%d %H%M} {local:%Y%m%d %H%M}      3 {place[1]:7.2f} {place[0]:7.2f} "
            f"{row.temperature_c:7.1f}     0.0 {row.irradiance_w_m2:6.0f} 0 -9999.0 U 0 -9999 0 "
            f"-99.000 -9999.0 -9999 0 {row.wind_speed_m_s:6.2f} 0\n"
        )
    return "".join(lines)


def ree_reply(day, until=None, minutes=10):
    """The viewer's 30 hours around a day, with its labels for the repeated hour."""
    midnight = pd.Timestamp(day)
    first, last = ((midnight + pd.Timedelta(hours=hours)).tz_localize("Atlantic/Canary") for hours in (-4, 26))
    times = pd.date_range(first.tz_convert("UTC"), last.tz_convert("UTC"), freq=f"{minutes}min")
    rows = []
    for time, demand in demand_mw(times[times <= (until or times[-1])]).items():
        local = time.tz_convert("Atlantic/Canary")
        repeated = pd.isna(local.tz_localize(None).tz_localize(local.tz, ambiguous="NaT"))
        hour = ("1A" if local.dst() else "1B") if repeated else f"{local:%H}"
        rows.append({"ts": f"{local:%Y-%m-%d} {hour}:{local:%M}", "dem": round(demand, 1), "eol": 0.0, "vap": 0.0})
    return f"null({json.dumps({'valoresHorariosGeneracion': rows}, separators=(',', ':'))});"


def open_meteo_reply(first_day, last_day, place, keys=("shortwave_radiation", "temperature_2m", "wind_speed_10m")):
    """The wind of an ensemble's members, and of runs that are days old, is off by a share of its own."""
    times = pd.date_range(first_day, f"{last_day} 23:00", freq="h", tz="UTC")
    now, preceding = weather(times, place), weather(times - pd.Timedelta(hours=1), place)
    variables = {
        "shortwave_radiation": ("W/m²", preceding["irradiance_w_m2"].round()),
        "temperature_2m": ("°C", now["temperature_c"].round(1)),
        "wind_speed_10m": ("m/s", now["wind_speed_m_s"]),
        "wind_speed_100m": ("m/s", 1.3 * now["wind_speed_m_s"]),
        "wind_direction_100m": ("°", (20 + 40 * _wobble(times, 9, 41)).round() % 360),
        "cloud_cover": ("%", (100 * now["cloud_share"]).round()),
    }
    units, hourly = {"time": "iso8601"}, {"time": list(times.strftime("%Y-%m-%dT%H:%M"))}
    for key in keys:
        name, number = re.fullmatch(r"(.*?)(?:_member|_previous_day|$)(\d*)", key).groups()
        units[key], values = variables[name]
        error = 0.3 * _wobble(times, 29 + int(number), 71 + 3 * int(number)) if number and "speed" in name else 0
        hourly[key] = (values * (1 + error)).round(2).tolist()
    return {
        "latitude": place[0],
        "longitude": place[1],
        "utc_offset_seconds": 0,
        "hourly_units": units,
        "hourly": hourly,
    }


def nws_grid(start, hours, place, updated=None):
    rows = weather(pd.date_range(start, periods=hours // 2, freq="2h"), place)

    def layer(unit, values):
        entries = [
            {"validTime": f"{time.isoformat()}/PT2H", "value": round(value, 1)} for time, value in values.items()
        ]
        return {"uom": f"wmoUnit:{unit}", "values": entries}

    return {
        "id": "https://api.weather.gov/gridpoints/SJU/1,2",
        "geometry": {"coordinates": [[[place[1], place[0]]] * 5]},
        "properties": {
            "updateTime": (updated or start).isoformat(),
            "skyCover": layer("percent", 100 * rows["cloud_share"]),
            "temperature": layer("degC", rows["temperature_c"]),
            "windSpeed": layer("km_h-1", 3.6 * rows["wind_speed_m_s"]),
        },
    }


def own_table(first_day, days, place=LA_PALMA):
    """Hourly weather and a demand that suits the benchmark's plant."""
    times = pd.date_range(first_day, periods=24 * days, freq="h", tz="UTC", name="time")
    return weather(times, place).drop(columns="cloud_share").assign(demand_kw=6 * demand_mw(times)).round(2)
