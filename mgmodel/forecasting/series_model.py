"""One series' forecast for each lead time, from its latest measurements and any outside forecast.

It starts from the outside forecast, or else from the usual value at that time of day, and lets the present departure
from it fade. A ridge regression on the series' own past then corrects that, as far as there is a past to learn from.
"""

import numpy as np
import pandas as pd

from mgmodel.forecasting.outside import OutsideForecasts

_FADES_H = 6.0  # the time constant of a departure, until it is learned
_SETS_H = 2.0
_USUAL_HALF_LIFE_DAYS = 7.0
_RIDGE_H, _RIDGE_PER_LEAD = 12.0, 6.0  # the correction is shrunk as if so many more hours had shown no effect


class SeriesModel:
    """A series on regular steps. What is worked out for a step uses only the measurements before that step."""

    def __init__(
        self, measured: np.ndarray, step_h: float, most_kw: float, outside: OutsideForecasts | None, *, is_solar: bool
    ) -> None:
        self.measured, self.step_h, self.most_kw, self.outside, self.is_solar = (
            measured,
            step_h,
            most_kw,
            outside,
            is_solar,
        )
        self.per_day = round(24 / step_h)
        by_day = np.append(measured, np.full(-len(measured) % self.per_day, np.nan)).reshape(-1, self.per_day)
        usual = pd.DataFrame(by_day).ewm(halflife=_USUAL_HALF_LIFE_DAYS).mean().shift(1).to_numpy().ravel()
        self.usual = usual[: len(measured)]  # from earlier days only; NaN on the first

        values, steps = pd.Series(measured), pd.Series(np.arange(len(measured)))
        age_h = step_h * (steps - steps.where(values.notna()).ffill())
        departure = ((values - self.usual).ffill() * np.exp(-age_h / _FADES_H)).fillna(0)
        self.departure = departure.to_numpy()
        self.filled = values.fillna(self.usual + departure).ffill().to_numpy()
        level = pd.Series(self.usual).fillna(0)
        self.usual_mean = pd.Series(self.usual).rolling(self.per_day, min_periods=1).mean().to_numpy()

        def recent(series: pd.Series, hours: float) -> pd.Series:
            return series.ewm(halflife=hours / step_h).mean()

        def relative(hours: float) -> pd.Series:
            return recent(departure, hours) / (recent(level, hours) + 0.2 * self.usual_mean + 1e-9)

        self.recent_features = np.nan_to_num(
            np.column_stack(
                [
                    departure,
                    departure.diff(),
                    departure.shift(self.per_day),
                    departure.shift(7 * self.per_day),
                    *(recent(departure, hours) for hours in (3, 12, 48)),
                    self.usual - self.usual_mean,
                    self.usual_mean - recent(values, 24 * 45),
                ]
            )
        )
        self.relative_features = np.nan_to_num(np.column_stack([relative(0.3), relative(2), relative(12)]))
        self.weights: dict[bool, np.ndarray] = {}  # by lead and feature, with and without an outside forecast

    def forecast(self, steps: np.ndarray, leads: int) -> np.ndarray:
        """For each of these steps, a row with the forecast of that step and the following ones."""
        return self._combined([self._terms(steps, leads, uses_outside) for uses_outside in self._kinds])

    def learn(self, steps: np.ndarray, leads: int, before: int) -> np.ndarray:
        """Fit to the forecasts at these steps, on what was measured `before` a step. Returns their errors."""
        targets = steps[:, None] + np.arange(leads)
        actual = np.where(targets < before, self.measured[targets], np.nan)
        all_terms = [self._terms(steps, leads, uses_outside) for uses_outside in self._kinds]
        for uses_outside, (start, features) in zip(self._kinds, all_terms, strict=True):
            counts = ~np.isnan(actual - start)
            known = (features * counts[..., None]).transpose(1, 2, 0)
            squares = known @ known.transpose(0, 2, 1)
            products = known @ np.nan_to_num(actual - start).T[..., None]
            spacing_h = self.step_h * (steps[1] - steps[0] if len(steps) > 1 else 1)
            shrinking_h = _RIDGE_H + _RIDGE_PER_LEAD * self.step_h * np.arange(leads)
            share = shrinking_h / (spacing_h * counts.sum(axis=0).clip(min=1))
            penalty = (squares * share[:, None, None] + 1e-6) * np.eye(features.shape[-1])
            self.weights[uses_outside] = np.linalg.solve(squares + penalty, products)[..., 0]
        return actual - self._combined(all_terms)

    @property
    def _kinds(self) -> tuple[bool, ...]:
        return (False, True) if self.outside else (False,)

    def _combined(self, all_terms: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        values = np.full(all_terms[0][0].shape, np.nan)
        for uses_outside, (start, features) in zip(self._kinds, all_terms, strict=True):
            if uses_outside in self.weights:
                weights = self.weights[uses_outside]
                fitted_leads = np.arange(start.shape[1]).clip(max=len(weights) - 1)
                start = start + np.einsum("slk,lk->sl", features, weights[fitted_leads])
            values = np.where(np.isnan(start), values, start)
        return values.clip(0, self.most_kw)

    def _terms(self, steps: np.ndarray, leads: int, uses_outside: bool) -> tuple[np.ndarray, np.ndarray]:
        """The forecast before its correction, by step and lead, and the features from which it is corrected."""
        last, ahead = steps[:, None] - 1, np.arange(leads)
        targets, within_a_day = last + 1 + ahead, last + 1 + ahead % self.per_day
        latest, usual = self.filled[last], self.usual[within_a_day]
        if self.is_solar:  # at a time of day that was never measured, the sun may have set
            latest = latest * np.exp(-(ahead + 1) * self.step_h / _SETS_H)
        base, departure = np.where(np.isnan(usual), latest, usual), self.departure[last]
        features = [
            self.departure[(within_a_day - self.per_day).clip(min=0)],
            self.departure[(targets - 7 * self.per_day).clip(min=0)],
            usual - self.usual_mean[last],
        ]
        if uses_outside and self.outside:
            around = self.outside.at(last + 1, last + np.arange(leads + 2))
            base, departure = around[:, 1:-1], np.nan_to_num(self.measured[last] - around[:, :1])
            features += [base - usual, around[:, :-2] - base, around[:, 2:] - base, departure + 0 * base]
        start = base + departure * np.exp(-(ahead + 1) * self.step_h / _FADES_H)
        stacked = np.concatenate(
            [
                np.nan_to_num(np.stack(features, axis=-1)),
                np.repeat(self.recent_features[last], leads, axis=1),
                self.relative_features[last] * np.nan_to_num(base)[..., None],
            ],
            axis=-1,
        )
        if self.is_solar:  # no departure of the afternoon brings sun at night
            return np.where(base == 0, 0.0, start), stacked * (base > 0)[..., None]
        return start, stacked
