"""Bringing a source's part of the store up to date, and taking from it what a day may use."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.site.inputs import Source
from mgmodel.timeseries.clock import planning_moment
from tasks.inputs.acquire.fetch import fetch
from tasks.inputs.acquire.recording import Place, dataset_of, described, record_file, rows_to_store, selected
from tasks.inputs.acquire.store import Dataset, as_rows, newest, no_rows
from tasks.inputs.horizon import Horizon
from tasks.inputs.sources import feeds
from tasks.inputs.sources.base import HOUR, Basis, Readings
from tasks.inputs.sources.open_meteo import FIRST_DAYS
from tasks.inputs.sources.typical_year import in_years
from tasks.runtime.fingerprint import fingerprint
from tasks.runtime.workspace import Workspace, folder_name

_GRACE = HOUR  # the daily run fetches its forecast just after the planning time
_NO_GRACE = pd.Timedelta(0)  # for runs whose issue time is known
_LAST_FORECASTS = 8
_may_fetch = ContextVar("may_fetch", default=True)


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
    versions: pd.DataFrame | None = None  # the rows of every run that the plan may see, with their `available_at`
    members: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # of an ensemble: hourly, a column each


@contextmanager
def stored_only() -> Iterator[None]:
    """In this block, feeds deliver what the store holds. None is called, and no call is waited for."""
    before = _may_fetch.set(False)
    try:
        yield
    finally:
        _may_fetch.reset(before)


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
    with workspace.lock("store", str(dataset.relative)) if file or _may_fetch.get() else nullcontext():
        if file:
            return _from_file(source, record_file(source, file[0], dataset), dataset, horizon, place)
        return _from_feed(source, workspace.raw / folder_name(str(source.feed)), dataset, horizon, place)


def refresh_file(workspace: Workspace, site_name: str, source: Source, path: Path) -> None:
    """Put a source's file into the store, if it has changed."""
    dataset = dataset_of(workspace, site_name, source, None)
    with workspace.lock("store", str(dataset.relative)):
        record_file(source, path, dataset)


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


def _from_file(
    source: Source, about: dict[str, Any], dataset: Dataset, horizon: Horizon, place: Place | None
) -> Delivery:
    (start, end), versions = horizon.stored_span, None
    if about["basis"] == "typical year":
        typical = newest(dataset.read()).pivot(index="time", columns="variable", values="value")
        rows = as_rows(in_years(typical, range(start.year, end.year + 1))[start:end], HOUR)
    elif dataset.by_run:
        versions = _runs_by_then(newest(dataset.read(start, end), by_run=True), horizon)
        rows = _issued_in_time(versions, horizon)
    else:
        rows = _known(dataset.read(start, end), about["basis"], horizon)
    delivery = _delivery(source, about["basis"], rows, about, place)
    return replace(delivery, digest=about["file_digest"], versions=versions)


def _from_feed(source: Source, archive: Path, dataset: Dataset, horizon: Horizon, place: Place | None) -> Delivery:
    feed = feeds()[str(source.feed)]
    # A live forecast knows nothing of past days, and a stored one nothing of days to come, or before its archive.
    is_live = feed.basis == "forecast" and not dataset.by_run
    is_archived = feed.name not in FIRST_DAYS or horizon.times[0] >= FIRST_DAYS[feed.name]
    applies = feed.basis == "observations" or (horizon.is_past != is_live and is_archived)
    span = horizon.stored_span if dataset.by_run else horizon.span  # past runs are what errors are learned from
    is_wanted = applies or (dataset.by_run and is_archived)
    is_fetched = is_wanted and _may_fetch.get()
    replies, failure = fetch(source, place, span, archive, may_reuse=not horizon.is_past) if is_fetched else ([], None)
    now = pd.Timestamp.now("UTC").as_unit("us")
    fresh, about, number = no_rows(), dataset.about(), None
    try:
        parts = [
            rows_to_store(selected(reply, source), source.delay_h or feed.delay_h, now).assign(delivery=-age)
            for age, reply in enumerate(replies)
        ]
    except InputError as error:
        replies, parts, failure = [], [], str(error)
    if parts:  # where replies overlap, the later one counts
        fresh, about = newest(pd.concat(parts), by_run=dataset.by_run), described(replies[0])
        number = dataset.record(fresh, about, now, is_whole=False)

    stored, versions, last_forecasts = dataset.read(*horizon.stored_span), None, []
    if dataset.by_run:
        versions = _runs_by_then(newest(stored, by_run=True), horizon)
        rows = _issued_in_time(versions, horizon)
    elif not is_live:
        rows = _known(stored, feed.basis, horizon)
    else:
        versions = _runs_by_then(stored, horizon, _GRACE)
        rows, first = _issued_in_time(versions, horizon, _GRACE), horizon.times[0] - HOUR
        if horizon.is_past:
            applies = bool(rows["time"].between(horizon.times[0], horizon.times[-1]).any())
        else:
            rows = pd.concat([rows[rows["time"] < first], fresh[fresh["time"] >= first]])
            earlier = set(stored.loc[stored["time"].between(first, horizon.times[-1]), "delivery"]) - {number}
            last_forecasts = [newest(stored[stored["delivery"] <= last]) for last in sorted(earlier)[-_LAST_FORECASTS:]]
    return replace(
        _delivery(source, feed.basis, rows, about, place),
        failure=failure,
        applies=applies,
        last_forecasts=tuple(reversed(last_forecasts)),
        versions=versions,
        members=_members(replies[0], source) if replies else {},
    )


def _members(reply: Readings, source: Source) -> dict[str, pd.DataFrame]:
    by_column = {
        column: reply.frame.filter(like=f"{terms.headers(column)[0]}_member")
        for column, terms in source.provides.items()
    }
    return {column: members for column, members in by_column.items() if not members.empty}


def _known(rows: pd.DataFrame, basis: Basis, horizon: Horizon) -> pd.DataFrame:
    """The newest values that the plan may see."""
    if basis == "observations" and horizon.is_past and not horizon.hindsight:
        rows = rows[rows["available_at"] <= horizon.known_at]
    return newest(rows)


def _runs_by_then(versions: pd.DataFrame, horizon: Horizon, grace: pd.Timedelta = _NO_GRACE) -> pd.DataFrame:
    """The runs that the plan may see, oldest first. For a day to come that is all so far, though `known_at` is the
    start of the present step."""
    is_daily = horizon.known_at == planning_moment(horizon.day, horizon.timezone, horizon.planning_time)
    latest = horizon.known_at + int(is_daily) * grace if horizon.is_past else pd.Timestamp.now("UTC")
    known = versions[versions["available_at"] <= latest].sort_values("available_at", kind="stable")
    known = known.assign(available_at=known["available_at"].clip(upper=horizon.known_at))
    return known.drop_duplicates(["variable", "time", "available_at"], keep="last")


def _issued_in_time(versions: pd.DataFrame, horizon: Horizon, grace: pd.Timedelta = _NO_GRACE) -> pd.DataFrame:
    """For each time the latest run as of the plan, or for an earlier day as of that many days before the plan."""
    days = versions["time"].dt.tz_convert(horizon.timezone).dt.tz_localize(None).dt.normalize()
    planned = horizon.known_at - (pd.Timestamp(horizon.day) - days).clip(lower=pd.Timedelta(0))
    return versions[versions["available_at"] <= planned + grace].drop_duplicates(["variable", "time"], keep="last")
