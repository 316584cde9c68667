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


def _declared(attribute: str) -> dict[str, Any]:
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {entry.name: entry for module in modules for entry in getattr(module, attribute, [])}


@cache
def formats() -> dict[str, Format]:
    return _declared("FORMATS")


@cache
def feeds() -> dict[str, Feed]:
    return _declared("FEEDS")


def detect(document: Document, format_name: str | None = None) -> Format:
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
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error).split("\n")[0][:200]
        raise InputError(
            f"{document.name}: it is damaged, or not in the format that it seems to be: {detail}"
        ) from None


def read_document(document: Document, format_name: str | None = None) -> Readings:
    """Readings in order of time, and without repeated rows. Rows that disagree stay, for the checks to find."""
    found = detect(document, format_name)
    if document.options.stamps and found is not own_table.TABLE:
        raise InputError(f"{document.name}: the format {found.name} fixes what its times mark, so remove `stamps`")
    readings = tidy(read_with(found.read, document), document)
    return replace(readings, notes=(f"format: {found.name}", *readings.notes))


def tidy(readings: Readings, document: Document) -> Readings:
    frame = readings.frame[readings.frame.index.notna()].astype(float).replace([np.inf, -np.inf], np.nan)
    if frame.empty:
        raise NoDataError(f"{document.name}: it holds no rows of data")
    if not frame.index.year.isin(YEARS).all():
        raise InputError(f"{document.name}: it has times outside the years {YEARS[0]} to {YEARS[-1]}")
    frame.index = pd.DatetimeIndex(frame.index, name="time").tz_convert("UTC").as_unit("us")
    frame = frame[~frame.reset_index().duplicated().to_numpy()].sort_index(kind="stable").round(6) + 0.0
    if readings.step and (frame.index[-1] - frame.index[0]) / readings.step > MAX_ROWS:
        raise InputError(
            f"{document.name}: its times run from {frame.index[0]} to {frame.index[-1]}, "
            f"which is more than the limit of {MAX_ROWS:,} steps"
        )
    notes = readings.notes
    if document.options.duplicates == "drop" and (clash := frame.index.duplicated(keep=False)).any():
        frame, notes = frame[~clash], (*notes, f"{clash.sum()} rows with the same times but other values are left out")
    return replace(readings, frame=frame, notes=notes)


def on_complete_axis(readings: Readings, name: str) -> pd.DataFrame:
    """The readings with a row for every step, and gaps left empty."""
    frame = readings.frame
    if len(clashes := frame.index[frame.index.duplicated()]):
        raise InputError(
            f"{name}: duplicate rows for {clashes[0].isoformat()} disagree ({len(clashes)} such rows in all); "
            f"mend them, or {setting('duplicates', 'drop')}"
        )
    if readings.step is None or frame.empty:
        return frame
    return frame.reindex(
        frame.index.union(pd.date_range(frame.index[0], frame.index[-1], freq=readings.step))
    ).rename_axis("time")
