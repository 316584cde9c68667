"""Forecasts that are issued again and again, and what they said at any moment."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

HOUR_S = 3600
_MOMENT_BITS = 34  # seconds since 1970 fit in these until the 26th century


def seconds(times: pd.DatetimeIndex | pd.Series | list[pd.Timestamp]) -> np.ndarray:
    """Times as whole seconds since 1970, rounded up, so that nothing seems to be known sooner than it was."""
    return -(-pd.DatetimeIndex(times).as_unit("us").asi8 // 1_000_000)


@dataclass(frozen=True, eq=False)
class Runs:
    """Every version of one series' forecast. A run is the versions that became available together.

    The arrays are in order of time, and then of availability. All times are in seconds since 1970.
    """

    step_s: int
    times_s: np.ndarray  # the start of each value's interval
    available_s: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, times_s: np.ndarray, available_s: np.ndarray, values: np.ndarray, step_s: int) -> Self:
        """Runs from versions in any order. Of those of one time that came in the same second, the last counts."""
        return cls._grouped(pd.Series(values).groupby([times_s, available_s]).last(), step_s)

    @classmethod
    def _grouped(cls, versions: pd.Series, step_s: int) -> Self:
        known = versions.dropna()
        times, available = (known.index.get_level_values(level).to_numpy(dtype=np.int64) for level in (0, 1))
        return cls(step_s, times, available, known.to_numpy())

    def hourly(self) -> Self:
        """The same runs as means over the hours of UTC."""
        repeats = max(self.step_s // HOUR_S, 1)
        hours_s = (self.times_s // HOUR_S)[:, None] * HOUR_S + HOUR_S * np.arange(repeats)
        parts = pd.Series(self.values.repeat(repeats)).groupby([hours_s.ravel(), self.available_s.repeat(repeats)])
        return self._grouped(parts.mean(), HOUR_S)

    def as_of(self, moments_s: np.ndarray | int, times_s: np.ndarray) -> np.ndarray:
        """For each time, the latest version that was available at its moment, and NaN where there was none."""
        moments_s, times_s = np.broadcast_arrays(moments_s, times_s)
        if not len(self.values):
            return np.full(times_s.shape, np.nan)
        latest = np.searchsorted(self._key(self.times_s, self.available_s), self._key(times_s, moments_s), "right") - 1
        return np.where((latest >= 0) & (self.times_s[latest] == times_s), self.values[latest], np.nan)

    def _key(self, times_s: np.ndarray, moments_s: np.ndarray) -> np.ndarray:
        """One number that sorts by time, and then by moment."""
        return ((times_s - self.times_s[0]) // self.step_s << _MOMENT_BITS) + np.maximum(moments_s, 0)
