"""Calling a feed, and archiving its replies as they came."""

import gzip
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from mgmodel.files.text import digest, read_bytes, unpack
from mgmodel.site.inputs import Source
from tasks.inputs.acquire.http_client import Client, WebError, load_token
from tasks.inputs.sources import feeds, open_meteo, read_with, tidy
from tasks.inputs.sources.base import Document, NoDataError, Readings
from tasks.runtime.workspace import KEEP_NEWEST

_STAMP = "%Y%m%dT%H%M%S"
# A settled reply that still has empty hours is asked for again this often, until the service has had this long.
_ASK_AGAIN, _FILLED_WITHIN = pd.Timedelta(hours=12), pd.Timedelta(days=90)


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
    may_reuse: bool = False  # a reply that is some hours old

    def get(
        self,
        path: str,
        read: Callable[[Document], Any],
        *,
        query: Mapping[str, str] | None = None,
        private: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        settled: pd.Timestamp | None = None,
        is_complete: Callable[[Any], bool] | None = None,
        renew_after: pd.Timedelta | None = None,
    ) -> Any:
        """Fetch and read a reply, unless the archive holds a final one, or one that is still recent enough."""
        url, query = self.base_url.rstrip("/") + path, dict(query or {})
        folder = self.archive / digest(repr((url, sorted(query.items()))).encode())[:16]
        copies = sorted(folder.glob("2*.gz"))

        def is_archived_since(moment: pd.Timestamp) -> bool:
            stamp = copies[-1].name.partition("-")[0] if copies else ""
            return f"{moment:{_STAMP}}" <= stamp <= f"{self.now:{_STAMP}}"

        is_recent = renew_after is not None and self.may_reuse and is_archived_since(self.now - renew_after)
        if is_recent or (settled is not None and is_archived_since(settled)):
            with suppress(InputError):  # a damaged copy is fetched again
                result = _read(read, Document(url, unpack(read_bytes(copies[-1]), url)))
                if is_complete is None or is_complete(result):
                    return result
                if settled is not None and is_archived_since(min(self.now - _ASK_AGAIN, settled + _FILLED_WITHIN)):
                    return result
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
        if renew_after is not None:  # the file only grows, so the new copy holds all that the older ones did
            for older in set(copies) - {folder / name}:
                older.unlink(missing_ok=True)
        if renew_after is not None or (settled is not None and self.now >= settled):
            (folder / KEEP_NEWEST).touch()
        return result


def _read(read: Callable[[Document], Any], document: Document) -> Any:
    result = read_with(read, document)
    return tidy(result, document) if isinstance(result, Readings) else result


def fetch(
    source: Source,
    place: tuple[float, float] | None,
    span: tuple[pd.Timestamp, pd.Timestamp],
    archive: Path,
    *,
    may_reuse: bool = False,
) -> tuple[list[Readings], str | None]:
    """The feed's replies for the span, newest first, and why they stop short, if they do.

    With `may_reuse`, a large file that was fetched some hours ago is not fetched again.
    """
    feed = feeds()[str(source.feed)]
    is_open_meteo, replies = feed in open_meteo.FEEDS, []
    usual_url = open_meteo.paid_url(feed.base_url) if is_open_meteo and source.token else feed.base_url
    client = client_for(feed.pause_s, open_meteo.TOO_MANY_WAIT_S if is_open_meteo else 0.0)
    client = replace(client, failure_words=open_meteo.FAILURE_WORDS if is_open_meteo else None)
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
            may_reuse=may_reuse,
        )
        for readings in feed.fetch(call):
            replies.append(replace(readings, basis=feed.basis))  # one by one, to keep what came before a failure
    except (WebError, InputError) as error:
        return replies, str(error)
    return replies, None
