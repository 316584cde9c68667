"""The forecast of every series of a site, and the errors of its net load."""

from math import gcd

import numpy as np
import pandas as pd

from mgmodel.control.prediction.climate import Climate
from mgmodel.control.prediction.errors import Errors, Misses, persistence_of
from mgmodel.control.prediction.record import Forecasts, horizon_steps, issues_of, remembered_days
from mgmodel.control.prediction.series import SeriesModel
from mgmodel.control.timeline import Timeline
from mgmodel.errors import InputError
from mgmodel.plant.plausible_ranges import limits_of
from mgmodel.site import Site

LEAST_HISTORY_DAYS = 3  # to learn errors from
_MOST_EXAMPLES = 140_000  # forecasts of one lead to fit to, which bounds the time at short steps
_USUAL_DAYS = 42
_LEAST_SPELL_DAYS = 28


class Forecaster:
    """`measured` has the site's `power_columns` on the timeline's steps. Each method looks only before its step."""

    def __init__(self, site: Site, timeline: Timeline, measured: pd.DataFrame, forecasts: Forecasts) -> None:
        self.site, self.timeline, self.columns = site, timeline, site.power_columns
        self.measured = measured[self.columns].to_numpy()
        self.per_day, self.leads = 1440 // site.step_minutes, horizon_steps(site)
        self.is_load = np.arange(len(self.columns)) < len(site.demand_columns)
        self.signs = np.where(self.is_load, 1.0, -1.0)  # with which the series add up to the net load
        issues, solar = issues_of(site, forecasts, timeline.times), {plant.available_column for plant in site.pv}
        hours = timeline.times.tz_convert(site.timezone).hour
        self.profiles = {column: np.array(values)[hours] for column, values in site.inputs.daily_profiles.items()}
        self.models = {
            column: SeriesModel(
                measured[column].to_numpy(),
                site.step_h,
                limits_of(site, column)[1],
                issues.get(column),
                is_solar=column in solar,
            )
            for column in self.columns
            if column not in self.profiles
        }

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
        return path

    def corrected(self, path_kw: np.ndarray, present_kw: np.ndarray, persistence: float) -> np.ndarray:
        """The forecast, once its first step is known. The departure fades, and brings no sun at night."""
        moved_kw = path_kw + (present_kw - path_kw[0]) * persistence ** np.arange(len(path_kw))[:, None]
        for place, column in enumerate(self.columns):
            if column not in self.models or self.models[column].is_solar:
                keeps = (path_kw[1:, place] == 0) | (column not in self.models)
                moved_kw[1:, place] = np.where(keeps, path_kw[1:, place], moved_kw[1:, place])
            moved_kw[1:, place] = moved_kw[1:, place].clip(*limits_of(self.site, column))
        return moved_kw

    def next_issue(self, step: int) -> int:
        """The first later step at which there is a newer outside forecast, or else the end of the timeline."""
        starts = [model.issues.usable_from for model in self.models.values() if model.issues]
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
        departures = self._misses(steps.ravel(), departures_kw.reshape(steps.size, -1))
        return Climate.with_spells(usual_kw, days, departures, self.site.step_h)

    def learn(self, step: int) -> Errors:
        """Fit each series to its history before this step, and return the errors of the net load."""
        if self.history_days(step) < LEAST_HISTORY_DAYS:
            return self._assumed_errors(step)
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
        return Errors.learned(self._misses(steps, errors_kw[:, 0]), persistence_of(errors_kw @ self.signs))

    def _last_days(self, step: int, days: int) -> np.ndarray:
        """The steps of up to so many days before this one, with a row per day."""
        days = min(days, step // self.per_day)
        return np.arange(step - days * self.per_day, step).reshape(days, self.per_day)

    def _misses(self, steps: np.ndarray, errors_kw: np.ndarray) -> Misses:
        renewable_kw = self.measured[steps][:, ~self.is_load].sum(axis=1)
        load_kw = errors_kw[:, self.is_load].sum(axis=1)
        return Misses(errors_kw @ self.signs + 0 * renewable_kw, load_kw, renewable_kw, self.timeline.hour[steps])

    def _assumed_errors(self, step: int) -> Errors:
        sizes, means_kw = self.site.uncertainty.gaussian, self.path(step, self.per_day).mean(axis=0)
        deviation_kw = np.linalg.norm(means_kw * np.where(self.is_load, sizes.demand, sizes.power))
        return Errors.assumed(float(deviation_kw), min(sizes.correlation, 0.99) ** (2 * self.site.step_h))
