"""One series' forecast for each lead time, from its latest measurements and any outside forecast.

It starts from the outside forecast, or else from the usual value at that clock time, and lets the present departure
from it fade. A ridge regression on the series' own past then corrects that, as far as there is a past to learn from.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mgmodel.forecasting.usual import by_recency, by_weekday, usual_by_day
from mgmodel.timeseries.clock_grid import ClockGrid, at_positions
from mgmodel.timeseries.resampling import last_known, running_mean

Outside = Callable[[np.ndarray, np.ndarray], np.ndarray]  # as `OutsideForecasts.at`, for one series
_FADES_H = 6.0  # the time constant of a departure, until it is learned
_SETS_H = 2.0
_SEASON_H = 24 * 45
_USUAL_HALF_LIFE_DAYS = 7.0
_RIDGE_H, _RIDGE_PER_LEAD = 12.0, 6.0  # the correction is shrunk as if so many more hours had shown no effect
# The regression knows nothing of a departure in demand beyond nearly all that it was fitted to. That is a change in
# the load. It fades slowly once it has lasted for two steps.
_ORDINARY_QUANTILE, _NEW_CHANGE_FADES_H, _CHANGE_FADES_H = 0.99, 3.0, 24.0
_LEAST_LEVEL_SHARE = 0.2  # of the day's mean, added to a level that a departure is divided by


@dataclass(frozen=True, eq=False)
class Fit:
    """What was learned of a series."""

    ordinary_kw: float = np.inf  # the largest departure that the regression is shown
    weights: dict[bool, np.ndarray] = field(
        default_factory=dict
    )  # by lead and feature; with an outside forecast or not


@dataclass(frozen=True, eq=False)
class _Features:
    """What is known after each step."""

    ordinary_kw: float
    departure_by_day: np.ndarray
    recent: np.ndarray
    relative: np.ndarray


class SeriesModel:
    """A series on the grid's first steps. What is worked out for a step uses only earlier measurements."""

    def __init__(
        self,
        measured: np.ndarray,
        grid: ClockGrid,
        most_kw: float,
        outside: Outside | None,
        *,
        is_demand: bool,
        is_solar: bool,
    ) -> None:
        self.measured, self.grid, self.most_kw, self.outside = measured, grid, most_kw, outside
        self.is_solar, self.is_demand, self.step_h = is_solar, is_demand, grid.step_h
        self.fit = Fit()
        self._by_day = grid.by_day(measured)
        self._lately = usual_by_day(self._by_day, by_recency(grid.days, _USUAL_HALF_LIFE_DAYS))
        self._likeness = by_weekday(grid.weekdays) if is_demand else None
        self._usual_tables: dict[int, np.ndarray] = {}
        self._features: _Features | None = None
        self.usual = grid.on_steps(self._usual_table(1))[: len(measured)]  # from earlier days only; NaN on the first
        self.departure = np.nan_to_num(self._faded(measured - self.usual))
        self._latest = last_known(np.where(np.isnan(measured), self.usual + self.departure, measured))

    def forecast(self, steps: np.ndarray, leads: int) -> np.ndarray:
        """For each of these steps, a row with the forecast of that step and the following ones."""
        return self._combined([self._terms(steps, leads, uses_outside) for uses_outside in self._kinds])

    def learn(self, steps: np.ndarray, leads: int, before: int) -> np.ndarray:
        """Fit to the forecasts at these steps, on what was measured `before` a step. Returns their errors."""
        targets = steps[:, None] + np.arange(leads)
        actual = np.where(targets < before, self.measured[targets.clip(max=before - 1)], np.nan)
        departures = np.abs(self.measured - self.usual)[steps]
        has_limit = self.is_demand and not np.isnan(departures).all()
        self.fit = Fit(float(np.nanquantile(departures, _ORDINARY_QUANTILE)) if has_limit else np.inf)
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
            self.fit.weights[uses_outside] = np.linalg.solve(squares + penalty, products)[..., 0]
        return actual - self._combined(all_terms)

    def moved(self, forecast_kw: np.ndarray, move_kw: float, persistence: float) -> np.ndarray:
        """The forecast with its first step moved. The move fades, and brings no sun at night."""
        if abs(move_kw) > self.fit.ordinary_kw:
            persistence = max(persistence, np.exp(-self.step_h / _NEW_CHANGE_FADES_H))
        moves_kw = move_kw * persistence ** np.arange(len(forecast_kw))
        if self.is_solar:
            moves_kw[1:][forecast_kw[1:] == 0] = 0
        return (forecast_kw + moves_kw).clip(0, self.most_kw)

    @property
    def _kinds(self) -> tuple[bool, ...]:
        return (False, True) if self.outside else (False,)

    def _faded(self, departures: np.ndarray) -> np.ndarray:
        """Across a gap, the last departure fades."""
        steps = np.arange(len(departures))
        last = np.maximum.accumulate(np.where(np.isnan(departures), 0, steps))
        return departures[last] * np.exp(-(steps - last) * self.step_h / _FADES_H)

    def _usual_table(self, least_days: int) -> np.ndarray:
        """What is usual in each cell, by the days that lie at least so long before it."""
        if least_days not in self._usual_tables:
            table = np.full(self._lately.shape, np.nan)
            table[least_days - 1 :] = self._lately[: len(table) - least_days + 1]
            if self._likeness is not None:
                by_calendar = usual_by_day(self._by_day, self._likeness, least_days)
                table = np.where(np.isnan(by_calendar), table, by_calendar)
            self._usual_tables[least_days] = table
        return self._usual_tables[least_days]

    @cached_property
    def _usual_mean(self) -> np.ndarray:
        """Over the day up to each step."""
        return running_mean(self.grid.on_steps(self._lately)[: len(self.measured)], self.grid.per_day)

    def _known_features(self) -> _Features:
        limit_kw = self.fit.ordinary_kw
        if self._features is not None and self._features.ordinary_kw == limit_kw:
            return self._features
        departure, level = _ordinary(self.departure, limit_kw), np.nan_to_num(self.usual)
        by_day, positions = self.grid.by_day(departure), self.grid.positions[: len(departure)]

        is_known = np.where(np.isnan(self.measured), 0.0, 1.0)

        def recent(values: np.ndarray, hours: float) -> np.ndarray:
            return _smoothed(values, hours / self.step_h)

        def relative(hours: float) -> np.ndarray:
            return recent(departure, hours) / (recent(level, hours) + _LEAST_LEVEL_SHARE * self._usual_mean + 1e-9)

        features = [
            departure,
            np.diff(departure, prepend=0),
            *(at_positions(by_day, positions - days * self.grid.per_day) for days in (1, 7)),
            *(recent(departure, hours) for hours in (3, 12, 48)),
            self.usual - self._usual_mean,
            self._usual_mean - recent(np.nan_to_num(self.measured), _SEASON_H) / (recent(is_known, _SEASON_H) + 1e-12),
        ]
        if self.is_demand:  # few days are of the same weekday, so some of a departure is the noise of their mean
            features.append(self.usual - self.grid.on_steps(self._lately)[: len(departure)])
        relatives = [relative(hours) for hours in (0.3, 2, 12)]
        self._features = _Features(limit_kw, by_day, np.column_stack(features), np.column_stack(relatives))
        return self._features

    def _combined(self, all_terms: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        values = np.full(all_terms[0][0].shape, np.nan)
        for uses_outside, (start, features) in zip(self._kinds, all_terms, strict=True):
            if (weights := self.fit.weights.get(uses_outside)) is not None:
                fitted_leads = np.arange(start.shape[1]).clip(max=len(weights) - 1)
                start = start + np.einsum("slk,lk->sl", features, weights[fitted_leads])
            values = np.where(np.isnan(start), values, start)
        return values.clip(0, self.most_kw)

    def _terms(self, steps: np.ndarray, leads: int, uses_outside: bool) -> tuple[np.ndarray, np.ndarray]:
        """The forecast before its correction, by step and lead, and the features from which it is corrected."""
        known, per_day = self._known_features(), self.grid.per_day
        last, ahead_h = steps[:, None] - 1, (np.arange(leads) + 1) * self.step_h
        targets = self.grid.positions[last + 1 + np.arange(leads)]
        days_back = ((targets - targets[:, :1]) // per_day + 1).clip(min=1)  # to the latest day that is known
        usual = np.array([self._usual_table(days).ravel() for days in range(1, days_back.max() + 1)])
        usual, latest = usual[days_back - 1, targets], self._latest[last]
        if self.is_solar:  # at a time of day that was never measured, the sun may have set
            latest = latest * np.exp(-ahead_h / _SETS_H)
        base, departure = np.where(np.isnan(usual), latest, usual), self.departure[last]
        features = [
            at_positions(known.departure_by_day, targets - days_back * per_day),
            at_positions(known.departure_by_day, targets - 7 * per_day),
            usual - self._usual_mean[last],
        ]
        if self.is_demand:
            features.append(at_positions(self._lately, targets - (days_back - 1) * per_day) - usual)
        if uses_outside and self.outside:
            around = self.outside(steps, last + np.arange(leads + 2))
            base, departure = around[:, 1:-1], np.nan_to_num(self.measured[last] - around[:, :1])
            shown = np.broadcast_to(_ordinary(departure, known.ordinary_kw), base.shape)
            features += [base - usual, around[:, :-2] - base, around[:, 2:] - base, shown]
        ordinary = _ordinary(departure, known.ordinary_kw)
        has_lasted = np.abs(self.departure[last - 1]) > known.ordinary_kw
        fades_h = np.where(has_lasted, _CHANGE_FADES_H, _NEW_CHANGE_FADES_H)
        change = (departure - ordinary) * np.exp(-(ahead_h - self.step_h) / fades_h)
        start = base + ordinary * np.exp(-ahead_h / _FADES_H) + change
        stacked = np.concatenate(
            [
                np.nan_to_num(np.stack(features, axis=-1)),
                np.repeat(np.nan_to_num(known.recent[last]), leads, axis=1),
                np.nan_to_num(known.relative[last]) * np.nan_to_num(base)[..., None],
            ],
            axis=-1,
        )
        if self.is_solar:  # no departure of the afternoon brings sun at night
            return np.where(base == 0, 0.0, start), stacked * (base > 0)[..., None]
        return start, stacked


def _ordinary(departures: np.ndarray, limit_kw: float) -> np.ndarray:
    """The part of each departure that is no change in the load: all of it up to the limit, and none from twice that."""
    sizes = np.abs(departures)
    return np.sign(departures) * np.minimum(sizes, (2 * limit_kw - sizes).clip(min=0))


def _smoothed(values: np.ndarray, half_life_steps: float) -> np.ndarray:
    """An exponential mean of each value and those before it. Each pass doubles how far back the sums reach."""
    kept = 0.5 ** (1 / half_life_steps)
    sums, reach = values.copy(), 1
    while reach < len(sums) and kept**reach > 1e-9:
        sums[reach:] += kept**reach * sums[:-reach]
        reach *= 2
    return (1 - kept) * sums
