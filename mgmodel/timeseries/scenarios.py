"""A set of scenarios in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios:
    """Possible courses of the same steps.

    Attributes:
        times: The start of each step, with a time zone.
        step_minutes: The length of a step.
        names: A name for each scenario.
        probabilities: One for each scenario, summing to 1.
        series: For each column, such as `demand_kw` or `wind_speed_m_s`, an array with a row per scenario and a
            column per step. The name gives the unit, and each value is a mean over its step.

    Example:
        >>> Scenarios.certain(forecast, step_minutes=60).shape
        (1, 24)
    """

    times: pd.DatetimeIndex
    step_minutes: int
    names: tuple[str, ...]
    probabilities: np.ndarray
    series: Mapping[str, np.ndarray]

    def __post_init__(self) -> None:
        if not len(self.times) or not self.names:
            raise InputError("scenarios need at least one scenario and one step")
        if self.times.tz is None:
            raise InputError("the scenarios' times need a time zone")
        if ((self.times[1:] - self.times[:-1]) != pd.Timedelta(minutes=self.step_minutes)).any():
            raise InputError(f"the scenarios' times must be {self.step_minutes} minutes apart")
        if len(set(self.names)) != len(self.names) or len(self.names) != len(self.probabilities):
            raise InputError("each scenario needs a name of its own and a probability")
        if not (self.probabilities > 0).all() or abs(self.probabilities.sum() - 1) > 1e-6:
            raise InputError(f"probabilities must be positive and sum to 1; they sum to {self.probabilities.sum():g}")
        for column, values in self.series.items():
            if values.shape != self.shape or not np.isfinite(values).all():
                raise InputError(f"{column} needs a number for every scenario and step")

    @classmethod
    def certain(cls, forecast: pd.DataFrame, step_minutes: int) -> Self:
        """The one scenario in which a forecast, indexed by time, comes true."""
        if not isinstance(forecast.index, pd.DatetimeIndex) or forecast.index.tz is None:
            raise InputError("a forecast is indexed by times with a time zone")
        return cls(
            times=forecast.index.tz_convert("UTC"),
            step_minutes=step_minutes,
            names=("1",),
            probabilities=np.ones(1),
            series={column: forecast[column].to_numpy(dtype=float)[None, :] for column in forecast.columns},
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The number of scenarios, and of steps."""
        return len(self.names), len(self.times)

    @property
    def step_h(self) -> float:
        """The length of a step in hours."""
        return self.step_minutes / 60

    def select(self, rows: Sequence[int] | np.ndarray, probabilities: np.ndarray | None = None) -> Self:
        """Some of the scenarios, with the given probabilities or else their own, scaled to sum to 1."""
        rows = np.asarray(rows, dtype=int)
        weights = self.probabilities[rows] if probabilities is None else probabilities
        return replace(
            self,
            names=tuple(self.names[row] for row in rows),
            probabilities=weights / weights.sum(),
            series={column: values[rows] for column, values in self.series.items()},
        )

    def starting_at(self, time: pd.Timestamp) -> Self:
        """The steps from `time` on."""
        if time not in self.times:
            raise InputError(
                f"{time.isoformat()} is not the start of one of the {self.step_minutes}-minute steps from "
                f"{self.times[0].tz_convert(time.tz).isoformat()} to {self.times[-1].tz_convert(time.tz).isoformat()}"
            )
        keep = np.asarray(self.times >= time)
        series = {column: values[:, keep] for column, values in self.series.items()}
        return replace(self, times=self.times[keep], series=series)

    def to_frame(self) -> pd.DataFrame:
        """A row per scenario and step, as in a scenario file."""
        count, steps = self.shape
        return pd.DataFrame(
            {
                "scenario": np.repeat(self.names, steps),
                "probability": np.repeat(self.probabilities, steps),
                "time": self.times[np.tile(np.arange(steps), count)],
                **{column: values.ravel() for column, values in self.series.items()},
            }
        )
