"""A first site file whose inputs are the user's own files, and a list of what it still lacks."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from mgmodel.errors import InputError
from mgmodel.site import Site
from mgmodel.site.inputs import WEATHER_COLUMNS
from tasks.inputs.draft import plant_guesses as guesses
from tasks.inputs.draft.file_survey import Request, Survey, survey
from tasks.inputs.draft.plant_guesses import Guess, Sizes, value_of
from tasks.inputs.draft.site_text import site_text, without_marks
from tasks.inputs.draft.surveyed_log import SurveyedLog
from tasks.inputs.sources.base import DAY, HOUR

Place = tuple[float, float]
_WEATHER_FEED = """    # A live weather forecast, free for non-commercial use:
    # - feed: open-meteo
    #   provides: [irradiance_w_m2, temperature_c, wind_speed_m_s]
"""
_THRESHOLDS = """# For a backtest, give the battery's levels at which the engine starts and stops today:
# backtest: {thresholds: {start_share: 0.4, stop_share: 0.8}}
"""
_ANY_POWER_CHARGES = "an engine may charge the battery; with `green`, only spare sun and wind do"


@dataclass(frozen=True)
class SurveyedFiles:
    """What the files give, and why the others could not be read."""

    request: Request
    surveys: list[Survey]
    refusals: list[str]
    log: SurveyedLog


@dataclass(frozen=True)
class SiteDraft:
    """The site file's text, and lines for its user."""

    site: Site
    text: str
    found: list[str]
    missing: list[str]
    whole_days: list[date]  # on which the files give all that a plan needs


def survey_files(paths: Sequence[Path], request: Request) -> SurveyedFiles:
    """Read the files. If none of them can be read, that is an error."""
    surveys, refusals = [], []
    for path in paths:
        try:
            surveys.append(survey(path, request))
        except InputError as refusal:
            refusals.append(str(refusal))
    if not surveys:
        raise InputError("\n".join(refusals))
    timezone = request.options.timezone or "UTC"
    log = SurveyedLog(surveys, timezone)
    if (log.peak(level := f"{log.battery_name}_level_percent") or 100) <= 1:
        surveys = _scaled(surveys, level, 100, "is a share from 0 to 1, so its `scale` is 100")
        log = SurveyedLog(surveys, timezone)
    if log.battery_counts_charging_as_positive():
        surveys = _scaled(surveys, f"{log.battery_name}_kw", -1, "is positive while charging, so its `scale` is -1")
        log = SurveyedLog(surveys, timezone)
    return SurveyedFiles(request, surveys, refusals, log)


def _scaled(surveys: list[Survey], name: str, scale: float, why: str) -> list[Survey]:
    return [
        replace(
            found,
            provides=found.provides | {name: found.provides[name].model_copy(update={"scale": scale})},
            readings=replace(found.readings, notes=(*found.readings.notes, f"{name} {why}")),
        )
        if name in found.provides
        else found
        for found in surveys
    ]


def draft_site(
    files: SurveyedFiles, folder: Path, sizes: Sizes, place: Place | None, currency: str | None
) -> SiteDraft:
    """The site that the sizes and the files describe."""
    log, timezone = files.log, files.request.options.timezone
    files_place = next((found.readings.place for found in files.surveys if found.readings.place), None)
    degrees = place or [Guess(value, "from a file") for value in files_place or ()] or (None, None)
    steps = [found.readings.step for found in files.surveys if "demand_kw" in found.provides]
    keys: dict[str, Any] = {
        "format_version": 1,
        "name": "".join(filter(str.isprintable, folder.resolve().name)).replace("\\", "-")[:60].strip(" .")
        or "my-site",
        "timezone": timezone or Guess("UTC", "give the site's clock, such as Atlantic/Canary"),
        "latitude": degrees[0],
        "longitude": degrees[1],
        "currency": currency or Guess("$", "the unit of every price"),
        "step_minutes": 60 if steps and all(step and step >= HOUR for step in steps) else 30,
        **_plant(log, sizes, has_place=degrees[0] is not None),
    }
    plant = _validated(keys)
    usable = {*WEATHER_COLUMNS, *plant.power_columns, *plant.log_columns}
    sources = [source for found in files.surveys if (source := _source(found, folder, usable))]
    keys["inputs"] = {"sources": sources} if sources else None
    site = _validated(keys)

    needed = site.needed_columns(site.inputs.columns)
    comments = {"inputs": _WEATHER_FEED} if sources and set(needed) & set(WEATHER_COLUMNS) else {}
    if site.batteries and site.diesel and not site.backtest.thresholds:
        comments["backtest"] = _THRESHOLDS
    missing = [*_unread(files, usable), *filter(None, (_gap(name, files.surveys, site) for name in needed))]
    if not timezone:
        missing.append("The site's `timezone`. Give it with --timezone.")
    if site.latitude is None:
        missing.append("The site's `latitude` and `longitude`, which weather forecasts need.")
    missing += _absent_assets(site, log, sizes)
    is_typical = any(found.readings.basis == "typical year" for found in files.surveys)
    whole_days = log.whole_days(["demand_kw"] if is_typical else needed)
    found_lines = [line for found in files.surveys for line in _described(found, log.timezone)]
    return SiteDraft(site, site_text(keys, comments), found_lines, missing, [day.date() for day in whole_days])


def _plant(log: SurveyedLog, sizes: Sizes, *, has_place: bool) -> dict[str, Any]:
    engines = guesses.engines(log, sizes)
    pv = guesses.renewables(log, "pv", sizes.pv_kw, has_place=has_place)
    wind = guesses.renewables(log, "wind", sizes.wind_kw, has_place=has_place)
    ratings = [*(engine["max_kw"] for engine in engines), *(plant["rated_kw"] for plant in [*pv, *wind])]
    batteries = guesses.batteries(log, sizes, max(map(value_of, ratings), default=0))
    if sizes.thresholds and not (batteries and engines):
        raise InputError("--thresholds needs an engine and a battery; give the battery's size with --battery-kwh")
    present = guesses.thresholds(log, sizes, value_of(batteries[0]["capacity_kwh"])) if batteries and engines else None
    margin = {"up": {"demand_share": 0.1} | ({"renewable_share": 0.25} if pv or wind else {})}
    return {
        "diesel": engines,
        "min_diesel_online": guesses.engines_always_on(log, has_battery=bool(batteries)) if engines else None,
        "pv": pv,
        "wind": wind,
        "batteries": batteries,
        "sheddable": guesses.flexible_consumers(log),
        "coordination": Guess({"rules": "free"}, _ANY_POWER_CHARGES) if batteries else None,
        "reserve": None if batteries else Guess(margin, "the spare power that running engines keep"),
        "backtest": {"thresholds": present} if present else None,
    }


def _validated(keys: dict[str, Any]) -> Site:
    try:
        return Site(**without_marks(keys))
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the site"
        raise InputError(
            f"no site can be made of this: {where}: {first['msg'].removeprefix('Value error, ')}"
        ) from None


def _source(found: Survey, folder: Path, usable: set[str]) -> dict[str, object] | None:
    path, home = found.path.resolve(), folder.resolve()
    is_near = path.is_relative_to(home.parent)  # so the two may move together
    terms = {name: terms.model_dump(exclude_defaults=True) for name, terms in found.provides.items() if name in usable}
    source = {
        "file": Path(".", os.path.relpath(path, home)).as_posix() if is_near else str(path),
        **found.options.model_dump(exclude_none=True),
        "provides": terms if any(terms.values()) else list(terms),
    }
    return source if terms else None


def _described(found: Survey, timezone: str) -> list[str]:
    times = found.readings.frame.dropna(how="all").index.tz_convert(timezone)
    metered = [name for name, terms in found.provides.items() if name.endswith("_available_kw") and terms.column]
    return [
        f"{found.path} gives {', '.join(found.provides)}, from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}",
        *(f"  {note}" for note in found.readings.notes),
        *(
            f"  if {name} is metered output, it lacks what was spilled, so a saving may be understated"
            for name in metered
        ),
    ]


def _unread(files: SurveyedFiles, usable: set[str]) -> list[str]:
    """The files and the columns that the site does not read, and why."""
    return [
        *(f"A file is left out: {refusal}" for refusal in files.refusals),
        *(doubt for found in files.surveys for doubt in found.doubts),
        *(
            f"{name}: no file has the column {terms.column!r}."
            for name, terms in files.request.mapped.items()
            if all(
                found.provides.get(name, terms.model_copy(update={"column": None})).column != terms.column
                for found in files.surveys
            )
        ),
        *(
            f"{name} is left out, because the site has no such asset."
            for name in files.log.series
            if name not in usable
        ),
    ]


def _absent_assets(site: Site, log: SurveyedLog, sizes: Sizes) -> list[str]:
    """What the plant may have, though nobody has said so."""
    absent = []
    if not site.batteries and sizes.battery_kwh is None:
        absent.append("A battery, if the plant has one. Give its size with --battery-kwh.")
    for plants, size, what, weather, flag in (
        (site.pv, sizes.pv_kw, "PV", "irradiance_w_m2", "--pv-kw"),
        (site.wind, sizes.wind_kw, "Wind power", "wind_speed_m_s", "--wind-kw"),
    ):
        is_likely = any(name in log.series for name in WEATHER_COLUMNS) or not site.renewables
        if not plants and size is None and is_likely:
            needs = "" if weather in log.series else f", and a file with its output or with {weather}"
            absent.append(f"{what}, if the plant has any. Give its size with {flag}{needs}.")
    return absent


def _gap(name: str, surveys: list[Survey], site: Site) -> str | None:
    """What keeps the files from giving this series for tomorrow."""
    giving = [found.readings for found in surveys if name in found.provides]
    if name in WEATHER_COLUMNS:
        remedy = "Switch on the weather feed in the site file."
    elif name == "demand_kw":
        remedy = "Add your meter's file, or add up the plant's outputs: --column demand_kw=A --column demand_kw=B."
    else:
        remedy = "Add a file with this output, or give --latitude and --longitude to model it from the weather."
    if not giving:
        return f"{name}, which no file gives. {remedy}"
    if any(readings.basis == "typical year" for readings in giving):
        return None
    last = max(readings.frame[name].dropna().index.max() for readings in giving).tz_convert(site.timezone)
    now = pd.Timestamp.now("UTC")
    if name in WEATHER_COLUMNS and last < now + DAY:
        return f"To plan tomorrow, a forecast of {name}, whose files end on {last:%Y-%m-%d}. {remedy}"
    if last < now - 2 * DAY:  # it is forecast from its recent past
        return f"To plan tomorrow, {name} after {last:%Y-%m-%d}. Keep its file up to date."
    return None
