"""Choosing each series' forecast among the offers, and saying where it came from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.clock import holidays_of
from mgmodel.errors import InputError, MgmodelError
from mgmodel.forecast import Outlook, earlier_days, forecast_from_history
from mgmodel.scenarios.draw import Forecast
from mgmodel.site import Site
from tasks.offers import Offer
from tasks.site_files import needed_series
from tasks.window import Window

_FRESH = pd.Timedelta(hours=18)  # older history makes a forecast degraded
_USABLE = pd.Timedelta(days=14)  # older history makes none


class FeedsDownError(MgmodelError):
    """No source gives a series, and a feed is among those that failed."""


@dataclass(frozen=True, eq=False)
class DayInputs:
    forecast: Forecast
    origins: dict[str, dict[str, str]]  # each series' source and basis
    degradation: list[str]
    quality: list[dict[str, Any]]

    @property
    def basis(self) -> str:
        """The most that any series knew of the day."""
        bases = {origin["basis"] for origin in self.origins.values()}
        return next((basis for basis in ("hindsight", "stored forecast") if basis in bases), "forecast")


def choose_forecast(site: Site, window: Window, offers: list[Offer]) -> DayInputs:
    outlooks, origins, degradation, failures = {}, {}, [], []
    for column in needed_series(site):
        if profile := site.inputs.daily_profiles.get(column):
            outlooks[column] = Outlook(np.array(profile)[window.times.tz_convert(site.timezone).hour])
            origins[column] = {"source": "the site file", "basis": "daily profile"}
            continue
        choice = _Choice(site, window, column, [offer for offer in offers if offer.column == column])
        if found := choice.first_choice() or choice.fallback():
            outlooks[column], source, basis = found
            origins[column] = {"source": source, "basis": basis}
            if choice.problems:
                degradation.append(f"{column} comes from {source} ({basis}), because {'; '.join(choice.problems)}")
        else:
            failures.append(choice)
    if failures:
        reasons = [
            f"  {problem}"
            for choice in failures
            for problem in choice.problems or [f"no source of {choice.column} covers that day"]
        ]
        error = (
            FeedsDownError if any(offer.source.feed for choice in failures for offer in choice.offers) else InputError
        )
        lacking = ", ".join(choice.column for choice in failures)
        advice = "`mgmodel check` shows what each source holds."
        if error is InputError and site.inputs.persistence != "always":
            advice += " `inputs.persistence: always` allows a degraded plan from values up to 14 days old."
        raise error("\n".join([f"nothing usable for {lacking} on {window.day}:", *dict.fromkeys(reasons), advice]))
    quality = [
        {
            "source": offer.source.label,
            "column": offer.column,
            "checks": offer.checks,
            "filled": offer.filled,
            "problems": offer.problems,
        }
        for offer in offers
        if offer.applies
    ]
    return DayInputs(
        Forecast(window.times, window.step_minutes, outlooks).within_limits(site), origins, degradation, quality
    )


class _Choice:
    """One series' way down its sources. Each method gives the outlook, its source and its basis, or None."""

    def __init__(self, site: Site, window: Window, column: str, offers: list[Offer]) -> None:
        self.site, self.window, self.column, self.offers = site, window, column, offers
        self.problems: list[str] = []

    def first_choice(self) -> tuple[Outlook, str, str] | None:
        forecast_failed = False
        for offer in (offer for offer in self.offers if offer.applies and offer.basis != "last forecast"):
            if offer.planned is not None:
                return self._given(offer)
            self.problems += offer.problems
            is_history = offer.basis == "observations" and not self.window.hindsight
            # Once a forecast has failed, an older one still beats a guess from the past.
            is_next = is_history and not offer.problems and not forecast_failed
            if is_next and (outlook := self._from_history(offer, _FRESH + pd.Timedelta(hours=offer.source.delay_h))):
                return outlook, offer.source.label, "forecast from history"
            forecast_failed |= offer.basis != "observations"
        return None

    def fallback(self) -> tuple[Outlook, str, str] | None:
        for offer in self.offers:
            if offer.basis == "last forecast" and offer.planned is not None:
                return self._given(offer)
        persistence = self.site.inputs.persistence
        if persistence == "always" or (persistence == "feeds" and any(offer.source.feed for offer in self.offers)):
            for offer in sorted(self.offers, key=lambda offer: offer.basis != "observations"):
                if offer.history.notna().any() and (outlook := self._from_history(offer, _USABLE)):
                    self.problems = self.problems or ["no source has a forecast for that day"]
                    return outlook, offer.source.label, "persistence"
        return None

    def _given(self, offer: Offer) -> tuple[Outlook, str, str]:
        assert offer.planned is not None
        if offer.basis == "observations":
            return Outlook(offer.planned), offer.source.label, "hindsight"
        outlook, window = Outlook(offer.planned), self.window
        if observed := [other for other in self.offers if other.basis == "observations"]:
            forecasts, actuals = (
                earlier_days(history, window.times, window.timezone, window.step_minutes, window.history_days)
                for history in (offer.history, observed[0].history)
            )
            outlook = replace(outlook, past_forecasts=forecasts, past_actuals=actuals)
        return outlook, offer.source.label, offer.basis

    def _from_history(self, offer: Offer, oldest: pd.Timedelta) -> Outlook | None:
        window, last = self.window, offer.history.last_valid_index()
        calendar = holidays_of(self.site.inputs.holidays) if self.column in self.site.demand_columns else None
        try:
            if last is not None and min(window.known_at, window.times[0]) - (last + window.step) > oldest:
                raise InputError(
                    f"its last value is from {last.tz_convert(window.timezone):%Y-%m-%d %H:%M}, "
                    f"more than {oldest / pd.Timedelta(hours=1):g} h before planning"
                )
            return forecast_from_history(offer.history, window.times, window.timezone, window.step_minutes, calendar)
        except InputError as error:
            if (problem := f"{offer.source.label}: {self.column}: {error}") not in self.problems:
                self.problems.append(problem)
            return None
