"""The Parquet store: every version of every value, with the time at which it became available.

    store/site=NAME/source=NAME/delivery=000001/2022-05.parquet

A delivery holds only what changed, appears in one step, and is never touched again.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mgmodel.errors import InputError
from mgmodel.files.atomic import new_folder, write_file
from mgmodel.files.limits import require_known_version

FORMAT_VERSION = 1
_KEY = ["variable", "time"]
_RUN_KEY = [*_KEY, "available_at"]  # where one delivery holds many runs
_VALUE = [*_KEY, "minutes", "value"]
_TYPES = {
    "variable": "str",
    "time": "datetime64[us, UTC]",
    "minutes": "float64",
    "value": "float64",
    "available_at": "datetime64[us, UTC]",
    "delivery": "int64",
}


def no_rows() -> pd.DataFrame:
    """An empty table with the store's columns."""
    return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)


def as_rows(frame: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
    """A row for each known value of a frame that is indexed by time."""
    rows = frame.rename_axis("time").reset_index().melt("time", var_name="variable", value_name="value").dropna()
    return rows.assign(minutes=step / pd.Timedelta(minutes=1))[_VALUE].astype({key: _TYPES[key] for key in _VALUE})


def newest(rows: pd.DataFrame, *, by_run: bool = False) -> pd.DataFrame:
    """The last version of each value, or of each run's. Rows that disagree in one delivery stay, for the checks."""
    key = _RUN_KEY if by_run else _KEY
    last = rows[rows["delivery"] == rows.groupby(key)["delivery"].transform("max")]
    return last.dropna(subset="value").sort_values(key, kind="stable").reset_index(drop=True)


@dataclass(frozen=True)
class Dataset:
    """One source's part of the store. Whoever records holds the source's lock."""

    store: Path
    relative: Path
    by_run: bool = False  # its rows come from forecast runs, each of which has its own `available_at`

    @property
    def folder(self) -> Path:
        """Where its deliveries lie."""
        return self.store / self.relative

    def about(self) -> dict[str, Any]:
        """What the last delivery said of itself."""
        self._check_version()
        last = max(self.folder.glob("delivery=*"), default=None)
        return _read_json(last / "_about.json") if last else {}

    def read(self, start: pd.Timestamp | None = None, end: pd.Timestamp | None = None) -> pd.DataFrame:
        """Every version of the values from `start` to `end`, or of all."""
        self._check_version()
        parts = [no_rows()]
        for path in sorted(self.folder.glob("delivery=*/*.parquet")):
            if start is None or end is None or f"{start:%Y-%m}" <= path.stem <= f"{end:%Y-%m}":
                try:
                    parts.append(pd.read_parquet(path, partitioning=None).assign(delivery=int(path.parent.name[9:])))
                except (pa.ArrowException, OSError) as error:
                    raise InputError(
                        f"{path}: the store's file is damaged ({error}); restore it, or delete {self.folder}"
                    ) from None
        rows = pd.concat(parts, ignore_index=True).astype(_TYPES)
        return rows if start is None else rows[rows["time"].between(start, end)]

    def record(self, rows: pd.DataFrame, about: dict[str, Any], now: pd.Timestamp, *, is_whole: bool) -> int | None:
        """Add what is new among `rows`, which have an `available_at`. Returns the delivery's number, if there is one.

        A feed's corrected value becomes available now. A file `is_whole`: it replaces the past, and what it no longer
        holds is recorded as a gap.
        """
        if rows.empty and not is_whole:
            return None
        stored = self.read() if is_whole else self.read(rows["time"].min(), rows["time"].max())
        known, key = newest(stored, by_run=self.by_run), _RUN_KEY if self.by_run else _KEY
        compared = [*key, "minutes", "value"]
        both = rows[compared].merge(known[compared], how="outer", indicator=True)
        changed = both.loc[both["_merge"] != "both", key].drop_duplicates()
        new = changed.merge(rows, how="left" if is_whole else "inner")
        if not (is_whole or self.by_run):
            was_known = pd.MultiIndex.from_frame(new[_KEY]).isin(pd.MultiIndex.from_frame(known[_KEY]))
            new["available_at"] = new["available_at"].mask(was_known, now)
        if new.empty and not (is_whole and about != self.about()):
            return None

        new["available_at"] = new["available_at"].fillna(pd.Timestamp(0, tz="UTC"))  # a withdrawn value never held
        number = 1 + max((int(path.name[9:]) for path in self.folder.glob("delivery=*")), default=0)
        if not (self.store / "_format.json").exists():
            write_file(self.store / "_format.json", json.dumps({"format_version": FORMAT_VERSION}).encode())
        with new_folder(self.folder / f"delivery={number:06}") as draft:
            (draft / "_about.json").write_text(json.dumps(about))
            months = new["time"].dt.tz_localize(None).to_numpy().astype("datetime64[M]")
            for month in np.unique(months):
                new.loc[months == month, [*_VALUE, "available_at"]].to_parquet(draft / f"{month}.parquet", index=False)
        return number

    def _check_version(self) -> None:
        if (path := self.store / "_format.json").exists():
            require_known_version(_read_json(path).get("format_version"), FORMAT_VERSION, path)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError, OSError) as error:
        raise InputError(f"{path}: the store's file is damaged ({error})") from None
