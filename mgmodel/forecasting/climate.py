"""What the net load does beyond the forecast: a usual day, departures that fade, and windy or calm spells that last.

    departure[t + 1] = persistence · departure[t] + pull · spell[t] + error
    spell[t + 1] = (1 - fading) · spell[t] + fading · departure[t + 1]

Water in a reservoir is worth keeping because a calm can last for weeks. A few months say little about how often that
happens, so this is learned from up to a year.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.forecasting.errors import Errors, Residuals

_SPELL_HALF_LIFE_H = 48
_SPELLS = 4  # points of the grid
_MOST_PULL = 0.9  # of the pull at which a spell would never end


@dataclass(frozen=True, eq=False)
class Climate:
    """The usual day, which begins at the step of learning, and how the net load departs from it."""

    usual_kw: np.ndarray  # a row per step, and a column per series
    days: float  # of measurements that it rests on
    lowest_kw: np.ndarray  # the least net load that each step can have
    spells_kw: np.ndarray  # the spells at which values are kept
    errors: list[Errors]  # of a step, in each of them
    pull: float = 0.0
    fading: float = 0.0
    spell_kw: float = 0.0  # after the last measurement

    @classmethod
    def without_spells(cls, usual_kw: np.ndarray, days: float, lowest_kw: np.ndarray, errors: Errors) -> Self:
        """Departures behave as the forecast's errors do."""
        return cls(usual_kw, days, lowest_kw, np.zeros(1), [errors])

    @classmethod
    def with_spells(cls, usual_kw: np.ndarray, days: float, departures: Residuals, step_h: float) -> Self:
        """From the way in which each past step, in order, missed its usual value."""
        fading, net_kw = 1 - 0.5 ** (step_h / _SPELL_HALF_LIFE_H), departures.net_kw
        past_spells_kw = pd.Series(np.nan_to_num(net_kw)).ewm(alpha=fading, adjust=False).mean().to_numpy()
        features_kw, known = np.column_stack([net_kw, past_spells_kw])[:-1], ~np.isnan(net_kw[1:] + net_kw[:-1])
        persistence, pull = np.linalg.lstsq(features_kw[known], net_kw[1:][known], rcond=None)[0].tolist()
        persistence = min(max(persistence, 0.0), 0.999)
        pull = min(max(pull, 0.0), _MOST_PULL * (1 - persistence))
        residuals = Residuals(
            net_kw=net_kw[1:] - features_kw @ [persistence, pull],
            load_kw=departures.load_kw[1:] - persistence * departures.load_kw[:-1],
            renewable_kw=departures.renewable_kw[1:],
            hours=departures.hours[1:],
        )
        low_kw, high_kw = np.quantile(past_spells_kw, [0.01, 0.99])
        spells_kw, apart_kw = np.linspace(low_kw - 1e-3, high_kw + 1e-3, _SPELLS, retstep=True)
        likeness = 1 / (1 + ((past_spells_kw[:-1] - spells_kw[:, None]) / (0.6 * apart_kw)) ** 2) ** 2
        errors = [Errors.learned(residuals, persistence, weights) for weights in likeness]
        lowest_kw = np.full(len(usual_kw), -np.inf)
        return cls(usual_kw, days, lowest_kw, spells_kw, errors, pull, fading, float(past_spells_kw[-1]))

    def without_surplus(self) -> Self:
        """The same in a spell so dull and calm that the renewables never exceed the load."""
        lowest_kw = np.maximum(self.lowest_kw, 0)
        return replace(self, lowest_kw=lowest_kw, spells_kw=self.spells_kw[-1:], errors=self.errors[-1:])

    def spell_after(self, departures_kw: np.ndarray) -> float:
        """The spell once these departures have followed the last measurement."""
        kept = (1 - self.fading) ** np.arange(len(departures_kw), -1, -1)
        return float(kept[0] * self.spell_kw + self.fading * kept[1:] @ np.nan_to_num(departures_kw))
