"""A first site file whose inputs are the user's own files, and a list of what it still lacks."""

import os
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.site.inputs import Provision
from tasks.inputs.file_survey import Survey, survey
from tasks.inputs.sources.base import DAY

_SERIES = ["demand_kw", "irradiance_w_m2", "temperature_c", "wind_speed_m_s"]  # what the starter site needs
_WEATHER_FEED = """    # A live weather forecast, free for non-commercial use:
    # - feed: open-meteo
    #   provides: [irradiance_w_m2, temperature_c, wind_speed_m_s]
"""


@dataclass(frozen=True)
class SiteDraft:
    """The site file's text, and lines for its user."""

    text: str
    found: list[str]
    missing: list[str]


def draft_site(
    starter: str, folder: Path, paths: list[Path], offered: ReadOptions, mapped: Mapping[str, Provision]
) -> SiteDraft:
    """The starter site with the files as its sources. If none of them can be read, that is an error."""
    surveys, refusals = [], []
    for path in paths:
        try:
            surveys.append(survey(path, offered, mapped, _SERIES))
        except InputError as refusal:
            refusals.append(str(refusal))
    if not surveys:
        raise InputError("\n".join(refusals))
    place = next((found.readings.place for found in surveys if found.readings.place), None)
    sources = [_source(found, folder) for found in surveys]
    text = _site_text(starter, sources, offered.timezone, place)

    missing = [f"a file that is left out, {refusal}" for refusal in refusals]
    missing += [doubt for found in surveys for doubt in found.doubts]
    missing += [
        f"{name}: no file has the column {terms.column!r}"
        for name, terms in mapped.items()
        if all(found.provides.get(name, Provision()).column != terms.column for found in surveys)
    ]
    missing += [gap for name in _SERIES if (gap := _gap(name, surveys))]
    if not offered.timezone:
        missing.append("`timezone`, which is still that of the made-up island")
    missing.append(
        f"`latitude` and `longitude`, {'which come from a file: check them' if place else 'which are made up'}"
    )
    missing.append("your plant and consumers in place of the made-up ones")
    return SiteDraft(text, [line for found in surveys for line in _described(found)], missing)


def _source(found: Survey, folder: Path) -> dict[str, object]:
    path, home = found.path.resolve(), folder.resolve()
    is_near = path.is_relative_to(home.parent)  # so the two may move together
    terms = {name: terms.model_dump(exclude_defaults=True) for name, terms in found.provides.items()}
    return {
        "file": Path(".", os.path.relpath(path, home)).as_posix() if is_near else str(path),
        **found.options.model_dump(exclude_none=True),
        "provides": terms if any(terms.values()) else list(terms),
    }


def _site_text(starter: str, sources: list[dict], timezone: str | None, place: tuple[float, float] | None) -> str:
    listed = yaml.safe_dump(sources, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1_000)
    block = f"  sources:\n{textwrap.indent(listed, '    ')}{_WEATHER_FEED}"
    text = re.sub(r"(?m)^  sources:\n(    .*\n)+", lambda _: block, starter)
    text = re.sub(r"(?m)^(example_date|description):.*\n", "", text)
    keys = {"timezone": timezone} | (dict(zip(("latitude", "longitude"), place, strict=True)) if place else {})
    for key, value in keys.items():
        if value is not None:
            text = re.sub(rf"(?m)^{key}:.*", f"{key}: {value}", text)
    return text


def _described(found: Survey) -> list[str]:
    frame = found.readings.frame.dropna(how="all")
    extent = f"from {frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"
    return [
        f"{found.path} gives {', '.join(found.provides)}, {extent}",
        *(f"  {note}" for note in found.readings.notes),
    ]


def _gap(name: str, surveys: list[Survey]) -> str | None:
    """What keeps the files from giving this series for tomorrow."""
    giving = [found.readings for found in surveys if name in found.provides]
    if name == "demand_kw":
        remedy = "add your meter's file"
    else:
        remedy = f"switch on the weather feed, or delete the {'wind turbine' if 'wind' in name else 'PV plant'}"
    if not giving:
        return f"{name}, which no file gives: {remedy}"
    if any(readings.basis == "typical year" for readings in giving):
        return None
    last = max(readings.frame.index[-1] for readings in giving)
    now = pd.Timestamp.now("UTC")
    if name != "demand_kw" and last < now + DAY:
        return f"a forecast of {name}, whose files end on {last:%Y-%m-%d}: {remedy}"
    if last < now - 2 * DAY:  # demand is forecast from its recent past
        return f"{name} after {last:%Y-%m-%d}: keep its file up to date, or plan an earlier day with `run --date`"
    return None
