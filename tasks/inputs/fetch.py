"""Calling a feed, and archiving its replies as they came."""

import gzip
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from mgmodel.files.text import digest, read_bytes, unpack
from mgmodel.site.inputs import Source
from tasks.inputs.http_client import Client, WebError, load_token
from tasks.inputs.sources import feeds, open_meteo, read_with, tidy
from tasks.inputs.sources.base import Document, NoDataError, Readings

_STAMP = "%Y%m%dT%H%M%S"


def client_for(pause_s: float, too_many_wait_s: float = 0.0) -> Client:
    """MGMODEL_HTTP_PATIENCE scales every wait: above 1 for a satellite link, below it for a mirror next door."""
    try:
        scale = float(os.environ.get("MGMODEL_HTTP_PATIENCE", "1"))
    except ValueError:
        scale = 0.0
    if not 0 < scale < 1000:
        raise InputError("MGMODEL_HTTP_PATIENCE must be a number above 0 and below 1000")
    usual = Client()
    return Client(
        timeout_s=max(usual.timeout_s * scale, 1),
        deadline_s=usual.deadline_s * max(scale, 1),
        backoff_s=usual.backoff_s * scale,
        pause_s=pause_s * scale,
        too_many_wait_s=too_many_wait_s * min(scale, 1),  # the service's minute is no longer on a slow link
    )


@dataclass
class ArchivingCall:
    """A `Call` that goes over HTTP, and keeps every reply."""

    station: str
    place: tuple[float, float]
    token: str | None
    start: pd.Timestamp
    end: pd.Timestamp
    now: pd.Timestamp
    base_url: str
    client: Client
    archive: Path
    refusals: Mapping[int, str]  # what a status means with this service, where it is not "no data"

    def get(
        self,
        path: str,
        read: Callable[[Document], Any],
        *,
        query: Mapping[str, str] | None = None,
        private: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        settled: pd.Timestamp | None = None,
    ) -> Any:
        """Fetch and read a reply, unless the archive holds a final one."""
        url, query = self.base_url.rstrip("/") + path, dict(query or {})
        folder = self.archive / digest(repr((url, sorted(query.items()))).encode())[:16]
        latest = max(folder.glob("2*.gz"), default=None)
        if latest and settled is not None and latest.name >= f"{settled:{_STAMP}}":
            try:
                return _read(read, Document(url, unpack(read_bytes(latest), url)))
            except InputError:
                pass  # a damaged copy is fetched again
        try:
            body = self.client.request(url, query=query | dict(private or {}), headers=headers, token=self.token)
        except WebError as error:
            if error.status and error.status in self.refusals:
                raise WebError(f"{error}; {self.refusals[error.status]}", status=error.status) from None
            if error.status == 404 or (error.status and "no valida" in str(error)):
                raise NoDataError(str(error)) from None
            raise
        name = f"{self.now:{_STAMP}}-{digest(body)[:12]}.gz"
        try:
            result = _read(read, Document(url, unpack(body, url)))
        except InputError:
            name = f"refused-{digest(body)[:12]}.gz"
            raise
        finally:
            write_file(folder / name, gzip.compress(body, 6, mtime=0))
            write_file(folder / "request.txt", f"{url} {query}\n".encode())
        return result


def _read(read: Callable[[Document], Any], document: Document) -> Any:
    result = read_with(read, document)
    return tidy(result, document) if isinstance(result, Readings) else result


def fetch(
    source: Source, place: tuple[float, float] | None, span: tuple[pd.Timestamp, pd.Timestamp], archive: Path
) -> tuple[list[Readings], str | None]:
    """The feed's replies for the span, newest first, and why they stop short, if they do."""
    feed = feeds()[str(source.feed)]
    is_open_meteo, replies = feed in open_meteo.FEEDS, []
    usual_url = open_meteo.paid_url(feed.base_url) if is_open_meteo and source.token else feed.base_url
    client = client_for(feed.pause_s, open_meteo.TOO_MANY_WAIT_S if is_open_meteo else 0.0)
    try:
        call = ArchivingCall(
            station=source.station or "",
            place=place or (0.0, 0.0),
            token=load_token(source.token),
            start=span[0],
            end=span[1],
            now=pd.Timestamp.now("UTC"),
            base_url=source.base_url or usual_url,
            client=client,
            archive=archive,
            refusals=open_meteo.REFUSALS if is_open_meteo else {},
        )
        for readings in feed.fetch(call):
            replies.append(replace(readings, basis=feed.basis))  # one by one, to keep what came before a failure
    except (WebError, InputError) as error:
        return replies, str(error)
    return replies, None
