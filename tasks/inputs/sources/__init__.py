"""The data sources, a module each. A module here is found by its `FORMATS` and `FEEDS`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.limits import MAX_ROWS, YEARS
from mgmodel.files.options import setting
from tasks.inputs.sources import own_table
from tasks.inputs.sources.base import Document, Feed, Format, NoDataError, Readings

Read = TypeVar("Read")
TABLE_SETTINGS = ("stamps", "energy", "where")  # which no other format takes


def _declared(attribute: str) -> dict[str, Any]:
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {entry.name: entry for module in modules for entry in getattr(module, attribute, [])}


@cache
def formats() -> dict[str, Format]:
    """The formats that can be read, by name."""
    return _declared("FORMATS")


@cache
def feeds() -> dict[str, Feed]:
    """The live services that can be fetched, by name."""
    return _declared("FEEDS")


def detect(document: Document, format_name: str | None = None) -> Format:
    """The format that is named, or else the one that recognises the document."""
    if format_name is not None:
        if format_name not in formats():
            raise InputError(
                f"{document.name}: the format {format_name!r} is unknown; known are {', '.join(formats())}"
            )
        return formats()[format_name]
    return next((known for known in formats().values() if known.recognises(document)), own_table.TABLE)


def read_with(read: Callable[[Document], Read], document: Document) -> Read:
    """Run a reader, so that whatever a damaged file makes it raise is reported as bad input."""
    if document.head.startswith("<"):
        raise InputError(f"{document.name}: it is a web page or XML, not data")
    try:
        return read(document)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{document.name}: it is not laid out as its format should be: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"{error} is missing"
    if isinstance(error, IndexError):
        return "a line or a field is missing"
    return str(error).split("\n")[0][:200]


def read_document(document: Document, format_name: str | None = None) -> Readings:
    """Readings in order of time, and without repeated rows. Rows that disagree stay, for the checks to find."""
    found = detect(document, format_name)
    for key in TABLE_SETTINGS if found is not own_table.TABLE else ():
        if getattr(document.options, key):
            raise InputError(f"{document.name}: the format {found.name} fixes what its rows mean, so remove `{key}`")
    for series, terms in (document.wanted or {}).items() if found is not own_table.TABLE else ():
        if len(terms.headers(series)) > 1:
            raise InputError(f"{document.name}: the format {found.name} has no columns to add up for {series}")
    readings = read_with(found.read, document)
    if found.on_request:
        asked = {terms.headers(series)[0] for series, terms in (document.wanted or {}).items()}
        unasked = [series for series in found.on_request if series in readings.frame and series not in asked]
        readings = replace(readings, frame=readings.frame.drop(columns=unasked))
    readings = tidy(readings, document)
    if readings.frame.isna().all(axis=None):
        raise NoDataError(f"{document.name}: it gives no values; {'; '.join(readings.notes) or 'all are missing'}")
    return replace(readings, notes=(f"format: {found.name}", *readings.notes))


def tidy(readings: Readings, document: Document) -> Readings:
    """The readings in UTC and in order, without repeated rows, and within the size limits."""
    frame = readings.frame[readings.frame.index.notna()].astype(float).replace([np.inf, -np.inf], np.nan)
    if frame.empty:
        raise NoDataError(f"{document.name}: it holds no rows of data")
    if not frame.index.year.isin(YEARS).all():
        raise InputError(f"{document.name}: it has times outside the years {YEARS[0]} to {YEARS[-1]}")
    frame.index = pd.DatetimeIndex(frame.index, name="time").tz_convert("UTC").as_unit("us")
    if frame.index.has_duplicates:
        frame = _without_repeats(frame)
    frame = frame.sort_index(kind="stable").round(6) + 0.0
    if readings.step and (frame.index[-1] - frame.index[0]) / readings.step > MAX_ROWS:
        raise InputError(
            f"{document.name}: its times run from {frame.index[0]} to {frame.index[-1]}, "
            f"which is more than the limit of {MAX_ROWS:,} steps"
        )
    notes = readings.notes
    if document.options.duplicates == "drop" and (clash := frame.index.duplicated(keep=False)).any():
        frame, notes = frame[~clash], (*notes, f"{clash.sum()} rows with the same times but other values are left out")
    return replace(readings, frame=frame, notes=notes)


def _without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of one time become one, unless they have different values in the same column."""
    frame = frame[~frame.reset_index().duplicated().to_numpy()]
    is_repeated = frame.index.duplicated(keep=False)
    by_time = frame[is_repeated].groupby("time")
    joined = by_time.first()[by_time.nunique().le(1).all(axis=1)]
    return pd.concat([frame[~frame.index.isin(joined.index)], joined]) if len(joined) else frame


def on_complete_axis(readings: Readings, name: str) -> pd.DataFrame:
    """The readings with a row for every step, and gaps left empty."""
    frame = readings.frame
    if len(clashes := frame.index[frame.index.duplicated()]):
        remedy = f"mend them, or {setting('duplicates', 'drop')}"
        if len(clashes) > max(len(frame) / 3, 1):  # dropping would leave next to nothing
            remedy = "it seems to hold several series, or several forecasts of one; keep the rows of one with `where`"
        raise InputError(
            f"{name}: duplicate rows for {clashes[0].isoformat()} disagree ({len(clashes)} such rows in all); {remedy}"
        )
    if readings.step is None or frame.empty:
        return frame
    return frame.reindex(
        frame.index.union(pd.date_range(frame.index[0], frame.index[-1], freq=readings.step))
    ).rename_axis("time")
