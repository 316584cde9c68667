"""Forecasts that come from outside, such as a weather service's, as each step's decision knew them."""

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.record import Forecasts, horizon_steps, in_power
from mgmodel.site import Site


def usable_by(forecasts: Forecasts | pd.DataFrame, now: pd.Timestamp, step_start: pd.Timestamp) -> Forecasts:
    """The forecasts that have come by now, oldest first. One that came in the step under way holds for all of it."""
    if isinstance(forecasts, pd.DataFrame):
        return [(step_start, forecasts)]
    dated = [(pd.Timestamp(at), table) for at, table in forecasts]
    if any(at.tz is None for at, _ in dated):
        raise InputError("the moment at which a forecast became available needs a time zone")
    return [(min(at, step_start), table) for at, table in sorted(dated, key=lambda pair: pair[0]) if at <= now]


class OutsideForecasts:
    """Older forecasts fill in what a newer one leaves out. Each is turned into power only when it is first needed."""

    def __init__(self, site: Site, forecasts: Forecasts, first_time: pd.Timestamp) -> None:
        self.site, self.first_time, self.step = site, first_time, pd.Timedelta(minutes=site.step_minutes)
        self.width = 2 * horizon_steps(site)
        forecasts = sorted(forecasts, key=lambda forecast: forecast[0])
        self.tables = [table for _, table in forecasts]
        waits_s = np.array([at.timestamp() - first_time.timestamp() for at, _ in forecasts])
        self.usable_from = np.ceil(waits_s / self.step.total_seconds()).astype(int)  # the first step that may use each
        given = {column for table in self.tables if len(table) for column in table.columns}
        self.columns = given & set(site.power_columns) | {
            plant.available_column
            for plant in site.renewables
            if plant.weather_columns and set(plant.weather_columns) <= given
        }
        # By a table's identity and its first step's time. Holding the table keeps that identity from being reused.
        self._in_power: dict[tuple[int, pd.Timestamp], tuple[pd.DataFrame, np.ndarray]] = {}
        self._joined: dict[int, np.ndarray] = {}

    def reuse(self, earlier: "OutsideForecasts") -> None:
        """Take over the forecasts that are already in power. The newest is read again, in case it was edited."""
        kept = {id(table) for table in self.tables[:-1]}
        self._in_power = {key: entry for key, entry in earlier._in_power.items() if key[0] in kept}

    def at(self, column: str, steps: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The forecast of a row of targets for each of `steps`, as that step's decision knew it. NaN if it had none."""
        newest = np.searchsorted(self.usable_from, steps, side="right") - 1
        numbers, row_of_step = np.unique(newest.clip(min=0), return_inverse=True)
        place = self.site.power_columns.index(column)
        rows = np.array([self._known_with(number)[:, place] for number in numbers])
        cells = targets - self.usable_from[newest, None] + 1
        is_known = (newest[:, None] >= 0) & (cells >= 0) & (cells < self.width)
        return np.where(is_known, rows[row_of_step[:, None], cells.clip(0, self.width - 1)], np.nan)

    def _known_with(self, number: int) -> np.ndarray:
        """All that was known once this forecast had come. It has a row per step, from the one before it is usable."""
        if number not in self._joined:
            known = self._own(number).copy()
            is_given = [column in self.columns for column in self.site.power_columns]
            for older in range(number - 1, -1, -1):
                overlap = self.width - (self.usable_from[number] - self.usable_from[older])
                if overlap <= 0 or not np.isnan(known[:overlap, is_given]).any():
                    break
                known[:overlap] = np.where(np.isnan(known[:overlap]), self._own(older)[-overlap:], known[:overlap])
            self._joined[number] = known
        return self._joined[number]

    def _own(self, number: int) -> np.ndarray:
        table, start = self.tables[number], self.first_time + (self.usable_from[number] - 1) * self.step
        if (key := (id(table), start)) not in self._in_power:
            times = pd.date_range(start, periods=self.width, freq=self.step)
            self._in_power[key] = table, in_power(self.site, table, times).to_numpy()
        return self._in_power[key][1]
