"""The forecast of every series of a site, and the errors of its net load."""

from math import gcd
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.climate import Climate
from mgmodel.forecasting.errors import Errors, Residuals, persistence_of
from mgmodel.forecasting.outside import outside_forecasts
from mgmodel.forecasting.record import Forecasts, horizon_steps, in_power, remembered_days
from mgmodel.forecasting.series_model import SeriesModel
from mgmodel.plant.plausible_ranges import limits_of
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.state import State

LEAST_HISTORY_DAYS = 3  # to learn errors from
_MOST_EXAMPLES = 140_000  # forecasts of one lead to fit to, which bounds the time at short steps
_USUAL_DAYS = 42
_LEAST_SPELL_DAYS = 28
_STALE_H = 3  # a series whose last measurement is older gets a note
_HALF_TRUSTED = pd.Timedelta(minutes=3)  # readings that cover this much of a step count as much as its forecast


class Forecaster:
    """`measured` has the site's `power_columns` on the steps `times`. A method looks only before its step."""

    def __init__(self, site: Site, times: pd.DatetimeIndex, measured: pd.DataFrame, forecasts: Forecasts) -> None:
        self.site, self.times, self.columns = site, times, site.power_columns
        self.measured = measured[self.columns].to_numpy()
        self.per_day, self.leads = 1440 // site.step_minutes, horizon_steps(site)
        self.is_load = np.arange(len(self.columns)) < len(site.demand_columns)
        self.signs = np.where(self.is_load, 1.0, -1.0)  # with which the series add up to the net load
        outside, solar = outside_forecasts(site, forecasts, times), {plant.available_column for plant in site.pv}
        self.hour = np.asarray(times.tz_convert(site.timezone).hour)  # on the site's clock
        self.profiles = {column: np.array(values)[self.hour] for column, values in site.inputs.daily_profiles.items()}
        self.models = {
            column: SeriesModel(
                measured[column].to_numpy(),
                site.step_h,
                limits_of(site, column)[1],
                outside.get(column),
                is_solar=column in solar,
            )
            for column in self.columns
            if column not in self.profiles
        }
        self.errors: Errors | None = None  # as last learned
        self.step = len(times)  # the one under way, in a live replan
        self.notes: list[str] = []  # for the operator, on what was left out or assumed
        self._present: dict[str, tuple[float, float]] = {}  # each series' power in that step, and its weight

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
        if state.time is None:
            raise InputError("a replan needs the state's `time`")
        now, step = pd.Timestamp(state.time), pd.Timedelta(minutes=site.step_minutes)
        first, start = remembered_days(site) * (pd.Timedelta(days=1) // step), step_start(site, now)
        times = pd.date_range(start - first * step, periods=first + 2 * horizon_steps(site), freq=step)
        measured = in_power(site, measurements, times, before=now)
        for name, consumer in state.sheddable.items():  # its meter says nothing of what it would draw
            since = now - pd.Timedelta(hours=consumer.disconnected_for_h)
            if consumer.disconnected_for_h and f"{name}_kw" not in site.inputs.daily_profiles:
                measured.loc[(times + step > since) & (measured[f"{name}_kw"] == 0), f"{name}_kw"] = np.nan
        issues = [(now, forecasts)] if isinstance(forecasts, pd.DataFrame) else forecasts
        if any(pd.Timestamp(at).tz is None for at, _ in issues):
            raise InputError("the moment at which a forecast became available needs a time zone")
        known = [
            (min(pd.Timestamp(at), start), table) for at, table in sorted(issues, key=lambda at: at[0]) if at <= now
        ]
        self = cls(site, times, measured, known)
        self.step, weight = first, (now - start) / (now - start + _HALF_TRUSTED)
        self._present = {
            column: (kw, weight) for column, kw in measured.iloc[first].dropna().items() if column in self.models
        }
        self.notes = self._notes()
        if earlier and (earlier.models.keys(), earlier.per_day) == (self.models.keys(), self.per_day):
            self.errors = earlier.errors
            for column, model in self.models.items():
                model.weights = dict(earlier.models[column].weights)
        return self

    def path(self, step: int, leads: int) -> np.ndarray:
        """The forecast from this step on, with a row per step and a column per series."""
        path = np.empty((leads, len(self.columns)))
        for place, column in enumerate(self.columns):
            if column in self.profiles:
                path[:, place] = self.profiles[column][step : step + leads]
                continue
            path[:, place] = self.models[column].forecast(np.array([step]), leads)[0]
            if (unknown := np.isnan(path[:, place])).all():
                raise InputError(f"there is neither a measurement nor a forecast of {column} to replan from")
            for lead in np.flatnonzero(unknown):  # beyond an outside forecast, where nothing was ever measured
                same_time = path[lead - self.per_day, place] if lead >= self.per_day else np.nan
                path[lead, place] = path[~unknown, place][0 if lead == 0 else -1] if np.isnan(same_time) else same_time
        return self._with_present(path) if step == self.step else path

    def _with_present(self, path_kw: np.ndarray) -> np.ndarray:
        """The path, moved towards the readings of the step under way. The move fades, and brings no sun at night."""
        persistence = self.errors.persistence if self.errors else self._assumed_persistence
        fading = persistence ** np.arange(len(path_kw))
        for column, (present_kw, weight) in self._present.items():
            series_kw = path_kw[:, self.columns.index(column)]
            move_kw = weight * (present_kw - series_kw[0]) * fading
            if self.models[column].is_solar:
                move_kw[1:][series_kw[1:] == 0] = 0
            series_kw[:] = (series_kw + move_kw).clip(*limits_of(self.site, column))
        return path_kw

    def next_issue(self, step: int) -> int:
        """The first later step at which there is a newer outside forecast, or else the end of `times`."""
        starts = [model.outside.usable_from for model in self.models.values() if model.outside]
        return int(min((at[at > step].min(initial=len(self.measured)) for at in starts), default=len(self.measured)))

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
        recent_kw = np.concatenate([self.measured[self._last_days(step, _USUAL_DAYS)], expected_kw[None]])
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

    def _notes(self) -> list[str]:
        notes, step_h = [], self.site.step_h
        if (days := self.history_days(self.step)) < LEAST_HISTORY_DAYS:
            notes.append(
                f"There are {days:.1f} days of complete measurements, and learning takes {LEAST_HISTORY_DAYS}. "
                "The errors' sizes are those of uncertainty.gaussian, and stored energy is valued as if the coming day "
                "repeated."
            )
        for column, model in self.models.items():
            known = np.flatnonzero(~np.isnan(model.measured[: self.step + 1]))
            if not len(known):
                notes.append(f"{column} has no measurement, so its forecast is taken as it is.")
            elif (age_h := (self.step - known[-1] - 1) * step_h) > _STALE_H:
                notes.append(f"{column} was last measured {age_h:.3g} h ago.")
        return notes
