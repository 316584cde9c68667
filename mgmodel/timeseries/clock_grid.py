"""A series as a table with a row for each day and a column for each time on the site's clock."""

from collections.abc import Container
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

_DAY = pd.Timedelta(days=1)
_SUNDAY = 6


class ClockGrid:
    """Every day has the same number of cells. The hour that the clock skips is a gap, and a repeated one counts once.

    A position is the number of a cell, counted from the midnight before the first of `times`.
    """

    def __init__(
        self, times: pd.DatetimeIndex, timezone: str, step: pd.Timedelta, holidays: Container[date] = ()
    ) -> None:
        self.holidays = holidays
        self.timezone, self.step, self.step_h = timezone, step, step / pd.Timedelta(hours=1)
        self.per_day = -(-_DAY // step)
        self.first_day = times[0].tz_convert(timezone).tz_localize(None).normalize()
        self.positions = self.positions_of(times)
        self.days = int(self.positions.max()) // self.per_day + 1

    def positions_of(self, times: pd.DatetimeIndex) -> np.ndarray:
        """The cells in which these times lie."""
        since = times.tz_convert(self.timezone).tz_localize(None).to_numpy() - self.first_day.to_datetime64()
        days, time_of_day = np.divmod(since.astype("m8[s]").astype(np.int64), int(_DAY.total_seconds()))
        return days * self.per_day + (time_of_day // self.step.total_seconds()).astype(int)

    def by_day(self, values: np.ndarray) -> np.ndarray:
        """The table of the values at the first so many of `times`. Other cells are NaN."""
        cells = np.full(self.days * self.per_day, np.nan)
        cells[self.positions[: len(values)][::-1]] = values[::-1]  # backwards, so that the first of two stays
        return cells.reshape(self.days, self.per_day)

    def on_steps(self, table: np.ndarray) -> np.ndarray:
        """The reverse of `by_day`. A table of one column has one value for the whole day."""
        return np.broadcast_to(table, (self.days, self.per_day)).ravel()[self.positions]

    @cached_property
    def weekdays(self) -> np.ndarray:
        """For each day, 0 for Monday to 6 for Sunday. A holiday counts as a Sunday."""
        dates = np.datetime64(self.first_day.date()) + np.arange(self.days)
        return np.array([_SUNDAY if day in self.holidays else day.weekday() for day in dates.tolist()])


def at_positions(table: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The table's cells at these positions, and NaN outside it."""
    inside = (positions >= 0) & (positions < table.size)
    return np.where(inside, table.ravel()[np.where(inside, positions, 0)], np.nan)
