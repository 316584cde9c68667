"""One series' way down its sources, to the best forecast that can be had."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.fills import with_daylight_filled, with_disconnections_filled
from mgmodel.forecasting.forecast import SeriesForecast
from mgmodel.forecasting.from_history import earlier_days, forecast_from_history, irradiance_from_history
from mgmodel.forecasting.record import grid_of
from mgmodel.site import Site
from mgmodel.timeseries.clock import holidays_of
from tasks.inputs.check.checked_series import CheckedSeries
from tasks.inputs.check.cleaning import spans
from tasks.inputs.forecast.learned_output import LearnedOutput
from tasks.inputs.horizon import Horizon
from tasks.inputs.sources.base import HOUR

_FRESH = pd.Timedelta(hours=18)  # older history makes a forecast degraded
_USABLE = pd.Timedelta(days=14)  # older history makes none


@dataclass(frozen=True, eq=False)
class Chosen:
    """A series' forecast, where it came from, and what else the operator must be told."""

    forecast: SeriesForecast
    source: str
    basis: str
    notes: list[str]


class SeriesChoice:
    """`problems` collects why better offers were passed over. A choice that has any is degraded."""

    def __init__(
        self,
        site: Site,
        horizon: Horizon,
        column: str,
        all_checked: list[CheckedSeries],
        learned: LearnedOutput | None,
        *,
        with_past: bool,
    ) -> None:
        self.site, self.horizon, self.column, self.learned, self.with_past = site, horizon, column, learned, with_past
        self.all_checked, self.problems = all_checked, list[str]()
        self.offers = [checked for checked in all_checked if checked.column == column]
        self.observed = [checked for checked in self.offers if checked.basis == "observations"]

    def best(self) -> Chosen | None:
        """The forecast to plan on, if there is any."""
        listed = [checked for checked in self.offers if checked.applies and checked.basis != "last forecast"]
        is_observed = bool(listed) and listed[0].basis == "observations" and listed[0].planned is not None
        chosen = (None if is_observed else self._real_forecast(listed)) or self._in_order(listed)
        return chosen or self._after_the_record(listed) or self._fallback()

    def _real_forecast(self, listed: list[CheckedSeries]) -> Chosen | None:
        """A forecast of the series, or of the weather that it is learned from, wherever that is listed."""
        for checked in listed:
            if checked.basis == "forecast":
                if checked.planned is not None:
                    return self._given(checked)
                # A file of the days to come, listed after the record, was never meant for a day in hindsight.
                if not (self.horizon.hindsight and listed[0].basis == "observations"):
                    self.problems += checked.problems
        return self._learned() if self.learned else None

    def _in_order(self, listed: list[CheckedSeries]) -> Chosen | None:
        forecast_failed = False
        for checked in listed:
            if checked.planned is not None:
                return self._given(checked)
            self.problems += checked.problems if checked.basis != "forecast" else []
            is_history = checked.basis == "observations" and not self.horizon.hindsight
            # Once a forecast has failed, an older one still beats a guess from the past.
            if is_history and not checked.problems and not forecast_failed:
                oldest = _FRESH + checked.source.delay_h * HOUR
                if chosen := self._last_forecast() or self._from_history(checked, oldest, "forecast from history"):
                    return chosen
            forecast_failed |= checked.basis != "observations"
        return None

    def _after_the_record(self, listed: list[CheckedSeries]) -> Chosen | None:
        """A past day that lies after the end of a file has no observations, so it is forecast like a day to come."""
        for checked in listed:
            if self.horizon.hindsight and checked.ends_before_day and not checked.source.feed:
                self.problems = [problem for problem in self.problems if problem not in checked.problems]
                oldest = _FRESH + checked.source.delay_h * HOUR
                if chosen := self._from_history(checked, oldest, "forecast from history"):
                    return chosen
        return None

    def _fallback(self) -> Chosen | None:
        if chosen := self._last_forecast():
            return chosen
        persistence = self.site.inputs.persistence
        if persistence == "always" or (persistence == "feeds" and any(offer.source.feed for offer in self.offers)):
            for checked in sorted(self.offers, key=lambda checked: checked.basis != "observations"):
                if checked.history.notna().any() and (chosen := self._from_history(checked, _USABLE, "persistence")):
                    self.problems = self.problems or ["no source has a forecast for that day"]
                    return chosen
        return None

    def _last_forecast(self) -> Chosen | None:
        earlier = [offer for offer in self.offers if offer.basis == "last forecast" and offer.planned is not None]
        return self._given(earlier[0]) if earlier else None

    def _given(self, checked: CheckedSeries) -> Chosen:
        assert checked.planned is not None
        if checked.basis == "observations":
            return Chosen(SeriesForecast(checked.planned), checked.source.label, "hindsight", checked.notes)
        members = next((offer.members for offer in self.offers if offer.members is not None), None)
        forecast, notes, horizon = SeriesForecast(checked.planned, members=members), [*checked.notes], self.horizon
        if self.observed and self.with_past:
            # Where the source has no past of its own, as on a site's first day, other forecasts' errors stand in.
            others = [offer for offer in self.offers if offer.basis == "forecast"]
            forecasts, actuals = (
                earlier_days(history, horizon.times, horizon.timezone, horizon.step_minutes, horizon.history_days)
                for history in (_joined([checked, *others])[0], _joined(self.observed)[0])
            )
            forecast = replace(forecast, past_forecasts=forecasts, past_actuals=actuals)
            notes += [
                f"{offer.source.label} could not be fetched, so fewer past errors are known: {offer.failure}."
                for offer in self.offers
                if offer.failure and (offer.basis == "observations" or not offer.applies)
            ]
        return Chosen(forecast, checked.source.label, checked.basis, notes)

    def _learned(self) -> Chosen | None:
        assert self.learned
        horizon, learned = self.horizon, self.learned
        weather = [offer for offer in self.all_checked if offer.column == learned.weather_column]
        weather = [offer for offer in weather if offer.basis == "forecast" and offer.applies]
        forecast = learned.forecast(horizon, with_past=self.with_past)
        uncovered = np.isnan(forecast.values)
        if uncovered.all():
            if not horizon.hindsight and not any(offer.planned is not None for offer in weather):
                self.problems += [problem for offer in weather for problem in offer.problems]
            return None
        notes = [*learned.notes(horizon), *(note for offer in self.observed for note in offer.notes)]
        if uncovered.any():
            if not self.observed or not (rest := self._from_history(self.observed[0], _USABLE, "")):
                return None
            forecast = replace(forecast, values=np.where(uncovered, rest.forecast.values, forecast.values))
            when = spans(horizon.times[uncovered], horizon.step, horizon.timezone)
            self.problems.append(f"no run covers {when}, which is forecast from history")
        self.problems += [problem for offer in weather[:1] if offer.failure for problem in offer.problems]
        self.problems += [problem for offer in self.observed[:1] if offer.failure for problem in offer.problems]
        source = next((offer for offer in weather if offer.planned is not None), learned.first_weather).source
        return Chosen(forecast, source.label, learned.basis(horizon), notes)

    def _from_history(self, checked: CheckedSeries, oldest: pd.Timedelta, basis: str) -> Chosen | None:
        horizon, subject = self.horizon, f"{checked.source.label}: {self.column}"
        history, used = _joined([checked, *self.observed])
        history = self._without_our_orders(history)
        calendar = holidays_of(self.site.inputs.holidays) if self.column in self.site.demand_columns else None
        try:
            self._require_recent(checked, history, oldest)
            question = history, horizon.times, horizon.timezone, horizon.step_minutes
            if self.column == "irradiance_w_m2" and checked.place and not checked.source.clock:
                forecast = irradiance_from_history(*question, checked.place)
            else:
                forecast = forecast_from_history(*question, calendar)
        except InputError as error:
            self.problems.append(f"{subject}: {error}")
            return None
        label = " and ".join(offer.source.label for offer in used)
        return Chosen(forecast, label, basis, [note for offer in used for note in offer.notes])

    def _without_our_orders(self, history: pd.Series) -> pd.Series:
        """What a consumer would have drawn, or a PV plant given, where the meter could not show it."""
        times, kw = pd.DatetimeIndex(history.index), history.to_numpy()
        if self.column in {plant.available_column for plant in self.site.pv}:
            filled = pd.Series(with_daylight_filled(kw, grid_of(self.site, times)), times)
            return filled.where(history.bfill().notna())
        for consumer in (consumer for consumer in self.site.sheddable if f"{consumer.name}_kw" == self.column):
            for offer in self.all_checked:  # a blackout takes every consumer with it
                if offer.column == "demand_kw" and offer.outage is not None:
                    kw = np.where(offer.outage, np.nan, kw)
            if consumer.notice_h is not None:  # other consumers are shed only by daily plans, which are on record
                kw = with_disconnections_filled(kw, consumer, times, grid_of(self.site, times))
        return pd.Series(kw, times)

    def _require_recent(self, checked: CheckedSeries, history: pd.Series, oldest: pd.Timedelta) -> None:
        horizon, last = self.horizon, history.last_valid_index()
        if last is None or (age := min(horizon.known_at, horizon.times[0]) - (last + horizon.step)) <= oldest:
            return
        stale = (
            f"its last value is from {last.tz_convert(horizon.timezone):%Y-%m-%d %H:%M}, "
            f"and a forecast from history needs one from the {oldest / HOUR:g} h before the plan is made "
            f"({min(horizon.known_at, horizon.times[0]).tz_convert(horizon.timezone):%Y-%m-%d %H:%M})"
        )
        # An island that has been dark for a day needs a plan all the more.
        dark = history.index[checked.outage] if checked.outage is not None else history.index[:0]
        if age > _USABLE or not len(dark) or age - (dark[-1] - last) > oldest:
            raise InputError(stale)
        self.problems.append(f"{checked.source.label}: {self.column}: after a blackout or with a dead meter, {stale}")


def _joined(offers: list[CheckedSeries]) -> tuple[pd.Series, list[CheckedSeries]]:
    """The first offer's history with its gaps filled from the others, and the offers that gave any of it."""
    history, used = offers[0].history, offers[:1]
    for offer in offers[1:]:
        if (history.isna() & offer.history.notna()).any():
            history, used = history.fillna(offer.history), [*used, offer]
    return history, used
