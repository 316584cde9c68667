"""From a site's source into the store, and from the store what a day may use."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.text import digest, read_bytes
from mgmodel.site.inputs import Source
from mgmodel.timeseries.clock import planning_moment
from mgmodel.timeseries.resampling import binned
from tasks.inputs.fetch import fetch
from tasks.inputs.horizon import Horizon
from tasks.inputs.sources import detect, feeds, own_table, read_document
from tasks.inputs.sources.base import HOUR, Basis, Document, Readings
from tasks.inputs.sources.typical_year import in_years
from tasks.inputs.store import Dataset, as_rows, newest, no_rows
from tasks.runtime.fingerprint import code_digest, fingerprint
from tasks.runtime.workspace import Workspace, folder_name

Place = tuple[float, float]
_GRACE = HOUR  # the daily run fetches its forecast just after the planning time
_LAST_FORECASTS = 8
_FORECAST_LEAD = 48 * HOUR  # a file that begins earlier than this is no plain forecast
_IDENTITY = {"file", "format", "feed", "station", "latitude", "longitude", "kind", "delay_h", *ReadOptions.model_fields}


@dataclass(frozen=True, eq=False)
class Delivery:
    """A source's rows for a window: `variable`, `time`, `minutes` and `value`."""

    source: Source
    basis: Basis
    rows: pd.DataFrame
    place: Place | None
    digest: str
    notes: tuple[str, ...] = ()
    failure: str | None = None  # why the feed could not be fetched
    applies: bool = True  # False for a source that was never meant for such a day
    last_forecasts: tuple[pd.DataFrame, ...] = ()  # as the store held them before this reply, newest first


def deliver(
    workspace: Workspace,
    site_name: str,
    source: Source,
    place: Place | None,
    horizon: Horizon,
    file: tuple[Path, str] | None,
) -> Delivery:
    """`file` is the source's path and its digest; the digest is there for the cache key."""
    dataset = dataset_of(workspace, site_name, source, place)
    with workspace.lock("store", str(dataset.relative)):
        if file:
            return _from_file(source, _record_file(source, file[0], dataset), dataset, horizon, place)
        return _from_feed(source, workspace.raw / folder_name(str(source.feed)), dataset, horizon, place)


def refresh_file(workspace: Workspace, site_name: str, source: Source, path: Path) -> None:
    dataset = dataset_of(workspace, site_name, source, None)
    with workspace.lock("store", str(dataset.relative)):
        _record_file(source, path, dataset)


def dataset_of(workspace: Workspace, site_name: str, source: Source, place: Place | None) -> Dataset:
    """A source that is read differently is another dataset; one that is only scaled or checked differently is not."""
    reading = {column: (terms.column, terms.unit) for column, terms in source.provides.items()}
    identity = fingerprint(
        source.model_dump(include=_IDENTITY, exclude_defaults=True), reading, place if source.feed else None
    )
    name = f"{folder_name(source.feed or 'file')}-{identity[:12]}"
    return Dataset(workspace.store, Path(f"site={folder_name(site_name)}", f"source={name}"))


def read_file(source: Source, path: Path) -> Readings:
    """A source's file, under the site's names for its series."""
    options = ReadOptions(**source.model_dump(include=set(ReadOptions.model_fields)))
    document = Document(str(path), read_bytes(path), options, source.provides)
    readings = read_document(document, source.format)
    return readings if detect(document, source.format) is own_table.TABLE else selected(readings, source)


def selected(readings: Readings, source: Source) -> Readings:
    columns = {}
    for column, terms in source.provides.items():
        if (terms.column or column) not in readings.frame:
            raise InputError(f"{source.label} has no {terms.column or column}; it gives {', '.join(readings.frame)}")
        if terms.unit:
            raise InputError(f"{source.label}: its format fixes the units, so remove the `unit` of {column}")
        columns[column] = readings.frame[terms.column or column].to_numpy()
    return replace(readings, frame=pd.DataFrame(columns, index=readings.frame.index))


def _rows(readings: Readings, delay_h: float, now: pd.Timestamp) -> pd.DataFrame:
    rows = as_rows(*(binned(readings.frame) if readings.step is None else (readings.frame, readings.step)))
    ends = rows["time"] + pd.to_timedelta(rows["minutes"] + 60 * delay_h, unit="min")
    return rows.assign(available_at=ends.clip(upper=now).dt.as_unit("us") if readings.basis == "observations" else now)


def _about(readings: Readings) -> dict[str, Any]:
    return {"basis": readings.basis, "place": readings.place and list(readings.place), "notes": list(readings.notes)}


def _known(rows: pd.DataFrame, basis: Basis, horizon: Horizon) -> pd.DataFrame:
    """The newest values that the plan may see."""
    if basis == "observations" and horizon.is_past and not horizon.hindsight:
        rows = rows[rows["available_at"] <= horizon.known_at]
    return newest(rows)


def _delivery(source: Source, basis: Basis, rows: pd.DataFrame, about: dict[str, Any], place: Place | None) -> Delivery:
    rows = rows[["variable", "time", "minutes", "value"]].reset_index(drop=True)
    own_place = source.latitude is not None or not about.get("place")
    return Delivery(
        source,
        basis,
        rows,
        place if own_place else tuple(about["place"]),
        fingerprint(rows),
        tuple(about.get("notes", ())),
    )


def _basis_of_file(source: Source, readings: Readings, now: pd.Timestamp) -> Basis:
    if source.kind and readings.basis != "typical year":
        return source.kind
    times = readings.frame.dropna(how="all").index
    if readings.basis != "observations" or not times.max() > now + HOUR:
        return readings.basis
    if times.min() < now - _FORECAST_LEAD:
        raise InputError(
            f"{source.label}: its values run from {times.min():%Y-%m-%d} into the future, to {times.max():%Y-%m-%d}; "
            "set the source's `kind` to forecast, or to observations, whose future rows are then not used"
        )
    return "forecast"


def _record_file(source: Source, path: Path, dataset: Dataset) -> dict[str, Any]:
    """Parse the file only if the store does not yet hold it as it is."""
    file_digest, now = digest(read_bytes(path)), pd.Timestamp.now("UTC").as_unit("us")
    about = dataset.about()
    if (about.get("file_digest"), about.get("code_digest")) != (file_digest, code_digest()):
        readings = read_file(source, path)
        readings = replace(readings, basis=_basis_of_file(source, readings, now))
        about = _about(readings) | {"file_digest": file_digest, "code_digest": code_digest()}
        dataset.record(_rows(readings, source.delay_h, now), about, now, is_whole=True)
    return about


def _from_file(
    source: Source, about: dict[str, Any], dataset: Dataset, horizon: Horizon, place: Place | None
) -> Delivery:
    start, end = horizon.span
    if about["basis"] == "typical year":
        typical = newest(dataset.read()).pivot(index="time", columns="variable", values="value")
        rows = as_rows(in_years(typical, range(start.year, end.year + 1))[start:end], HOUR)
    else:
        rows = _known(dataset.read(start, end), about["basis"], horizon)
    return replace(_delivery(source, about["basis"], rows, about, place), digest=about["file_digest"])


def _from_feed(source: Source, archive: Path, dataset: Dataset, horizon: Horizon, place: Place | None) -> Delivery:
    feed, (start, end) = feeds()[str(source.feed)], horizon.span
    # A live forecast knows nothing of past days, and a stored one nothing of days to come.
    applies = feed.basis == "observations" or horizon.is_past == (feed.basis == "stored forecast")
    replies, failure = fetch(source, place, horizon.span, archive) if applies else ([], None)
    now = pd.Timestamp.now("UTC").as_unit("us")
    fresh, about, number = no_rows(), dataset.about(), None
    try:
        parts = [
            _rows(selected(reply, source), source.delay_h or feed.delay_h, now).assign(delivery=-age)
            for age, reply in enumerate(replies)
        ]
    except InputError as error:
        parts, failure = [], str(error)
    if parts:  # where replies overlap, the later one counts
        fresh, about = newest(pd.concat(parts)), _about(replies[0])
        number = dataset.record(fresh, about, now, is_whole=False)

    stored, last_forecasts = dataset.read(start, end), []
    if feed.basis != "forecast":
        rows = _known(stored, feed.basis, horizon)
    elif horizon.is_past:
        rows = _issued_in_time(stored, horizon)
        applies = bool(rows["time"].between(horizon.times[0], horizon.times[-1]).any())
    else:
        past, first = _issued_in_time(stored, horizon), horizon.times[0] - HOUR
        rows = pd.concat([past[past["time"] < first], fresh[fresh["time"] >= first]])
        earlier = set(stored.loc[stored["time"].between(first, horizon.times[-1]), "delivery"]) - {number}
        last_forecasts = [newest(stored[stored["delivery"] <= last]) for last in sorted(earlier)[-_LAST_FORECASTS:]]
    delivery = _delivery(source, feed.basis, rows, about, place)
    return replace(delivery, failure=failure, applies=applies, last_forecasts=tuple(reversed(last_forecasts)))


def _issued_in_time(versions: pd.DataFrame, horizon: Horizon) -> pd.DataFrame:
    """For each time, the forecast that was at hand when its day was planned."""
    if versions.empty:
        return versions
    days = versions["time"].dt.tz_convert(horizon.timezone).dt.date
    deadlines = {
        day: planning_moment(day, horizon.timezone, horizon.planning_time) for day in days.unique() if day < horizon.day
    }
    deadline = pd.to_datetime(days.map(lambda day: deadlines.get(day, horizon.known_at)), utc=True)
    return newest(versions[versions["available_at"] <= deadline + _GRACE])
