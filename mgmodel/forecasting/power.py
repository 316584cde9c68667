"""A plant's output, learned from the forecast weather and its own meter.

Gradient-boosted trees learn the median output from `power_features`. They are refitted on fixed dates, each
time on what was known by then, so a forecast for a past moment is as honest as today's. The error of the latest
measured hour then carries over, by a share that is learned for each lead time.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.forecasting.power_features import PROFILE_DAYS, Evidence, Features, solar_features, wind_features
from mgmodel.forecasting.runs import HOUR_S
from mgmodel.plant.renewable_power import available_kw
from mgmodel.site import Site
from mgmodel.site.renewables import Pv, Renewable
from mgmodel.timeseries.scenarios import Scenarios

_DAY_S = 24 * HOUR_S
_TRAINING_DAYS, _REFIT_DAYS, _YOUNG_DAYS = 365, 14, 56  # a younger record is refitted twice as often
LEARNING_DAYS = _TRAINING_DAYS + _REFIT_DAYS + PROFILE_DAYS + 3  # how far back a forecast looks
_ASKED_EVERY_H, _LEADS_H = 11, 48  # training questions are asked at every hour of the day in turn
_BLEND_DAYS = (5, 28)  # of measured output, over which the learned model takes over from the physical one
_TREES = {"max_iter": 100, "learning_rate": 0.08, "max_leaf_nodes": 8, "min_samples_leaf": 100, "max_features": 0.5}
_KEPT_FITS = 64
_fitted_trees: dict[bytes, Any] = {}  # by a digest of their training data, since a range of days shares them


def predictors_of(plant: Renewable) -> list[str]:
    """The weather from which a plant's output is learned. Only the first series is a must."""
    if isinstance(plant, Pv):
        return ["irradiance_w_m2", "temperature_c", "cloud_cover_percent"]
    return ["wind_speed_m_s", "wind_direction_deg"]


def learned_plants(site: Site) -> list[Renewable]:
    """The plants for which the inputs give output, and may give a forecast of the weather."""
    forecast = {column for source in site.inputs.sources if source.may_forecast for column in source.provides}
    given = {column for source in site.inputs.sources for column in source.provides}
    return [
        plant for plant in site.renewables if plant.available_column in given and predictors_of(plant)[0] in forecast
    ]


@dataclass(frozen=True, eq=False)
class _Fit:
    days: float  # of measured output that it learned from
    trees: Any = None
    usable: np.ndarray | None = None  # the features that had values
    carry_over: np.ndarray | None = None  # the share of the latest error that lasts, by hours after it

    def median(self, features: Features) -> np.ndarray:
        """The median output in each hour, before the latest error is carried over."""
        table = features.table.reshape(-1, features.table.shape[-1])[:, self.usable]
        with _thread_pools().limit(limits=1):
            return features.guess + (features.ceiling > 0) * self.trees.predict(table).reshape(features.guess.shape)


class PowerForecaster:
    """Answers, for any moment, what a plant's output would then have been forecast to be."""

    def __init__(self, site: Site, plant: Renewable, evidence: Evidence) -> None:
        self.site, self.plant, self.evidence = site, plant, evidence
        self._features = solar_features if isinstance(plant, Pv) else wind_features
        self._fits: dict[int, _Fit] = {}
        self._answers: dict[tuple[int, bytes], np.ndarray] = {}  # each day asks again what the days before it asked

    def forecast_kw(self, moments_s: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """The median output in each row of hours, as of that row's moment. NaN where nothing can be said."""
        questions = [(moment_s, row.tobytes()) for moment_s, row in zip(moments_s, hours, strict=True)]
        new = np.array([row for row, question in enumerate(questions) if question not in self._answers], dtype=int)
        refits_s = np.array([self._refit_s(moment_s) for moment_s in moments_s[new]])
        for refit_s in np.unique(refits_s):
            rows = new[refits_s == refit_s]
            answers = self._blended(self._fit(refit_s), moments_s[rows, None], hours[rows])
            self._answers.update(zip([questions[row] for row in rows], answers, strict=True))
        output = np.array([self._answers[question] for question in questions])
        measured = np.where(hours <= self.evidence.last_hour(moments_s[:, None]), self.evidence.measured(hours), np.nan)
        return self.plant.max_kw * np.where(np.isnan(measured), output, measured).clip(0, 1)

    def days_learned(self, moment_s: int) -> float:
        """How many days of measured output the forecast of that moment rests on."""
        return self._fit(self._refit_s(moment_s)).days

    def learned_share(self, days: float) -> float:
        """The weight of the learned model beside the physical one."""
        return float(np.interp(days, _BLEND_DAYS, (0, 1)) if self.plant.weather_columns else days > _BLEND_DAYS[0])

    def _refit_s(self, moment_s: int) -> int:
        first_hour = self.evidence.output.first_valid_index()
        is_young = first_hour is None or moment_s - first_hour * HOUR_S < _YOUNG_DAYS * _DAY_S
        period_s = _REFIT_DAYS * _DAY_S // (2 if is_young else 1)
        return int(moment_s // period_s * period_s)

    def _blended(self, fit: _Fit, moments_s: np.ndarray, hours: np.ndarray) -> np.ndarray:
        learned, share = np.full(hours.shape, np.nan), self.learned_share(fit.days)
        if fit.carry_over is not None:
            last = self.evidence.last_hour(moments_s)
            features = self._features(self.evidence, moments_s, np.hstack([last, hours]))
            median = fit.median(features)
            lasting = np.interp(hours - last, np.arange(1, _LEADS_H + 1), fit.carry_over, right=0)
            learned = median[:, 1:] + lasting * _latest_error(features, median, self.evidence.measured(last))
        if share == 1 and not np.isnan(learned).any():
            return learned
        physical = self._physical(moments_s, hours)
        blend = share * learned + (1 - share) * physical
        return np.where(np.isnan(learned), physical, np.where(np.isnan(physical), learned, blend))

    def _physical(self, moments_s: np.ndarray, hours: np.ndarray) -> np.ndarray:
        if not self.plant.weather_columns:
            return np.full(hours.shape, np.nan)
        axis, count = np.arange(hours.min(), hours.max() + 1), len(hours)
        weather = {column: self.evidence.forecast(column, moments_s, axis) for column in self.plant.weather_columns}
        scenarios = Scenarios(
            times=pd.to_datetime(axis * HOUR_S, unit="s", utc=True),
            step_minutes=60,
            names=tuple(map(str, range(count))),
            probabilities=np.full(count, 1 / count),
            series={column: np.nan_to_num(values) for column, values in weather.items()},
        )
        kind = "pv" if isinstance(self.plant, Pv) else "wind"
        alone = self.site.model_copy(update={"pv": [], "wind": [], kind: [self.plant]})
        output = available_kw(alone, scenarios)[self.plant.name] / self.plant.max_kw + 0 * sum(weather.values())
        return np.take_along_axis(output, hours - axis[0], axis=1)

    def _fit(self, refit_s: int) -> _Fit:
        if refit_s not in self._fits:
            self._fits[refit_s] = self._new_fit(refit_s)
        return self._fits[refit_s]

    def _new_fit(self, refit_s: int) -> _Fit:
        moments_s = np.arange(refit_s, refit_s - _TRAINING_DAYS * _DAY_S, -_ASKED_EVERY_H * HOUR_S)[:, None]
        hours = self.evidence.last_hour(moments_s) + np.arange(_LEADS_H + 1)
        output = np.where(hours <= self.evidence.last_hour(refit_s), self.evidence.measured(hours), np.nan)
        asked = ~np.isnan(output).all(axis=1)
        if not asked.any():
            return _Fit(0.0)
        features, hours, output = (
            self._features(self.evidence, moments_s[asked], hours[asked]),
            hours[asked],
            output[asked],
        )
        known = ~np.isnan(output - features.guess)
        days, trains = len(np.unique(hours[known])) / 24, known & (features.ceiling > 0)
        if not self.learned_share(days) or not trains.any():
            return _Fit(0.0)
        usable = ~np.isnan(features.table[trains]).all(axis=0)
        trees = _trees(features.table[trains][:, usable], (output - features.guess)[trains])

        median = _Fit(days, trees, usable).median(features)
        latest = _latest_error(features, median, output[:, :1]) * known[:, 1:]
        slopes = np.nansum(latest * (output - median)[:, 1:], axis=0) / np.maximum((latest**2).sum(axis=0), 1e-9)
        return _Fit(days, trees, usable, np.minimum.accumulate(slopes.clip(0, 1)))


def _latest_error(features: Features, median: np.ndarray, latest_output: np.ndarray) -> np.ndarray:
    """The error of the hour in the first column, scaled to what the plant can give in each of the others."""
    share = (latest_output - median[:, :1]) / np.maximum(features.ceiling[:, :1], 0.2)  # dawn says little of noon
    return np.nan_to_num(share * features.ceiling[:, 1:])


@cache
def _thread_pools() -> Any:
    """scikit-learn's, once it is imported. On so few rows, its threads would only wait for each other."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _trees(table: np.ndarray, outcomes: np.ndarray) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import

    key = hashlib.sha256(table.tobytes() + outcomes.tobytes()).digest()
    if key not in _fitted_trees:
        if len(_fitted_trees) >= _KEPT_FITS:
            _fitted_trees.clear()
        trees = HistGradientBoostingRegressor(loss="absolute_error", early_stopping=False, random_state=0, **_TREES)
        with _thread_pools().limit(limits=1):
            _fitted_trees[key] = trees.fit(table, outcomes)
    return _fitted_trees[key]
