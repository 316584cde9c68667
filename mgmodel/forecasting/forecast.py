"""A forecast in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.plant.plausible_ranges import limits_of
from mgmodel.site import Site
from mgmodel.timeseries.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class SeriesForecast:
    """A series' forecast, and how such forecasts fared. Row i of the past is the same steps i + 1 days earlier."""

    values: np.ndarray
    past_forecasts: np.ndarray | None = None
    past_actuals: np.ndarray | None = None
    members: np.ndarray | None = None  # of an ensemble, a row each


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecast of each series over the steps to be planned."""

    times: pd.DatetimeIndex
    step_minutes: int
    series: Mapping[str, SeriesForecast]

    @classmethod
    def of(cls, frame: pd.DataFrame, step_minutes: int) -> Self:
        """A forecast without a past, from a table indexed by time."""
        point = Scenarios.certain(frame, step_minutes)
        return cls(
            point.times, step_minutes, {column: SeriesForecast(rows[0]) for column, rows in point.series.items()}
        )

    def within_limits(self, site: Site) -> Self:
        """The forecast, with no value beyond what the site's series can be."""

        def clipped(column: str, series_forecast: SeriesForecast) -> SeriesForecast:
            limits, past = limits_of(site, column), series_forecast.past_forecasts
            return replace(
                series_forecast,
                values=series_forecast.values.clip(*limits),
                past_forecasts=None if past is None else past.clip(*limits),
            )

        return replace(
            self, series={column: clipped(column, series_forecast) for column, series_forecast in self.series.items()}
        )

    def to_frame(self) -> pd.DataFrame:
        """The point forecast, with a column for each series."""
        return pd.DataFrame(
            {column: series_forecast.values for column, series_forecast in self.series.items()}, index=self.times
        )
