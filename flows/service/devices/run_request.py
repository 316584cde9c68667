"""Asking one engine's controller for a run, and releasing that request. Nothing else is ever written."""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import pandas as pd

from flows.service.devices.control_file import ControlFile
from tasks.devices.device_map import RunRequest, Write
from tasks.devices.reader import Values

Action = Literal["start", "renew", "release"]
_ANSWER_TIME = pd.Timedelta(minutes=1)  # a write that the device does not show after this long is made again


class EngineRequest:
    """Our request for one engine's run. A request that somebody else has made is never renewed or released."""

    def __init__(
        self, engine: str, writes: RunRequest, memory: ControlFile, send: Callable[[Action, Write], None]
    ) -> None:
        self.engine, self.writes, self.memory, self.send = engine, writes, memory, send
        self.life = pd.Timedelta(seconds=writes.lapses_after_s) if writes.lapses_after_s else None
        self._last_sent: tuple[Action, pd.Timestamp] | None = None  # on the present connection
        self._was_shown = self._is_overruled = False

    @property
    def since(self) -> pd.Timestamp | None:
        """When the request was made or last renewed. None while we have none."""
        return self.memory.requested_at(self.engine)

    def lose_connection(self) -> None:
        """The device may restart meanwhile, and forget the request."""
        self._last_sent, self._was_shown = None, False

    def carry_out(self, should_run: bool | None, values: Values, now: pd.Timestamp) -> None:
        """Write what it takes, which is mostly nothing. A `should_run` of None keeps things as they are."""
        if self.since and self._has_ended(values, now):
            self._forget()
        if should_run is False:
            self._is_overruled = False
        if not values.automatic:
            self.lose_connection()  # a change of mode may clear the request
        elif should_run is False or values.fault:  # a request must not restart an engine whose fault is reset
            self._release(values, now)
        elif self.since and not self._was_last("release"):
            self._keep_up(values, now)
        elif should_run and values.takes_requests is not False and not (values.requested or self._is_overruled):
            self._write("start", now)

    def _has_ended(self, values: Values, now: pd.Timestamp) -> bool:
        """Whether the device shows that our request is gone, or its time has run out."""
        if self.life and self.since and now - self.since >= self.life:
            return True
        if values.requested is not False:
            self._was_shown = self._was_shown or bool(values.requested)
            return False
        if self._was_last("release"):
            return True
        self._is_overruled = self._was_shown  # somebody has stopped the run at the device, and that stands
        return self._was_shown or not self._awaits_answer(now)

    def _keep_up(self, values: Values, now: pd.Timestamp) -> None:
        assert self.since
        if self.life:
            if now - self.since >= self.life / 2 or now < self.since:  # the latter after the clock was set back
                self._write("renew", now)
        elif not (self._last_sent or values.running or values.requested):
            self._write("start", now)

    def _release(self, values: Values, now: pd.Timestamp) -> None:
        if self.since and not (self._was_last("release") and self._awaits_answer(now)):
            self._write("release", now)
            if values.requested is None:  # the device will show nothing
                self._forget()

    def _was_last(self, action: Action) -> bool:
        return self._last_sent is not None and self._last_sent[0] == action

    def _awaits_answer(self, now: pd.Timestamp) -> bool:
        return self._last_sent is not None and abs(now - self._last_sent[1]) < _ANSWER_TIME

    def _write(self, action: Action, now: pd.Timestamp) -> None:
        if action != "release":  # first, so that no crash leaves a request that nobody knows of
            self._remember(now)
        for write in getattr(self.writes, action):
            self.send(action, write)
        self._last_sent = action, now

    def _forget(self) -> None:
        self._remember(None)
        self.lose_connection()

    def _remember(self, time: pd.Timestamp | None) -> None:
        with suppress(OSError):  # a full disk must not keep an engine from starting, and the loop tells of it
            self.memory.keep_request(self.engine, time)
