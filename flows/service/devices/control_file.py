"""What the control of the engines must remember across a restart."""

import threading
from pathlib import Path

import pandas as pd
from pydantic import AwareDatetime, BaseModel, ValidationError

from mgmodel.files.atomic import write_file


class _Content(BaseModel):
    is_handed_back: bool = False
    requested_at: dict[str, AwareDatetime] = {}


class ControlFile:
    """Whether the plant is handed back, and which requests for a run are ours.

    It is apart from the journal, so that an engine can be released while that is damaged.
    """

    def __init__(self, path: Path, engines: list[str], now: pd.Timestamp) -> None:
        self.path, self._lock, self.was_damaged = path, threading.Lock(), False
        try:
            self._content = _Content.model_validate_json(path.read_bytes()) if path.exists() else _Content()
        except ValidationError:  # the safe guess: any request may be ours, and the operator may have wanted none
            self._content = _Content(is_handed_back=True, requested_at=dict.fromkeys(engines, now))
            self.was_damaged = True

    @property
    def is_handed_back(self) -> bool:
        """Whether the operator has left the plant to its own controller."""
        return self._content.is_handed_back

    @property
    def requested(self) -> set[str]:
        """The engines for which we have a request."""
        return set(self._content.requested_at)

    def requested_at(self, engine: str) -> pd.Timestamp | None:
        """When our request for this engine was made or last renewed. None if we have none."""
        time = self._content.requested_at.get(engine)
        return pd.Timestamp(time) if time else None

    def keep_handed_back(self, is_handed_back: bool) -> None:
        """It holds from now on, even if saving it raises an error."""
        with self._lock:
            self._content.is_handed_back, self.was_damaged = is_handed_back, False
            self._save()

    def keep_request(self, engine: str, time: pd.Timestamp | None) -> None:
        """It holds from now on, even if saving it raises an error."""
        with self._lock:
            others = {name: at for name, at in self._content.requested_at.items() if name != engine}
            self._content.requested_at = others | ({engine: time.to_pydatetime()} if time else {})
            self._save()

    def _save(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_file(self.path, self._content.model_dump_json().encode())
