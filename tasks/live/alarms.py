"""The alarms that stand, and the news of them that has yet to go out. Both outlast a restart."""

import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd
from pydantic import AwareDatetime, BaseModel, ConfigDict

from mgmodel.files.atomic import write_file

Channel = Literal["events", "mqtt", "webhook"]
_MOST_UNSENT = 200  # for each channel; beyond that the oldest news is dropped
_CONFIRMED_WITHIN_S = 900


class Trouble(NamedTuple):
    """What an alarm says. There is at most one alarm for a kind and an asset."""

    kind: str
    asset: str | None
    message: str
    advice: str


class Alarm(BaseModel):
    """Something that an operator must see to."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    kind: str
    """One word, such as `tripped`."""
    asset: str | None
    """The asset or the series concerned, or null for the whole site."""
    start: AwareDatetime
    """When it was raised."""
    message: str
    """What has happened."""
    advice: str
    """What to do."""


class AlarmChange(BaseModel):
    """The news that an alarm was raised or cleared. Its `id` stays the same when it has to be sent again."""

    id: str
    site: str
    event: Literal["alarm_raised", "alarm_cleared"]
    time: AwareDatetime
    alarm: Alarm


class _Kept(BaseModel):
    active: list[Alarm] = []
    unsent: dict[Channel, list[AlarmChange]] = {}


class Alarms:
    """Any thread may raise and clear alarms, as often as it likes: only a change is news.

    They have a file of their own, so that they also work while the journal is damaged.
    """

    def __init__(self, path: Path, site: str, now: Callable[[], pd.Timestamp], channels: Collection[Channel]) -> None:
        self.path, self.site, self._now, self._lock = path, site, now, threading.RLock()
        try:
            kept = _Kept.model_validate_json(path.read_bytes()) if path.exists() else _Kept()
        except (OSError, ValueError):
            print(f"! {path} cannot be read, so the alarms that still hold are raised again.", flush=True)
            kept = _Kept()
        self._active = {(alarm.kind, alarm.asset): alarm for alarm in kept.active}
        self._unsent = {channel: kept.unsent.get(channel, []) for channel in channels}
        self._unconfirmed, self._started_s = set(self._active), time.monotonic()

    @property
    def active(self) -> list[Alarm]:
        """The alarms that stand, oldest first."""
        return list(self._active.values())

    def raise_(self, kind: str, asset: str | None, message: str, advice: str) -> None:
        """Raise an alarm, or bring its words up to date. After a restart, raise it again if it still holds."""
        with self._lock:
            self._unconfirmed.discard((kind, asset))
            standing = self._active.get((kind, asset))
            if standing and (standing.message, standing.advice) == (message, advice):
                return
            start = standing.start if standing else self._now().to_pydatetime()
            alarm = Alarm(kind=kind, asset=asset, start=start, message=message, advice=advice)
            self._active = self._active | {(kind, asset): alarm}
            if not standing:
                self._tell("alarm_raised", alarm)

    def clear(self, kind: str, asset: str | None = None) -> None:
        """Clear an alarm, if it stands."""
        with self._lock:
            if alarm := self._active.get((kind, asset)):
                self._active = {key: other for key, other in self._active.items() if other is not alarm}
                self._tell("alarm_cleared", alarm)

    def update(self, kinds: Collection[str], troubles: Iterable[Trouble]) -> None:
        """Of these kinds, just these troubles hold now."""
        with self._lock:
            found = {(trouble.kind, trouble.asset): trouble for trouble in troubles}
            for kind, asset in [key for key in self._active if key[0] in kinds and key not in found]:
                self.clear(kind, asset)
            for trouble in found.values():
                self.raise_(*trouble)

    def clear_orphans(self) -> None:
        """Clear what nothing has raised again since the restart, such as the alarm of a device that was removed."""
        with self._lock:
            while self._unconfirmed and time.monotonic() > self._started_s + _CONFIRMED_WITHIN_S:
                self.clear(*self._unconfirmed.pop())

    def send_news(self, channel: Channel, send: Callable[[AlarmChange], object]) -> None:
        """Hand over, in order, what the channel has not had. If `send` fails, the rest waits for the next call."""
        while unsent := self._unsent.get(channel):
            send(change := unsent[0])
            with self._lock:
                self._unsent[channel] = [other for other in self._unsent[channel] if other is not change]
                self._keep()

    def _tell(self, event: Literal["alarm_raised", "alarm_cleared"], alarm: Alarm) -> None:
        now = self._now().to_pydatetime()
        change = AlarmChange(id=uuid.uuid4().hex, site=self.site, event=event, time=now, alarm=alarm)
        self._unsent = {channel: [*unsent, change][-_MOST_UNSENT:] for channel, unsent in self._unsent.items()}
        self._keep()

    def _keep(self) -> None:
        with suppress(OSError):  # the alarm of a full disk must still go out
            write_file(self.path, _Kept(active=self.active, unsent=self._unsent).model_dump_json().encode())
