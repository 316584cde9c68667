"""Measurements and outside forecasts, as power on the site's steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.plant.plausible_ranges import believable_range, slack_below_zero
from mgmodel.plant.renewable_power import available_kw
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.renewables import Renewable
from mgmodel.site.state import OVER_READING, State
from mgmodel.timeseries.clock import holidays_of
from mgmodel.timeseries.clock_grid import ClockGrid
from mgmodel.timeseries.held_readings import held_means, seconds_after
from mgmodel.timeseries.scenarios import Scenarios

Forecasts = Sequence[tuple[pd.Timestamp, pd.DataFrame]]  # each with the moment from which it could be used
Modelled = dict[str, tuple[pd.DataFrame, pd.Series]]  # by plant: weather, and the output that it gave
HORIZON_H = 48
_LATEST = pd.Timedelta(minutes=15)  # the readings that describe the present
_LEAST_DAYS = 7  # of steps before the one under way, however short the record
_WILD, _NEARLY_ALL = 2.0, 0.99
_AGREEING_READINGS = 3  # within that time, that bear out a rise


def horizon_steps(site: Site) -> int:
    """How many steps a replan forecasts."""
    return HORIZON_H * 60 // site.step_minutes


def remembered_days(site: Site) -> int:
    """How many days of measurements a replan can use."""
    return max(site.inputs.history_days, site.inputs.climate_days if site.wind else 0)


def grid_of(site: Site, times: pd.DatetimeIndex) -> ClockGrid:
    """These steps on the site's clock and calendar."""
    return ClockGrid(times, site.timezone, pd.Timedelta(minutes=site.step_minutes), holidays_of(site.inputs.holidays))


@dataclass(frozen=True, eq=False)
class Readings:
    """What the meters had shown by the time of a state, not yet judged."""

    state: State
    now: pd.Timestamp
    series: pd.DataFrame  # on the steps that a replan remembers and forecasts
    step: int  # the one under way. Its row has the mean of its latest readings
    first_read: dict[str, pd.Timestamp]  # within that step, for each series that was read in it
    borne_out_kw: float  # the demand that the engines' output, or several readings in a row, make believable
    modelled: Modelled = field(default_factory=dict)

    @classmethod
    def until(cls, site: Site, state: State, measurements: pd.DataFrame) -> Self:
        """Rows from the state's time on are left out."""
        if state.time is None:
            raise InputError("a replan needs the state's `time`")
        now, length = pd.Timestamp(state.time), pd.Timedelta(minutes=site.step_minutes)
        table, start = _own_columns(site, measurements), step_start(site, now)
        days = 1 + ((start - table.index[0]).days if len(table) else 0)
        step = min(max(days, _LEAST_DAYS), remembered_days(site)) * (pd.Timedelta(days=1) // length)
        times = pd.date_range(start - step * length, periods=step + 2 * horizon_steps(site), freq=length)
        means, first_read = held_means(table, times, length, now).to_numpy(copy=True), {}
        since, supplied_kw = max(start, now - _LATEST), sum(unit.output_kw or 0.0 for unit in state.diesel.values())
        latest = table.iloc[
            slice(*np.searchsorted(seconds_after(now, table.index), [-max(now - start, _LATEST).total_seconds(), 0]))
        ]
        if now > start and len(latest):
            latest_means = held_means(latest, pd.DatetimeIndex([since]), now - since).to_numpy()[0]
            means[step] = np.where(np.isnan(latest_means), means[step], latest_means)
        is_within, is_latest = latest.index >= start, latest.index >= now - _LATEST
        for place, (column, values) in enumerate(zip(table.columns, latest.to_numpy().T, strict=True)):
            is_read = np.isfinite(values)
            if (is_read & is_within).any():
                first_read[column] = latest.index[(is_read & is_within).argmax()]
            else:  # a reading from an earlier step has been counted there
                means[step, place] = np.nan
            if column == "demand_kw" and (is_read & is_latest).sum() >= _AGREEING_READINGS:
                supplied_kw = max(supplied_kw, values[is_read & is_latest].min())
        if "demand_kw" in table:  # a step that holds a wild reading is judged by it, or the mean would hide it
            wild_kw = _wild_readings(table["demand_kw"], now)
            steps = np.asarray(seconds_after(times[0], wild_kw.index) // length.total_seconds(), dtype=int)
            means[steps[steps >= 0], table.columns.get_loc("demand_kw")] = wild_kw.to_numpy()[steps >= 0]
        return cls(state, now, pd.DataFrame(means, times, table.columns), step, first_read, OVER_READING * supplied_kw)

    def covered(self, site: Site, column: str) -> pd.Timedelta:
        """How much of the step under way a series' readings cover. For a plant's output, its weather's may stand in."""
        weather = [
            name for plant in site.renewables if plant.available_column == column for name in plant.weather_columns
        ]
        return self.now - next(
            (self.first_read[name] for name in (column, *weather) if name in self.first_read), self.now
        )

    def disconnected_from(self, consumer: str) -> int:
        """The first step that the consumer's present disconnection touches, or else the one after that under way."""
        state = self.state.sheddable.get(consumer)
        if state is None or not state.disconnected_for_h:
            return self.step + 1
        since = self.now - pd.Timedelta(hours=state.disconnected_for_h)
        return max(int(self.series.index.searchsorted(since, side="right")) - 1, 0)


def in_power(
    site: Site, table: pd.DataFrame, times: pd.DatetimeIndex, before: pd.Timestamp | None = None
) -> pd.DataFrame:
    """A table's demands and available powers on these steps, with NaN for what it lacks or what is out of range.

    Given `before`, rows from that moment on are left out.
    """
    return as_power(site, held_means(_own_columns(site, table), times, pd.Timedelta(minutes=site.step_minutes), before))


def as_power(site: Site, series: pd.DataFrame, modelled: Modelled | None = None) -> pd.DataFrame:
    """The site's `power_columns`, from series on its steps. Weather stands in for a plant's missing output."""
    times, values = pd.DatetimeIndex(series.index), {}
    for column in series:
        is_negative, is_impossible = out_of_range(site, column, raw := series[column].to_numpy())
        values[column] = np.where(is_negative | is_impossible, np.nan, raw.clip(min=believable_range(site, column)[0]))
    powers = {column: values.get(column, np.full(len(times), np.nan)) for column in site.power_columns}
    for plant in site.renewables:
        if plant.weather_columns and set(plant.weather_columns) <= set(values):
            weather = pd.DataFrame({column: values[column] for column in plant.weather_columns}, times)
            output_kw = powers[plant.available_column]
            if (is_modelled := np.isnan(output_kw) & weather.notna().all(axis=1).to_numpy()).any():
                output_kw[is_modelled] = _from_weather_kw(
                    site, plant, weather, is_modelled, {} if modelled is None else modelled
                )
    for column in site.inputs.daily_profiles.keys() & set(powers):
        profile = np.array(site.inputs.daily_profiles[column])[times.tz_convert(site.timezone).hour]
        powers[column] = np.where(np.isnan(powers[column]), profile, powers[column])
    return pd.DataFrame(powers, times)


def _from_weather_kw(
    site: Site, plant: Renewable, weather: pd.DataFrame, wanted: np.ndarray, modelled: Modelled
) -> np.ndarray:
    """The plant's output in the wanted steps. The sun's position is slow to find, so `modelled` keeps the result."""
    output_kw = np.full(len(weather), np.nan)
    if plant.name in modelled:
        earlier_weather, earlier_kw = (table.reindex(weather.index).to_numpy() for table in modelled[plant.name])
        output_kw = np.where(np.isclose(earlier_weather, weather.to_numpy(), rtol=1e-9).all(axis=1), earlier_kw, np.nan)
    if len(new := np.flatnonzero(wanted & np.isnan(output_kw))):
        span, alone = slice(new[0], new[-1] + 1), site.model_copy(update={"pv": [plant], "wind": []})
        steps = Scenarios.certain(weather.iloc[span].fillna(0), site.step_minutes)
        output_kw[span] = available_kw(alone, steps)[plant.name][0]
    modelled[plant.name] = weather, pd.Series(output_kw, weather.index)
    return output_kw[wanted]


def out_of_range(site: Site, column: str, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which values have the wrong sign, and which are otherwise impossible. An idle meter reads a little below 0."""
    low, high = allowed = believable_range(site, column)
    if low != 0:
        return np.zeros(len(values), dtype=bool), (values < low) | (values > high)
    return values < -slack_below_zero(column, allowed, values), values > high


def _wild_readings(demand_kw: pd.Series, now: pd.Timestamp) -> pd.Series:
    """Single readings before now that are far above both their neighbours and nearly all other readings."""
    known = demand_kw.iloc[: np.searchsorted(seconds_after(now, demand_kw.index), 0)].dropna()
    if len(known) < 2:
        return known[:0]
    kw = known.to_numpy()
    neighbours_kw = np.maximum(np.append(0, kw[:-1]), np.append(kw[1:], 0))
    return known[kw > _WILD * np.maximum(neighbours_kw, np.quantile(kw, _NEARLY_ALL, method="lower"))]


def _own_columns(site: Site, table: pd.DataFrame) -> pd.DataFrame:
    """The columns that the site can use, as numbers and in order of time."""
    if table.empty:
        return pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.tz is None:
        raise InputError("measurements and forecasts are indexed by times with a time zone")
    usable = {*site.needed_columns(), *site.power_columns}
    try:
        own = table if usable.issuperset(table.columns) else table.loc[:, table.columns.isin(usable)]
        return own.astype(float).sort_index(kind="stable")
    except (TypeError, ValueError) as error:
        raise InputError(f"measurements and forecasts hold numbers only: {error}") from None
