"""What the forecast weather and a plant's own record say about its output in an hour to come.

Hours are counted from 1970. A question is a row: the moment at which it is asked, and the hours that it asks about.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mgmodel.forecasting.runs import HOUR_S, Runs

PROFILE_DAYS = 30  # of output and irradiance at the same hour, which show how the array faces and what shades it
_HALF_LIFE_DAYS = 10
_BRIGHT_DAYS, _BRIGHT_QUANTILE = 14, 0.9


@dataclass(frozen=True, eq=False)
class Features:
    """A first guess of the output, as a share of the rating, and the features from which its error is learned."""

    guess: np.ndarray  # NaN where no run covers the hour
    ceiling: np.ndarray  # about the most that the plant can give in that hour
    table: np.ndarray  # questions by hours by features


@dataclass(frozen=True, eq=False)
class Evidence:
    """A plant's measured output and the forecasts of its weather."""

    output: pd.Series  # as a share of the rating, on a complete axis of hours
    delay_h: float  # until an hour's output is known
    weather: Mapping[str, Sequence[Runs]]  # hourly; where a series' first source has no run, the next one counts

    def forecast(self, column: str, moments_s: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """A weather series as it was forecast at each moment."""
        values = np.full(np.broadcast(moments_s, hours).shape, np.nan)
        for runs in self.weather.get(column, ()):
            values = np.where(np.isnan(values), runs.as_of(moments_s, hours * HOUR_S), values)
        return values

    def measured(self, hours: np.ndarray) -> np.ndarray:
        """The output in those hours, whenever it became known."""
        return self.output.reindex(hours.ravel()).to_numpy().reshape(hours.shape)

    def last_hour(self, moments_s: np.ndarray | int) -> np.ndarray:
        """The last hour whose output is known at each moment."""
        return (np.asarray(moments_s) - round(self.delay_h * HOUR_S)) // HOUR_S - 1

    @cached_property
    def solar_profile(self) -> pd.DataFrame:
        """For each hour, from the same hour of the days up to it: output per irradiance, and both on a bright day."""
        hours = self.output.index.to_numpy()[:, None] - 24 * np.arange(PROFILE_DAYS)
        output, sun = self.measured(hours), self.forecast("irradiance_w_m2", hours * HOUR_S, hours)
        weights = np.where(np.isnan(output + sun), 0, 0.5 ** (np.arange(PROFILE_DAYS) / _HALF_LIFE_DAYS))
        total = np.where(weights.any(axis=1), weights.sum(axis=1), np.nan)
        mean_output, mean_sun = (np.nansum(weights * values, axis=1) / total for values in (output, sun))
        profile = {
            "yield": mean_output / np.maximum(mean_sun, 1),
            "bright_output": _bright(output),
            "bright_sun": np.maximum(_bright(sun), 1),
        }
        return pd.DataFrame(profile, index=self.output.index)


def wind_features(evidence: Evidence, moments_s: np.ndarray, hours: np.ndarray) -> Features:
    """The speed around the hour and in older runs, since a model often has the timing wrong, and the direction."""

    def speed(offsets_h: range, ages_h: tuple[int, ...] = (0,)) -> np.ndarray:
        return _mean(
            [
                evidence.forecast("wind_speed_m_s", moments_s - age_h * HOUR_S, hours + offset_h)
                for offset_h in offsets_h
                for age_h in ages_h
            ]
        )

    own, direction = speed(range(1)), np.radians(evidence.forecast("wind_direction_deg", moments_s, hours))
    features = [own, speed(range(-1, 2)), speed(range(-3, 0)), speed(range(1, 4)), speed(range(-6, 7))]
    features += [speed(range(-2, 3), ages_h=(0, 12, 24)), np.sin(direction), np.cos(direction)]
    features += [hours % 24, hours - moments_s // HOUR_S]
    return Features(0 * own, np.ones(own.shape), np.stack(features, axis=-1))


def solar_features(evidence: Evidence, moments_s: np.ndarray, hours: np.ndarray) -> Features:
    """The irradiance times that hour's recent yield, how bright the hours around it are, and the cloud."""

    def profile(name: str, at: np.ndarray) -> np.ndarray:
        days_back = np.maximum(-((evidence.last_hour(moments_s) - at) // 24), 1)
        return evidence.solar_profile[name].reindex((at - 24 * days_back).ravel()).to_numpy().reshape(at.shape)

    def around(column: str, reach_h: int) -> np.ndarray:
        return _mean([evidence.forecast(column, moments_s, hours + offset) for offset in range(-reach_h, reach_h + 1)])

    def brightness(reach_h: int) -> np.ndarray:
        bright = _mean([profile("bright_sun", hours + offset) for offset in range(-reach_h, reach_h + 1)])
        return around("irradiance_w_m2", reach_h) / bright

    sun, ceiling = around("irradiance_w_m2", 0), profile("bright_output", hours)
    guess = sun * profile("yield", hours)
    features = [guess, sun, ceiling, ceiling - guess, guess / np.maximum(ceiling, 1e-3), *map(brightness, (0, 1, 3))]
    features += [hours % 24, around("temperature_c", 0), *(around("cloud_cover_percent", reach) for reach in (0, 2))]
    return Features(guess, np.where(guess > 0, ceiling, 0), np.stack(features, axis=-1))


def _mean(arrays: list[np.ndarray]) -> np.ndarray:
    """The mean of those that are known, and NaN where none is."""
    known = (~np.isnan(arrays)).sum(axis=0)
    return np.nansum(arrays, axis=0) / np.where(known, known, np.nan)


def _bright(by_day: np.ndarray) -> np.ndarray:
    """A high quantile of each row's latest days, over those that are known."""
    ordered = np.sort(by_day[:, :_BRIGHT_DAYS], axis=1)  # NaN sorts last
    rank = _BRIGHT_QUANTILE * np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0)
    low, high = (ordered[np.arange(len(ordered)), rounded(rank).astype(int)] for rounded in (np.floor, np.ceil))
    return low + (rank % 1) * (high - low)
