"""The loop's memory: an SQLite file, so that whatever was acknowledged survives a kill or a power cut."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.limits import require_known_version
from mgmodel.forecasting.record import remembered_days
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from tasks.runtime.workspace import Workspace

FORMAT_VERSION = 1
KEPT_REPLANS = 1_000
_DAY_S = 86_400
_SAMPLE_DAYS = 2  # after that, only each step's mean is kept
_TABLES = """
create table if not exists facts (name text primary key, json text);
create table if not exists samples (series text, step_s integer, time_s integer, value real,
    primary key (series, step_s, time_s)) without rowid;
create table if not exists means (step_s integer, series text, minutes integer, value real,
    primary key (step_s, series)) without rowid;
create table if not exists replans (number integer primary key autoincrement, packed blob);
"""


class Journal:
    """A site's last state, its outages, its measurements and its last replans. Any thread or process may use it."""

    def __init__(self, workspace: Workspace, site: Site) -> None:
        self.site, self.path = site, workspace.service(site.name) / "journal.db"

    def exists(self) -> bool:
        """Whether the loop has ever run for this site."""
        return self.path.exists()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                if version := database.execute("pragma user_version").fetchone()[0]:
                    require_known_version(version, FORMAT_VERSION, self.path)
                else:
                    database.executescript(f"{_TABLES} pragma user_version = {FORMAT_VERSION};")
                yield database
        except sqlite3.OperationalError as error:
            raise OSError(f"{self.path} cannot be used: {error}") from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self.path} is damaged ({error}); restore it, or delete it to start afresh") from None

    def fact(self, name: str) -> Any:
        """What was last kept under this name, or None."""
        with self._transaction() as database:
            row = database.execute("select json from facts where name = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def keep_fact(self, name: str, value: Any) -> None:
        """Keep anything that JSON can hold."""
        with self._transaction() as database:
            database.execute("replace into facts values (?, ?)", [name, json.dumps(value)])

    def keep_samples(self, samples: list[tuple[pd.Timestamp, str, float]]) -> None:
        """Add readings, each a time, a series and a value. A step's value is the mean of the readings within it."""
        rows = [
            (series, _seconds(step_start(self.site, time)), _seconds(time), value) for time, series, value in samples
        ]
        if not rows:
            return
        newest_s, kept_days = max(row[1] for row in rows), remembered_days(self.site) + 7
        with self._transaction() as database:
            database.executemany("replace into samples values (?, ?, ?, ?)", rows)
            database.executemany(
                "replace into means select step_s, series, ?, avg(value) from samples where series = ? and step_s = ?",
                {(self.site.step_minutes, *row[:2]) for row in rows},
            )
            database.execute("delete from samples where step_s < ?", [newest_s - _SAMPLE_DAYS * _DAY_S])
            database.execute("delete from means where step_s < ?", [newest_s - kept_days * _DAY_S])

    def means(self, since: pd.Timestamp | None = None) -> pd.DataFrame:
        """A column for each measured series, and a row for each step that has any, indexed by its start in UTC."""
        query = "select step_s, series, value from means where step_s >= ? and minutes = ?"
        with self._transaction() as database:
            rows = database.execute(query, [0 if since is None else _seconds(since), self.site.step_minutes]).fetchall()
        frame = pd.DataFrame(rows, columns=["time", "series", "value"])
        frame = frame.pivot(index="time", columns="series", values="value").astype(float).rename_axis(columns=None)
        return frame.set_axis(pd.to_datetime(frame.index.astype("int64"), unit="s", utc=True).as_unit("us"))

    def keep_replan(self, record: dict[str, Any]) -> int:
        """Add a replan to the log, drop the oldest ones, and return its number."""
        with self._transaction() as database:
            packed = zlib.compress(json.dumps(record).encode())
            number = database.execute("insert into replans (packed) values (?)", [packed]).lastrowid or 0
            database.execute("delete from replans where number <= ?", [number - KEPT_REPLANS])
        return number

    def replan(self, number: int | None = None) -> dict[str, Any] | None:
        """A replan of the log with its `number`, by default the newest."""
        query = "select number, packed from replans where number = coalesce(?, (select max(number) from replans))"
        with self._transaction() as database:
            row = database.execute(query, [number]).fetchone()
        return row and json.loads(zlib.decompress(row[1])) | {"number": row[0]}


def _seconds(time: pd.Timestamp) -> int:
    return int(time.timestamp())
