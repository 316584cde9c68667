"""Forecasts that come from outside, such as a weather service's, as each step's decision knew them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.forecasting.record import Forecasts, horizon_steps, in_power
from mgmodel.site import Site


@dataclass(frozen=True, eq=False)
class OutsideForecasts:
    """One series' outside forecasts. Each row holds all that was known once a forecast had come."""

    usable_from: np.ndarray  # the first step whose decision may use the row
    rows: np.ndarray  # the first column is the step before that

    def at(self, steps: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The forecast of the target steps, as the decision of each of `steps` knew it. NaN where there was none."""
        issue = np.searchsorted(self.usable_from, steps, side="right") - 1
        place = targets - self.usable_from[issue] + 1
        known = (issue >= 0) & (place >= 0) & (place < self.rows.shape[1])
        return np.where(known, self.rows[issue, place * known], np.nan)


def outside_forecasts(site: Site, forecasts: Forecasts, times: pd.DatetimeIndex) -> dict[str, OutsideForecasts]:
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
        column: OutsideForecasts(np.array(starts), values)
        for column, values in zip(site.power_columns, by_series, strict=True)
        if not np.isnan(values).all()
    }
