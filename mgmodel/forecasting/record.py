"""Measurements and outside forecasts, as power on the site's steps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.plant.plausible_ranges import believable_range
from mgmodel.plant.renewable_power import available_kw
from mgmodel.site import Site
from mgmodel.timeseries.resampling import regular_step
from mgmodel.timeseries.scenarios import Scenarios

Forecasts = Sequence[tuple[pd.Timestamp, pd.DataFrame]]  # each with the moment from which it could be used
HORIZON_H = 48


def horizon_steps(site: Site) -> int:
    """How many steps a replan forecasts."""
    return HORIZON_H * 60 // site.step_minutes


def remembered_days(site: Site) -> int:
    """How many days of measurements a replan can use."""
    return max(site.inputs.history_days, site.inputs.climate_days if site.wind else 0)


def in_power(
    site: Site, table: pd.DataFrame, times: pd.DatetimeIndex, before: pd.Timestamp | None = None
) -> pd.DataFrame:
    """A table's demands and available powers on these steps, with NaN for what it lacks or what cannot be true.

    Given `before`, rows from that moment on are left out.
    """
    if not table.empty and (not isinstance(table.index, pd.DatetimeIndex) or table.index.tz is None):
        raise InputError("measurements and forecasts are indexed by times with a time zone")
    if before is not None and not table.empty:
        table = table[table.index < before]
    columns = [column for column in table if column in {*site.needed_columns(), *site.power_columns}]
    series = _on_steps(table[columns], times, pd.Timedelta(minutes=site.step_minutes))
    for column in columns:
        low, high = believable_range(site, column)
        slack = 0.05 * high if np.isfinite(high) and low == 0 else 0.0  # an idle plant's meter reads a little below 0
        series[column] = series[column].where(series[column].between(low - slack, high)).clip(lower=low)
    powers = series.reindex(columns=site.power_columns)
    for plant in site.renewables:
        if plant.weather_columns and set(plant.weather_columns) <= set(columns):
            weather = series[plant.weather_columns]
            alone = site.model_copy(update={"pv": [plant], "wind": []})
            power_kw = available_kw(alone, Scenarios.certain(weather.fillna(0), site.step_minutes))[plant.name][0]
            from_weather = pd.Series(power_kw, times).where(weather.notna().all(axis=1))
            powers[plant.available_column] = powers[plant.available_column].fillna(from_weather)
    for column in site.inputs.daily_profiles.keys() & set(powers):
        profile = np.array(site.inputs.daily_profiles[column])[times.tz_convert(site.timezone).hour]
        powers[column] = powers[column].fillna(pd.Series(profile, times))
    return powers


def _on_steps(table: pd.DataFrame, times: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DataFrame:
    """Finer rows are averaged, and coarser ones held."""
    if table.empty:
        return pd.DataFrame(np.nan, index=times, columns=table.columns)
    try:
        table = table.astype(float).replace([np.inf, -np.inf], np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"measurements and forecasts hold numbers only: {error}") from None
    means = table.groupby(np.asarray((table.index - times[0]) // step)).mean()
    own_step = min(regular_step(table.index) or step, pd.Timedelta(hours=1)) if len(table) > 2 else step
    held = np.arange(len(times))
    if own_step > step:
        latest = means.index.to_numpy()[(np.searchsorted(means.index, held, side="right") - 1).clip(min=0)]
        held = np.where((latest <= held) & (held - latest < own_step / step), latest, held)
    return means.reindex(held).set_axis(times)
