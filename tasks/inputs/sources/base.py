"""What a data source's module provides: `FORMATS` that it can read, and `FEEDS` that it can fetch."""

import json
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Protocol

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.tables.cells.table import Table, is_binary_table, parse_table
from mgmodel.files.text import decode
from mgmodel.site.inputs import Provision

Basis = Literal["observations", "forecast", "stored forecast", "typical year"]
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
_HEAD_CHARACTERS = 20_000


class NoDataError(InputError):
    """A reply is well formed, but holds nothing for the time or the place asked."""


@dataclass(frozen=True)
class Document:
    """A file or a reply."""

    name: str
    data: bytes
    options: ReadOptions = field(default_factory=ReadOptions)
    wanted: Mapping[str, Provision] | None = None  # None asks for all that can be understood

    @cached_property
    def text(self) -> str:
        """The decoded content; empty for an Excel or Parquet file."""
        return "" if is_binary_table(self.data) else decode(self.data, self.name)

    @cached_property
    def head(self) -> str:
        """The beginning of the text, by which formats are recognised."""
        if not is_binary_table(self.data):
            with suppress(InputError):  # the cut may split a character, so only the whole text can be refused
                return decode(self.data[: 4 * _HEAD_CHARACTERS], self.name)[:_HEAD_CHARACTERS].lstrip()
        return self.text[:_HEAD_CHARACTERS].lstrip()

    @cached_property
    def table(self) -> Table:
        """The content as a table."""
        return parse_table(self.data, self.name, self.options)

    def json(self, text: str | None = None) -> Any:
        """The content, or the given part of it, as JSON."""
        try:
            return json.loads(self.text if text is None else text)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.name}, line {error.lineno}: the JSON is damaged or cut short ({error.msg})"
            ) from None

    def fields(self, count: int, first_line: int = 1) -> list[list[str]]:
        """Rows of blank-separated fields. A row that is cut short is refused, not read askew."""
        rows = []
        for number, line in enumerate(self.text.replace("\0", " ").split("\n"), start=1):
            if number >= first_line and (row := line.split()) and not line.startswith("#"):
                if len(row) != count:
                    raise InputError(f"{self.name}, line {number}: it has {len(row)} fields, where {count} belong")
                rows.append(row)
        return rows

    @contextmanager
    def as_file(self) -> Iterator[str]:
        """The text as a clean file, for pvlib's readers."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "document"
            path.write_text("".join(f"{line}\n" for line in self.text.split("\n") if line.strip()), "ascii", "replace")
            yield str(path)


@dataclass(frozen=True, eq=False)
class Readings:
    """Series under the project's names and units, indexed by the UTC start of each interval."""

    frame: pd.DataFrame
    step: pd.Timedelta | None  # None for irregular times
    basis: Basis = "observations"
    place: tuple[float, float] | None = None  # latitude and longitude
    notes: tuple[str, ...] = ()  # what was assumed or left out


@dataclass(frozen=True)
class Format:
    """A kind of file or reply, and how to recognise and read it."""

    name: str
    recognises: Callable[[Document], bool]
    read: Callable[[Document], Readings]
    on_request: tuple[str, ...] = ()  # series that a file gives only where they are asked for


class Call(Protocol):
    """A request to a feed for the span from `start` to `end`."""

    station: str
    place: tuple[float, float]
    token: str | None
    start: pd.Timestamp
    end: pd.Timestamp
    now: pd.Timestamp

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
        """Fetch and read a reply. One that was archived after `settled` and `is_complete` is used again.

        A file that grows is fetched only every `renew_after`, and only its newest copy is kept.
        `private` is the part of the query that must not be recorded.
        """


@dataclass(frozen=True)
class Feed:
    """A live service, and how to fetch from it."""

    name: str
    base_url: str
    basis: Basis
    fetch: Callable[[Call], Iterator[Readings]]
    pause_s: float = 0.5  # between requests
    delay_h: float = 0.0  # until an observation is usually published


def newest_first(
    call: Call, period: Literal["D", "M", "Y"], fetch: Callable[[pd.Timestamp, pd.Timestamp], Readings]
) -> Iterator[Readings]:
    """Fetch each day, month or year of the span. A missing period is a gap, and five in a row end the search."""
    missing: list[NoDataError] = []
    periods = pd.period_range(call.start.tz_localize(None), min(call.end, call.now).tz_localize(None), freq=period)
    found = False
    for span in reversed(periods):
        try:
            yield fetch(span.start_time.tz_localize("UTC"), (span + 1).start_time.tz_localize("UTC"))
            found, missing = True, []
        except NoDataError as error:
            missing.append(error)
            if len(missing) == 5:
                break
    if missing and not found:
        raise missing[0]
