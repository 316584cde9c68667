"""The folder in which a site's data, plans and cache live."""

import re
import shutil
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self
from urllib.parse import quote

from filelock import FileLock

from mgmodel.errors import InputError
from mgmodel.files.atomic import UNFINISHED
from mgmodel.files.text import digest

_DAY_S = 86_400
_ENTRY = re.compile(r"[a-z]+-([0-9a-f]{40}|[\w.]+\.db)")  # nothing else in a folder named cache is ours to delete
_REPLY = re.compile(r"(\d{8}T\d{6}|refused)-[0-9a-f]{12}\.gz")
KEEP_NEWEST = "keep-newest"  # marks a request in `raw/` whose newest reply would have to be fetched again


def folder_name(name: str) -> str:
    """A user's name as one harmless part of a path, on any system."""
    escaped = "".join(
        char if char.isalnum() or char in "-_ " else quote(char, safe="").replace(".", "%2E") for char in name
    )
    return escaped if len(escaped.encode()) <= 120 else f"{escaped[:25]}-{digest(name.encode())[:16]}"


@dataclass(frozen=True)
class Workspace:
    """Where each thing lies in the workspace."""

    root: Path

    @classmethod
    def at(cls, folder: str | Path) -> Self:
        """The workspace in a folder that a user names."""
        root = Path(folder).expanduser().resolve()
        if root.exists() and not root.is_dir():
            raise InputError(f"the workspace {folder} is a file, not a folder")
        return cls(root)

    @property
    def raw(self) -> Path:
        """The feeds' replies, as they came."""
        return self.root / "raw"

    @property
    def store(self) -> Path:
        """Every version of every input value."""
        return self.root / "store"

    @property
    def cache(self) -> Path:
        """The results of tasks, which may be deleted at any time."""
        return self.root / "cache"

    def service(self, site: str) -> Path:
        """What `mgmodel serve` keeps for a site."""
        return self.root / "service" / folder_name(site)

    def unfinished_run(self, site: str, day: date) -> Path:
        """A file that exists from the start of a day's scheduled run until its orders are delivered."""
        return self.service(site) / f"unfinished-{day}"

    def plans(self, site: str) -> Path:
        """The folder of a site's plans."""
        return self.root / "plans" / folder_name(site)

    def plan(self, site: str, day: date | str) -> Path:
        """The folder of a day's newest plan."""
        return self.plans(site) / str(day)

    def backtest(self, site: str, first: date, last: date) -> Path:
        """The folder of a backtest."""
        return self.root / "backtests" / folder_name(site) / f"{first}-to-{last}"

    def study(self, site: str, day: date) -> Path:
        """The folder of a case study."""
        return self.root / "studies" / folder_name(site) / str(day)

    def lock(self, kind: str, name: str) -> FileLock:
        """A lock that the system frees when its holder dies. Names share 256 files, which never pile up."""
        folder = self.root / "locks"
        folder.mkdir(parents=True, exist_ok=True)
        return FileLock(folder / f"{kind}-{digest(name.encode())[:2]}")

    def prune_cache(self, keep_days: float) -> int:
        """Delete cache entries that have not been used for so long. Returns the bytes freed."""
        freed = 0
        for path in self.cache.glob("*-*"):
            if _ENTRY.fullmatch(path.name) and _age_days(path) >= keep_days:
                with self.lock("cache", path.name):
                    freed += _delete(path)
        return freed

    def prune_raw(self, keep_days: float) -> int:
        """Delete replies of that age, except the newest for each past period. Returns the bytes freed."""
        freed = 0
        for request in self.raw.glob("*/*/request.txt"):
            replies = [path for path in request.parent.glob("*.gz") if _REPLY.fullmatch(path.name)]
            newest = sorted(path for path in replies if not path.name.startswith("refused"))[-1:]
            kept = newest if (request.parent / KEEP_NEWEST).exists() else []
            freed += sum(_delete(path) for path in replies if path not in kept and _age_days(path) >= keep_days)
            if list(request.parent.glob("*")) == [request] and _age_days(request) >= keep_days:
                freed += _delete(request.parent)
        return freed

    def sweep_drafts(self) -> int:
        """Delete what killed runs left behind. A draft of the last day may belong to a run that is still going."""
        return sum(_delete(path) for path in list(self.root.rglob(f"{UNFINISHED}*")) if _age_days(path) >= 1)


def _age_days(path: Path) -> float:
    try:
        return (time.time() - max(file.stat().st_mtime for file in [path, *path.glob("*")])) / _DAY_S
    except FileNotFoundError:
        return 0.0


def _delete(path: Path) -> int:
    size = sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
    return size
