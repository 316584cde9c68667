"""The forecast of every series of a site, and the errors of its net load."""

from functools import partial
from math import gcd
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.climate import Climate
from mgmodel.forecasting.errors import Errors, Residuals, persistence_of
from mgmodel.forecasting.meters import Finding, findings_of, judged, notes_on
from mgmodel.forecasting.outside import OutsideForecasts, usable_by
from mgmodel.forecasting.record import Forecasts, Readings, grid_of, horizon_steps, remembered_days
from mgmodel.forecasting.series_model import SeriesModel
from mgmodel.phrases import phrase
from mgmodel.plant.plausible_ranges import limits_of
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.clock_grid import at_positions

LEAST_HISTORY_DAYS = 3  # to learn errors from
_MOST_EXAMPLES = 140_000  # forecasts of one lead to fit to, which bounds the time at short steps
_USUAL_DAYS = 42
_LEAST_SPELL_DAYS = 28
_STALE_H = 3  # a series whose last measurement is older gets a note
# Readings that cover this much of the step under way count as much as its forecast. One alone covers an instant.
_HALF_TRUSTED, _INSTANT = pd.Timedelta(minutes=3), pd.Timedelta(seconds=30)


class Forecaster:
    """`measured` has the site's series on the regular steps `times`. A method looks only before its step.

    The meters are judged first, and what cannot be true is left out.
    """

    def __init__(
        self,
        site: Site,
        times: pd.DatetimeIndex,
        measured: pd.DataFrame,
        forecasts: Forecasts,
        live: Readings | None = None,
    ) -> None:
        self.site, self.times, self.columns, self._live = site, times, site.power_columns, live
        self.per_day, self.leads = 1440 // site.step_minutes, horizon_steps(site)
        self.is_load = np.arange(len(self.columns)) < len(site.demand_columns)
        self.signs = np.where(self.is_load, 1.0, -1.0)  # with which the series add up to the net load
        length = pd.Timedelta(minutes=site.step_minutes)
        with_horizon = pd.date_range(times[0], periods=len(times) + 2 * self.leads, freq=length)
        self._grid = grid_of(site, with_horizon)
        self._hours = self._grid.positions % self.per_day * site.step_minutes // 60
        self.hour = self._hours[: len(times)]  # on the site's clock
        self.step = live.step if live else len(times)  # the one under way, in a live replan
        self.errors: Errors | None = None  # as last learned

        verdicts = judged(site, measured.reindex(with_horizon), self._grid, live)
        self.measured = np.column_stack([verdicts.kw[column][: len(times)] for column in self.columns])
        self.findings: list[Finding] = findings_of(site, verdicts, live) if live else []
        self._is_read = verdicts.is_read
        self._outside = OutsideForecasts(site, forecasts, times[0])
        self.models = {
            column: SeriesModel(
                verdicts.kw[column][: len(times)],
                self._grid,
                limits_of(site, column)[1],
                partial(self._outside.at, column) if column in self._outside.columns else None,
                is_demand=column in site.demand_columns,
                is_solar=column in {plant.available_column for plant in site.pv},
            )
            for column in self.columns
            if column not in site.inputs.daily_profiles
        }

    @classmethod
    def from_readings(
        cls,
        site: Site,
        state: State,
        measurements: pd.DataFrame,
        forecasts: Forecasts | pd.DataFrame = (),
        earlier: "Forecaster | None" = None,
    ) -> Self:
        """From what was known at the state's time. What an `earlier` forecaster has learned is taken over."""
        readings = Readings.until(site, state, measurements)
        times = pd.DatetimeIndex(readings.series.index)
        if earlier and _learning_depends_on(earlier.site) != _learning_depends_on(site):
            earlier = None
        if earlier and earlier._live:
            readings.modelled.update(earlier._live.modelled)
        self = cls(site, times, readings.series, usable_by(forecasts, readings.now, times[readings.step]), readings)
        if earlier:
            self.errors = earlier.errors
            self._outside.reuse(earlier._outside)
            for column, model in self.models.items():
                model.fit = earlier.models[column].fit
        return self

    @property
    def notes(self) -> list[str]:
        """Sentences for the operator on what was left out or assumed at the step under way."""
        notes = notes_on(self.findings)
        if (days := self.history_days(self.step)) < LEAST_HISTORY_DAYS:
            notes.append(
                phrase(
                    f"There are {days:.1f} days of complete measurements, and learning takes {LEAST_HISTORY_DAYS}. "
                    "Until then, the forecast's errors are those of uncertainty.gaussian, and stored energy is valued "
                    "as if the coming day repeated."
                )
            )
        for column in self.models:
            notes += self._note_on_age(column) + self._note_on_outside_gaps(column)
        return notes

    def path(self, step: int, leads: int) -> np.ndarray:
        """The forecast from this step on, with a row per step and a column per series.

        For the step under way, the first row is the forecast for the rest of that step.
        """
        path = np.empty((leads, len(self.columns)))
        for place, column in enumerate(self.columns):
            if column in self.models:
                kw = self.models[column].forecast(np.array([step]), leads)[0]
                if self._live and step == self.step:
                    kw = self._with_present(column, kw, self._live)
                path[:, place] = self._continued(column, kw, step)
            else:
                path[:, place] = np.array(self.site.inputs.daily_profiles[column])[self._hours[step : step + leads]]
        return path

    def _continued(self, column: str, kw: np.ndarray, step: int) -> np.ndarray:
        """Fill the steps that no forecast covers and that were never measured: as on another day, else cautiously."""
        if not np.isnan(kw).any():
            return kw
        if np.isnan(kw).all():
            found = "".join(
                f". {finding.message} {finding.advice}" for finding in self.findings if finding.series == column
            )
            raise InputError(f"there is neither a measurement nor a forecast of {column} to replan from{found}")
        same_time = self._grid.positions[step : step + len(kw)] % self.per_day
        filled = pd.Series(kw).groupby(same_time).ffill().groupby(same_time).bfill()
        return (filled.fillna(0) if self.models[column].is_solar else filled.ffill().bfill()).to_numpy()

    def _with_present(self, column: str, kw: np.ndarray, live: Readings) -> np.ndarray:
        """The forecast, moved towards the readings of the step under way by as much as they cover of it."""
        model, covered = self.models[column], live.covered(self.site, column) + _INSTANT
        if np.isnan(present_kw := model.measured[self.step]):
            return kw
        if np.isnan(kw[0]):  # a new site's very first readings
            return np.append(present_kw, kw[1:])
        move_kw = (present_kw - kw[0]) * (covered / (covered + _HALF_TRUSTED))
        return model.moved(kw, move_kw, self.errors.persistence if self.errors else self._assumed_persistence)

    def next_issue(self, step: int) -> int:
        """The first later step at which there is a newer outside forecast, or else the end of `times`."""
        starts = self._outside.usable_from
        return int(starts[starts > step].min(initial=len(self.measured)))

    def history(self, step: int, days: int) -> np.ndarray:
        """The complete rows that were measured within so many days before this step."""
        rows = self.measured[max(step - days * self.per_day, 0) : step]
        return rows[~np.isnan(rows).any(axis=1)]

    def history_days(self, step: int) -> float:
        """How many days of measurements there are to learn forecasts from."""
        return len(self.history(step, self.site.inputs.history_days)) / self.per_day

    def climate(self, step: int, errors: Errors) -> Climate:
        """What lies beyond the forecast. Demand and sun are as in the last weeks, and wind as in the whole history."""
        steps, expected_kw = self._last_days(step, remembered_days(self.site)), self.path(step, self.per_day)
        is_complete = ~np.isnan(self.measured[steps.ravel()]).any(axis=1)
        days = len(self.history(step, remembered_days(self.site))) / self.per_day
        coming = self._grid.positions[step : step + self.per_day]
        same_time = coming - self.per_day * np.arange(1, _USUAL_DAYS + 1)[:, None]
        earlier_kw = [at_positions(self._grid.by_day(kw[:step]), same_time) for kw in self.measured.T]
        recent_kw = np.concatenate([np.stack(earlier_kw, axis=-1), expected_kw[None]])
        usual_kw = np.nanmean(recent_kw, axis=0)
        winds = [self.columns.index(plant.available_column) for plant in self.site.wind]
        if not winds or (is_complete[1:] & is_complete[:-1]).sum() < _LEAST_SPELL_DAYS * self.per_day - 1:
            # The sun will not climb higher than it lately did. Of the wind there is no such telling.
            lowest_kw = np.nanmin(recent_kw @ self.signs, axis=0) - (np.inf if winds else 0)
            return Climate.without_spells(usual_kw, days, lowest_kw, errors)

        measured_kw, departures_kw = self.measured[steps], np.zeros((*steps.shape, len(self.columns)))
        for place, column in enumerate(self.columns):
            if place in winds:
                usual_kw[:, place] = np.nanmean(np.vstack([measured_kw[..., place], expected_kw[:, place]]), axis=0)
                departures_kw[..., place] = measured_kw[..., place] - usual_kw[:, place]
            elif column in self.models:
                departures_kw[..., place] = measured_kw[..., place] - self.models[column].usual[steps]
        departures = self._residuals(steps.ravel(), departures_kw.reshape(steps.size, -1))
        return Climate.with_spells(usual_kw, days, departures, self.site.step_h)

    def learn(self, step: int) -> Errors:
        """Fit each series to its history before this step, and return the errors of the net load."""
        if self.history_days(step) < LEAST_HISTORY_DAYS:
            self.errors = self._assumed_errors(step)
            return self.errors
        first = int(np.isnan(self.measured[:step]).any(axis=1).argmin())
        first = max(first + self.per_day, step - self.site.inputs.history_days * self.per_day) + 1
        spacing = -(-(step - first) * self.leads // _MOST_EXAMPLES)
        while gcd(spacing, self.per_day) > 1:  # so that every time of day has its turn
            spacing += 1
        steps = np.arange(first, step, spacing)
        errors_kw = np.zeros((len(steps), self.leads, len(self.columns)))
        for place, column in enumerate(self.columns):
            if column in self.models:
                errors_kw[..., place] = self.models[column].learn(steps, self.leads, step)
        self.errors = Errors.learned(self._residuals(steps, errors_kw[:, 0]), persistence_of(errors_kw @ self.signs))
        return self.errors

    def _last_days(self, step: int, days: int) -> np.ndarray:
        """The steps of up to so many days before this one, with a row per day."""
        days = min(days, step // self.per_day)
        return np.arange(step - days * self.per_day, step).reshape(days, self.per_day)

    def _residuals(self, steps: np.ndarray, errors_kw: np.ndarray) -> Residuals:
        renewable_kw = self.measured[steps][:, ~self.is_load].sum(axis=1)
        load_kw = errors_kw[:, self.is_load].sum(axis=1)
        return Residuals(errors_kw @ self.signs + 0 * renewable_kw, load_kw, renewable_kw, self.hour[steps])

    def _assumed_errors(self, step: int) -> Errors:
        sizes, means_kw = self.site.uncertainty.gaussian, self.path(step, self.per_day).mean(axis=0)
        deviation_kw = np.linalg.norm(means_kw * np.where(self.is_load, sizes.demand, sizes.power))
        return Errors.assumed(float(deviation_kw), self._assumed_persistence)

    @property
    def _assumed_persistence(self) -> float:
        return float(min(self.site.uncertainty.gaussian.correlation, 0.99) ** (2 * self.site.step_h))

    def _note_on_age(self, column: str) -> list[str]:
        read = np.flatnonzero(self._is_read[column][: self.step + 1])
        if not len(read):
            return [phrase(f"{column} has no measurement, so its forecast is taken as it is.")]
        age_h = (self.step - read[-1] - 1) * self.site.step_h
        return [phrase(f"{column} was last measured {age_h:.3g} h ago.")] if age_h > _STALE_H else []

    def _note_on_outside_gaps(self, column: str) -> list[str]:
        if not (outside := self.models[column].outside):
            return []
        coming = self.step + np.arange(self.per_day)
        lacking = coming[np.isnan(outside(coming[:1], coming[None])[0])]
        if not len(lacking):
            return []
        hours, first = len(lacking) * self.site.step_h, self.times[lacking[0]].tz_convert(self.site.timezone)
        if self._is_read[column].any():
            instead = phrase("Its usual values are used there.")
        elif self.models[column].is_solar:
            instead = phrase("No sun is assumed at times of day that it does not cover.")
        else:
            instead = phrase("Its last value is repeated there.")
        return [
            phrase(
                f"The forecast of {column} has no values for {hours:g} of the next 24 hours, "
                f"first at {first:%H:%M}. {instead}"
            )
        ]


def _learning_depends_on(site: Site) -> tuple[object, ...]:
    """What must be the same for one forecaster's learning to hold for another."""
    profiles = site.inputs.daily_profiles
    return site.power_columns, profiles, site.step_minutes, site.renewables, site.latitude, site.longitude
