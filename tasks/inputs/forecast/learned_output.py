"""A plant's forecast on the site's steps, learned from what its sources offer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.forecasting.forecast import SeriesForecast
from mgmodel.forecasting.power import PowerForecaster, learned_plants, predictors_of
from mgmodel.forecasting.power_features import Evidence
from mgmodel.forecasting.runs import HOUR_S, seconds
from mgmodel.site import Site
from tasks.inputs.check.checked_series import CheckedSeries
from tasks.inputs.horizon import Horizon

_IDLE_SHARE, _OUTAGE_H = 0.005, 36  # a plant that has given less than this for so long is out, whatever the weather


@dataclass(frozen=True, eq=False)
class LearnedOutput:
    """A plant's forecaster, and what it was built from."""

    forecaster: PowerForecaster
    first_weather: CheckedSeries
    meters: str
    out_hours: np.ndarray  # in which the plant was found to be out

    @property
    def weather_column(self) -> str:
        """The series without which nothing can be said."""
        return self.first_weather.column

    def forecast(self, horizon: Horizon, *, with_past: bool) -> SeriesForecast:
        """The forecast, NaN where no run reaches, and the like forecast of each earlier day with what then happened."""
        starts_s, step_s = seconds(horizon.times), 60 * horizon.step_minutes
        hours = np.arange(starts_s[0] // HOUR_S, (starts_s[-1] + step_s - 1) // HOUR_S + 1)
        days_back = np.arange(1 + horizon.history_days * with_past)
        moments_s, asked = seconds([horizon.known_at]) - 24 * HOUR_S * days_back, hours - 24 * days_back[:, None]
        # Each step is the mean of the hours that it overlaps.
        ends_s = np.minimum((hours[:, None] + 1) * HOUR_S, starts_s + step_s)
        shares = (ends_s - np.maximum(hours[:, None] * HOUR_S, starts_s)).clip(min=0) / step_s

        def on_steps(hourly: np.ndarray) -> np.ndarray:
            return np.where(np.isnan(hourly) @ shares > 0, np.nan, np.nan_to_num(hourly) @ shares)

        forecasts_kw, evidence = on_steps(self.forecaster.forecast_kw(moments_s, asked)), self.forecaster.evidence
        actuals = np.where(asked <= evidence.last_hour(moments_s[0]), evidence.measured(asked), np.nan)
        actuals_kw = on_steps(actuals * self.forecaster.plant.max_kw)
        return SeriesForecast(forecasts_kw[0], forecasts_kw[1:], actuals_kw[1:])

    def basis(self, horizon: Horizon) -> str:
        """What a plan calls such a forecast."""
        return "learned from the forecast weather" if self._days(horizon) else "modelled from the forecast weather"

    def notes(self, horizon: Horizon) -> list[str]:
        """How much was learned, and whether the plant seems to be out."""
        days, last_hour = self._days(horizon), self.forecaster.evidence.last_hour(seconds([horizon.known_at]))[0]
        share = self.forecaster.learned_share(days)
        notes = [
            f"Learned from {days:.0f} days of output in {self.meters}."
            if days
            else "Too little output is known to learn from."
        ]
        if share < 1:
            notes.append(f"The physical model counts for {1 - share:.0%}.")
        out_hours = self.out_hours[self.out_hours <= last_hour]
        if len(out_hours) and out_hours[-1] > last_hour - 24:
            notes.append(
                f"The plant has lately given nothing for over {_OUTAGE_H} h; the forecast takes it to be in service."
            )
        return notes

    def _days(self, horizon: Horizon) -> float:
        return self.forecaster.days_learned(seconds([horizon.known_at])[0])


def learned_outputs(site: Site, all_checked: list[CheckedSeries]) -> dict[str, LearnedOutput]:
    """For each `<plant>_available_kw` that has both a meter and a forecast of its weather."""
    outputs = {}
    for plant in learned_plants(site):
        meters = [
            offer for offer in all_checked if offer.column == plant.available_column and offer.basis == "observations"
        ]
        forecasts = [offer for offer in all_checked if offer.basis == "forecast"]
        weather = {column: [offer for offer in forecasts if offer.column == column] for column in predictors_of(plant)}
        if not meters or not (first := weather[predictors_of(plant)[0]]):
            continue
        output = pd.Series(dtype=float)
        for measured in (meter.measured for meter in meters if meter.measured is not None):
            output = output.combine_first(measured.set_axis(seconds(measured.index) // HOUR_S) / plant.max_kw)
        is_idle = output < _IDLE_SHARE
        is_out = is_idle.groupby((~is_idle).cumsum()).cumsum() > _OUTAGE_H
        runs = {column: [offer.runs.hourly() for offer in offers if offer.runs] for column, offers in weather.items()}
        evidence = Evidence(output.mask(is_out), min(meter.delay_h for meter in meters), runs)
        labels = " and ".join(meter.source.label for meter in meters)
        outputs[plant.available_column] = LearnedOutput(
            PowerForecaster(site, plant, evidence), first[0], labels, output.index[is_out].to_numpy()
        )
    return outputs
