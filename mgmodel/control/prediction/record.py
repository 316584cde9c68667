"""Measurements and outside forecasts, as power on the site's steps."""

from collections.abc import Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Issues:
    """One series' outside forecasts. Each row holds all that was known once a forecast had come."""

    usable_from: np.ndarray  # the first step whose decision may use the row
    rows: np.ndarray  # the first column is the step before that

    def at(self, steps: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The forecast of the target steps, as the decision of each of `steps` knew it. NaN where there was none."""
        issue = np.searchsorted(self.usable_from, steps, side="right") - 1
        place = targets - self.usable_from[issue] + 1
        known = (issue >= 0) & (place >= 0) & (place < self.rows.shape[1])
        return np.where(known, self.rows[issue, place * known], np.nan)


def issues_of(site: Site, forecasts: Forecasts, times: pd.DatetimeIndex) -> dict[str, Issues]:
    """The outside forecasts of each series that has any. Older ones fill in what a newer one leaves out."""
    step, width = pd.Timedelta(minutes=site.step_minutes), 2 * horizon_steps(site)
    starts: list[int] = []
    rows: list[np.ndarray] = []
    for available_at, table in sorted(forecasts, key=lambda issue: issue[0]):
        start = -((times[0] - available_at) // step)
        row = in_power(site, table, pd.date_range(times[0] + (start - 1) * step, periods=width, freq=step)).to_numpy()
        if rows and len(older := rows[-1][start - starts[-1] :]):
            row = np.where(np.isnan(row), np.pad(older, ((0, width - len(older)), (0, 0)), constant_values=np.nan), row)
        starts.append(start)
        rows.append(row)
    by_series = np.array(rows).reshape(len(rows), width, len(site.power_columns)).transpose(2, 0, 1)
    return {
        column: Issues(np.array(starts), values)
        for column, values in zip(site.power_columns, by_series, strict=True)
        if not np.isnan(values).all()
    }
