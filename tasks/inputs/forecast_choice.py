"""Choosing each series' forecast among the offers, and saying where it came from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.errors import InputError, MgmodelError
from mgmodel.forecasting.forecast import Forecast, SeriesForecast
from mgmodel.forecasting.from_history import earlier_days, forecast_from_history
from mgmodel.site import Site
from mgmodel.timeseries.clock import holidays_of
from tasks.inputs.checked_series import CheckedSeries
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import needed_series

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


def choose_forecast(site: Site, horizon: Horizon, all_checked: list[CheckedSeries]) -> DayInputs:
    series, origins, degradation, failures = {}, {}, [], []
    for column in needed_series(site):
        if profile := site.inputs.daily_profiles.get(column):
            series[column] = SeriesForecast(np.array(profile)[horizon.times.tz_convert(site.timezone).hour])
            origins[column] = {"source": "the site file", "basis": "daily profile"}
            continue
        choice = _Choice(site, horizon, column, [checked for checked in all_checked if checked.column == column])
        if found := choice.first_choice() or choice.fallback():
            series[column], source, basis = found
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
            FeedsDownError
            if any(checked.source.feed for choice in failures for checked in choice.all_checked)
            else InputError
        )
        lacking = ", ".join(choice.column for choice in failures)
        advice = "`mgmodel check` shows what each source holds."
        if error is InputError and site.inputs.persistence != "always":
            advice += " `inputs.persistence: always` allows a degraded plan from values up to 14 days old."
        raise error("\n".join([f"nothing usable for {lacking} on {horizon.day}:", *dict.fromkeys(reasons), advice]))
    quality = [
        {
            "source": checked.source.label,
            "column": checked.column,
            "checks": checked.checks,
            "filled": checked.filled,
            "problems": checked.problems,
        }
        for checked in all_checked
        if checked.applies
    ]
    return DayInputs(
        Forecast(horizon.times, horizon.step_minutes, series).within_limits(site), origins, degradation, quality
    )


class _Choice:
    """One series' way down its sources. Each method gives the forecast, its source and its basis, or None."""

    def __init__(self, site: Site, horizon: Horizon, column: str, all_checked: list[CheckedSeries]) -> None:
        self.site, self.horizon, self.column, self.all_checked = site, horizon, column, all_checked
        self.problems: list[str] = []

    def first_choice(self) -> tuple[SeriesForecast, str, str] | None:
        forecast_failed = False
        for checked in (
            checked for checked in self.all_checked if checked.applies and checked.basis != "last forecast"
        ):
            if checked.planned is not None:
                return self._given(checked)
            self.problems += checked.problems
            is_history = checked.basis == "observations" and not self.horizon.hindsight
            # Once a forecast has failed, an older one still beats a guess from the past.
            is_next = is_history and not checked.problems and not forecast_failed
            if is_next and (
                series_forecast := self._from_history(checked, _FRESH + pd.Timedelta(hours=checked.source.delay_h))
            ):
                return series_forecast, checked.source.label, "forecast from history"
            forecast_failed |= checked.basis != "observations"
        return None

    def fallback(self) -> tuple[SeriesForecast, str, str] | None:
        for checked in self.all_checked:
            if checked.basis == "last forecast" and checked.planned is not None:
                return self._given(checked)
        persistence = self.site.inputs.persistence
        if persistence == "always" or (
            persistence == "feeds" and any(checked.source.feed for checked in self.all_checked)
        ):
            for checked in sorted(self.all_checked, key=lambda checked: checked.basis != "observations"):
                if checked.history.notna().any() and (series_forecast := self._from_history(checked, _USABLE)):
                    self.problems = self.problems or ["no source has a forecast for that day"]
                    return series_forecast, checked.source.label, "persistence"
        return None

    def _given(self, checked: CheckedSeries) -> tuple[SeriesForecast, str, str]:
        assert checked.planned is not None
        if checked.basis == "observations":
            return SeriesForecast(checked.planned), checked.source.label, "hindsight"
        series_forecast, horizon = SeriesForecast(checked.planned), self.horizon
        if observed := [other for other in self.all_checked if other.basis == "observations"]:
            forecasts, actuals = (
                earlier_days(history, horizon.times, horizon.timezone, horizon.step_minutes, horizon.history_days)
                for history in (checked.history, observed[0].history)
            )
            series_forecast = replace(series_forecast, past_forecasts=forecasts, past_actuals=actuals)
        return series_forecast, checked.source.label, checked.basis

    def _from_history(self, checked: CheckedSeries, oldest: pd.Timedelta) -> SeriesForecast | None:
        horizon, last = self.horizon, checked.history.last_valid_index()
        calendar = holidays_of(self.site.inputs.holidays) if self.column in self.site.demand_columns else None
        try:
            if last is not None and min(horizon.known_at, horizon.times[0]) - (last + horizon.step) > oldest:
                raise InputError(
                    f"its last value is from {last.tz_convert(horizon.timezone):%Y-%m-%d %H:%M}, "
                    f"more than {oldest / pd.Timedelta(hours=1):g} h before planning"
                )
            return forecast_from_history(
                checked.history, horizon.times, horizon.timezone, horizon.step_minutes, calendar
            )
        except InputError as error:
            if (problem := f"{checked.source.label}: {self.column}: {error}") not in self.problems:
                self.problems.append(problem)
            return None
