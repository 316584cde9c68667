"""Choosing each series' forecast among the offers, and saying where it came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mgmodel.errors import InputError, MgmodelError
from mgmodel.forecasting.forecast import Forecast, SeriesForecast
from mgmodel.site import Site
from tasks.inputs.check.checked_series import CheckedSeries
from tasks.inputs.forecast.learned_output import LearnedOutput, learned_outputs
from tasks.inputs.forecast.series_choice import SeriesChoice
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import needed_series


class FeedsDownError(MgmodelError):
    """No source gives a series, and a feed is among those that failed."""


@dataclass(frozen=True, eq=False)
class DayInputs:
    """A day's forecast, with all that the operator should know of how it came about."""

    forecast: Forecast
    origins: dict[str, dict[str, str]]  # each series' source and basis, and a note if there is more to say
    degradation: list[str]
    quality: list[dict[str, Any]]

    @property
    def basis(self) -> str:
        """The most that any series knew of the day."""
        bases = {origin["basis"] for origin in self.origins.values()}
        return next((basis for basis in ("hindsight", "stored forecast") if basis in bases), "forecast")


def choose_forecast(
    site: Site,
    horizon: Horizon,
    all_checked: list[CheckedSeries],
    learned: dict[str, LearnedOutput] | None = None,
    *,
    with_past: bool = True,
) -> DayInputs:
    """A forecast of every series that the site needs.

    A caller with many moments to forecast passes the same `learned` to each, and may do without the past errors.
    """
    learned = learned_outputs(site, all_checked) if learned is None else learned
    series, origins, degradation, failures = {}, {}, [], []
    for column in needed_series(site):
        if profile := site.inputs.daily_profiles.get(column):
            series[column] = SeriesForecast(np.array(profile)[horizon.times.tz_convert(site.timezone).hour])
            origins[column] = {"source": "the site file", "basis": "daily profile"}
            continue
        choice = SeriesChoice(site, horizon, column, all_checked, learned.get(column), with_past=with_past)
        if (chosen := choice.best()) is None:
            failures.append(choice)
            continue
        series[column], origins[column] = chosen.forecast, {"source": chosen.source, "basis": chosen.basis}
        if chosen.notes:
            origins[column]["note"] = " ".join(dict.fromkeys(chosen.notes))
        if choice.problems:
            reasons = "; ".join(dict.fromkeys(choice.problems))
            degradation.append(f"{column} comes from {chosen.source} ({chosen.basis}), because {reasons}")
    if failures:
        raise _nothing_usable(site, horizon, failures)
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


def _nothing_usable(site: Site, horizon: Horizon, failures: list[SeriesChoice]) -> MgmodelError:
    reasons = [
        f"  {problem}"
        for choice in failures
        for problem in choice.problems or [f"no source of {choice.column} covers that day"]
    ]
    has_feed = any(checked.source.feed for choice in failures for checked in choice.offers)
    lacking = ", ".join(choice.column for choice in failures)
    advice = "`mgmodel check` shows what each source holds."
    observed = [checked for choice in failures for checked in choice.observed if checked.history.notna().any()]
    if horizon.hindsight and any(not checked.ends_before_day for checked in observed):
        advice += " A past day is planned on its own observations; add --no-hindsight to forecast it from earlier days."
    if observed and all(checked.ends_before_day and not checked.source.feed for checked in observed):
        advice += " Add newer rows to the file, or plan the day after its last row with --date."
    if not has_feed and site.inputs.persistence != "always":
        advice += " `inputs.persistence: always` allows a degraded plan from values up to 14 days old."
    message = "\n".join([f"nothing usable for {lacking} on {horizon.day}:", *dict.fromkeys(reasons), advice])
    return FeedsDownError(message) if has_feed else InputError(message)
