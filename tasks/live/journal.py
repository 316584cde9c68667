"""The loop's memory: an SQLite file, so that whatever was acknowledged survives a kill or a power cut."""

import json
import sqlite3
import threading
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.errors import MgmodelError
from mgmodel.files.atomic import UNFINISHED
from mgmodel.files.limits import require_known_version
from mgmodel.forecasting.record import remembered_days
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from tasks.live.step_means import renew_means, table_of_means
from tasks.runtime.workspace import Workspace

Sample = tuple[pd.Timestamp, str, float]  # a time, a series and a value
FORMAT_VERSION = 1
KEPT_REPLANS = 1_000
_SAMPLE_DAYS = 2  # after that, only each step's mean is kept
_LEAST_KEPT_DAYS = 40  # so that a month of orders can be compared with what the plant did
_TABLES = {
    "facts": "(name text primary key, json text)",
    "samples": "(series text, step_s integer, time_s integer, value real, primary key (series, step_s, time_s)) "
    "without rowid",
    "means": "(step_s integer, series text, minutes integer, value real, primary key (step_s, series)) without rowid",
    "replans": "(number integer primary key autoincrement, packed blob)",
    "orders": "(step_s integer primary key, json text)",
}
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)  # the last: a table is missing
_UNREADABLE = (ValueError, TypeError, LookupError, AttributeError, zlib.error)


class JournalError(MgmodelError, OSError):
    """The journal is damaged, or cannot be written. That is never the fault of whoever sent a report."""


class Journal:
    """A site's last state, its outages, its measurements and its last replans. Any thread or process may use it."""

    def __init__(self, workspace: Workspace, site: Site) -> None:
        self.site, self.path = site, workspace.service(site.name) / "journal.db"
        self.damage: str | None = None  # what was found, until `rebuild` has mended it
        self.write_failure: str | None = None  # until a write succeeds
        self._bad_rows: set[tuple[str, object]] = set()
        self._pruned_step_s: int | None = None
        self._lock = threading.RLock()

    def exists(self) -> bool:
        """Whether the loop has ever run for this site."""
        return self.path.exists()

    def fact(self, name: str, read: Callable[[Any], Any] = lambda content: content) -> Any:
        """What was last kept under this name, or None. If `read` fails on it, the record counts as damaged."""
        with self._transaction() as database:
            row = database.execute("select json from facts where name = ?", [name]).fetchone()
        with self._decoding("facts", name):
            content = row and json.loads(row[0])
            return None if content is None else read(content)

    def keep_fact(self, name: str, value: Any) -> None:
        """Keep anything that JSON can hold."""
        self.keep_facts({name: value})

    def keep_facts(self, facts: Mapping[str, Any]) -> None:
        """Keep all of them, or none."""
        with self._transaction() as database:
            rows = [(name, json.dumps(value)) for name, value in facts.items()]
            database.executemany("replace into facts values (?, ?)", rows)

    def keep_samples(self, samples: list[Sample]) -> None:
        """Add readings. A step's value is their mean, in which each counts for as long as it held."""
        if not (rows := self._sample_rows(samples)):
            return
        with self._transaction() as database:
            database.executemany("replace into samples values (?, ?, ?, ?)", rows)
            self._renew_means(database, rows)
            if (newest_s := max(row[1] for row in rows)) != self._pruned_step_s:
                self._prune(database)
                self._pruned_step_s = newest_s

    def drop_samples(self, samples: list[Sample]) -> None:
        """Take readings back."""
        rows = self._sample_rows(samples)
        with self._transaction() as database:
            query = "delete from samples where series = ? and step_s = ? and time_s = ?"
            database.executemany(query, [row[:3] for row in rows])
            self._renew_means(database, rows)

    def means(self, since: pd.Timestamp | None = None) -> pd.DataFrame:
        """A column for each measured series, and a row for each step that has any, indexed by its start in UTC."""
        query = "select step_s, series, value from means where step_s >= ? and minutes = ?"
        with self._transaction() as database:
            rows = database.execute(query, [0 if since is None else _seconds(since), self.site.step_minutes]).fetchall()
        with self._decoding("means", None):
            return _by_time(table_of_means(rows))

    def orders(self, since: pd.Timestamp) -> pd.DataFrame:
        """For each step, the set-points of the last replan that covered it, indexed like `means`."""
        with self._transaction() as database:
            query = "select step_s, json from orders where step_s >= ? order by step_s"
            rows = database.execute(query, [_seconds(since)]).fetchall()
        steps = []
        for step_s, text in rows:
            with self._decoding("orders", step_s):
                steps.append(dict(json.loads(text)))
        return _by_time(pd.DataFrame(steps, index=pd.Index([row[0] for row in rows], name="time")))

    def keep_replan(self, record: dict[str, Any]) -> int:
        """Add a replan to the log, drop the oldest ones, and return its number."""
        columns = dict(record["setpoints"])
        steps_s = [_seconds(pd.Timestamp(time)) for time in columns.pop("time")]
        steps = [json.dumps(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
        with self._transaction() as database:
            packed = zlib.compress(json.dumps(record).encode())
            number = database.execute("insert into replans (packed) values (?)", [packed]).lastrowid or 0
            database.execute("delete from replans where number <= ?", [number - KEPT_REPLANS])
            database.executemany("replace into orders values (?, ?)", zip(steps_s, steps, strict=False))
        return number

    def replan(self, number: int | None = None, read: Callable[[Any], Any] = lambda record: record) -> Any:
        """A replan of the log with its `number`, by default the newest. `read` is as for `fact`."""
        query = "select number, packed from replans where number = coalesce(?, (select max(number) from replans))"
        with self._transaction() as database:
            if not (row := database.execute(query, [number]).fetchone()):
                return None
        with self._decoding("replans", row[0]):
            return read(json.loads(zlib.decompress(row[1])) | {"number": row[0]})

    def look_for_damage(self, *, thoroughly: bool = False) -> None:
        """Set `damage` if there is any. A thorough look reads the whole file."""
        with suppress(JournalError), self._transaction() as database:
            database.execute("select count(*) from facts").fetchone()
            if thoroughly and (finding := database.execute("pragma quick_check(1)").fetchone()[0]) != "ok":
                raise self._damaged(" ".join(finding.split()))

    def set_aside_files(self) -> list[Path]:
        """The damaged files that `rebuild` has left for someone to look at."""
        return sorted(self.path.parent.glob("journal-damaged-*.db"))

    def rebuild(self) -> None:
        """Set the damaged file aside, and go on with a new one that holds the rows which could still be read."""
        with self._lock:
            draft = self._empty_draft()
            with closing(sqlite3.connect(draft)) as new, new, closing(sqlite3.connect(self.path)) as old:
                for table in _TABLES:
                    with suppress(sqlite3.DatabaseError):
                        for row in old.execute(f"select * from {table}"):
                            is_reading_lost = table in ("samples", "means") and not _is_reading(row)
                            if (table, row[0]) not in self._bad_rows and not is_reading_lost:
                                new.execute(f"replace into {table} values ({', '.join('?' * len(row))})", row)
            stamp = f"{pd.Timestamp.now('UTC'):%Y%m%dT%H%M%S%f}"
            self.path.replace(self.path.with_name(f"journal-damaged-{stamp}.db"))
            draft.replace(self.path)
            self.damage, self._bad_rows = None, set()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                if not self.path.exists():  # it appears whole, so an empty file is always a damaged one
                    self._empty_draft().replace(self.path)
                with closing(sqlite3.connect(self.path, timeout=30)) as database:
                    # By default the end of a commit is not flushed, and a power cut just after it would undo it.
                    database.executescript("pragma synchronous = extra; pragma fullfsync = on")
                    if not (version := database.execute("pragma user_version").fetchone()[0]):
                        raise self._damaged("it is empty")
                    require_known_version(version, FORMAT_VERSION, self.path)
                    database.execute(f"create table if not exists orders {_TABLES['orders']}")  # 0.2 had none
                    with database:
                        yield database
                    if database.total_changes:
                        self.write_failure = None
            except JournalError:
                raise
            except (sqlite3.DatabaseError, OSError) as error:
                if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE_CODES:
                    raise self._damaged(str(error)) from None
                self.write_failure = str(error)
                raise JournalError(f"{self.path} cannot be used: {error}") from None

    @contextmanager
    def _decoding(self, table: str, key: object) -> Iterator[None]:
        try:
            yield
        except _UNREADABLE:
            self._bad_rows.add((table, key))
            raise self._damaged(f"a record among its {table} cannot be read") from None

    def _damaged(self, finding: str) -> JournalError:
        self.damage = finding
        return JournalError(f"{self.path} is damaged ({finding}); `mgmodel serve` sets it aside and goes on")

    def _empty_draft(self) -> Path:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_name(f"{UNFINISHED}{uuid.uuid4().hex}")
        tables = "".join(f"create table {name} {columns};" for name, columns in _TABLES.items())
        with closing(sqlite3.connect(draft)) as database:
            database.executescript(f"begin; {tables} pragma user_version = {FORMAT_VERSION}; commit")
        return draft

    def _sample_rows(self, samples: list[Sample]) -> list[tuple[str, int, int, float]]:
        steps_s = {time: _seconds(step_start(self.site, time)) for time in {sample[0] for sample in samples}}
        return [(series, steps_s[time], _seconds(time), value) for time, series, value in samples]

    def _renew_means(self, database: sqlite3.Connection, rows: list[tuple[str, int, int, float]]) -> None:
        with self._decoding("samples", None):
            renew_means(database, self.site, (row[:2] for row in rows))

    def _prune(self, database: sqlite3.Connection) -> None:
        """Steps are counted, not dated, so that one reading with a wrong year cannot push out all the others."""
        kept_days = max(remembered_days(self.site) + 7, _LEAST_KEPT_DAYS)
        for table, counted, days in (
            ("samples", "means", _SAMPLE_DAYS),
            ("means", "means", kept_days),
            ("orders", "orders", _LEAST_KEPT_DAYS),
        ):
            oldest = f"select distinct step_s from {counted} order by step_s desc limit 1 offset ?"
            database.execute(f"delete from {table} where step_s < ({oldest})", [days * 1440 // self.site.step_minutes])


def _is_reading(row: tuple) -> bool:
    return sum(isinstance(cell, int | float) for cell in row) == len(row) - 1  # all but the series' name


def _by_time(frame: pd.DataFrame) -> pd.DataFrame:
    times = pd.to_datetime(frame.index.astype("int64"), unit="s", utc=True).as_unit("us")
    return frame.set_axis(times).rename_axis(columns=None)


def _seconds(time: pd.Timestamp) -> int:
    return int(time.timestamp())
