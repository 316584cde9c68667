"""One device with a thread of its own, so that a slow or dead one delays no other."""

import threading
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from flows.service.devices.control_file import ControlFile
from flows.service.devices.run_request import Action, EngineRequest
from flows.service.loop.reports import Reports
from mgmodel.phrases import phrase
from tasks.devices.device_map import Write
from tasks.devices.link import DeviceError, as_device_error
from tasks.devices.reader import Reader, Reading, Values

_POLLS_BEFORE_ALARM = 3  # a single lost packet calls nobody
_TIME_TO_START, _AFTER_FAILED_START = pd.Timedelta(minutes=5), pd.Timedelta(hours=1)
_AFTER_REFUSAL = pd.Timedelta(minutes=5)


@dataclass(frozen=True)
class DeviceCondition:
    """How a device is doing, for the operator."""

    assets: list[str]
    map: str
    address: str
    is_ok: bool
    message: str
    read_at: pd.Timestamp | None


class PolledDevice:
    """`reading` is that of the last poll, and empty if that failed. Without `may_write` it has no way to write."""

    def __init__(self, reader: Reader, reports: Reports, memory: ControlFile, *, may_write: bool) -> None:
        self.reader, self.reports, self.engine = reader, reports, reader.assets.get("engine")
        self.name = f"{reader.device.map} {reader.address}"
        self.reading = Reading()
        self.read_at: pd.Timestamp | None = None
        self.request: EngineRequest | None = None
        if may_write and self.engine and reader.map.run_request:
            self.request = EngineRequest(self.engine, reader.map.run_request, memory, self._send)
        self.should_run: bool | None = None
        self.write_failure: tuple[str, pd.Timestamp] | None = None
        self.wake = threading.Event()
        self._problem, self._bad_polls = "", 0
        self.running_since: pd.Timestamp | None = None
        self.has_failed_to_run = False
        self._awaited_since: pd.Timestamp | None = None

    @property
    def engine_values(self) -> Values:
        """What the last poll gave of its engine."""
        return self.reading.assets.get(self.engine or "", Values())

    @property
    def lasting_problem(self) -> str:
        """What has been wrong for several polls, if anything."""
        return self._problem if self._bad_polls >= _POLLS_BEFORE_ALARM else ""

    @property
    def cannot_start(self) -> bool:
        """Whether its engine stands still, and a request would not start it."""
        if not self.request or self.running_since:
            return False
        if (values := self.engine_values).running is None:
            return bool(self.lasting_problem)
        return bool(values.fault) or not values.automatic or self.has_failed_to_run

    def condition(self) -> DeviceCondition:
        """How it is doing."""
        problem = self._problem if self.read_at is None else self.lasting_problem
        problem = problem or (self.write_failure[0] if self.write_failure else "")
        usual = phrase("It answers.") if self.read_at else phrase("It has not been read yet.")
        assets, is_ok = list(self.reader.assets.values()), bool(self.read_at and not problem)
        return DeviceCondition(
            assets, self.reader.device.map, self.reader.address, is_ok, problem or usual, self.read_at
        )

    def run(self, poll_s: float, stop: threading.Event) -> None:
        """Poll and obey until told to stop, and then once more, for a last release."""
        while True:
            self.wake.clear()
            is_last = stop.is_set()
            self.poll()
            self.obey()
            if is_last:
                return self.reader.link.close()
            self.wake.wait(poll_s)

    def poll(self) -> None:
        """Read the device once."""
        try:
            self.reading, self.read_at = self.reader.read(), self.reports.now()
            self._problem = " ".join(self.reading.problems)
        except DeviceError as error:
            self.reading, self._problem = Reading(), str(error)
            self._awaited_since = self._awaited_since if self.has_failed_to_run else None
            self._disconnect()
        if self.engine_values.running is not None:
            self.running_since = (self.running_since or self.read_at) if self.engine_values.running else None
        self._bad_polls = self._bad_polls + 1 if self._problem else 0

    def obey(self) -> None:
        """Bring our request in line with `should_run`."""
        if not (self.request and self.reading.assets and (now := self.reports.now())):
            return
        self._await_run(now)
        if self.write_failure and self.should_run is not False and now - self.write_failure[1] < _AFTER_REFUSAL:
            return
        try:
            self.request.carry_out(self.should_run, self.engine_values, now)
            self.write_failure = None
        except Exception as error:  # nothing may end this thread
            self.write_failure = str(as_device_error(error)), now
            self._disconnect()

    def _await_run(self, now: pd.Timestamp) -> None:
        """Notice an engine that does not start, or that stops while it is wanted."""
        values, waited = self.engine_values, now - (self._awaited_since or now)
        is_reset = values.automatic is False  # an operator resets a controller by way of its stop mode
        if values.running or is_reset or waited > _AFTER_FAILED_START:
            self._awaited_since, self.has_failed_to_run = None, False
        elif not self.has_failed_to_run:
            self._awaited_since = (self._awaited_since or now) if self.should_run else None
            self.has_failed_to_run = bool(self.should_run) and waited >= _TIME_TO_START

    def _disconnect(self) -> None:
        self.reader.link.close()
        if self.request:
            self.request.lose_connection()

    def _send(self, action: Action, write: Write) -> None:
        entry = {"engine": self.engine, "action": action, "at": write.at, "value": write.value}
        try:
            self.reader.link.write(write)
        except DeviceError as error:
            entry["failure"] = str(error)
            raise
        finally:
            with suppress(OSError):
                self.reports.changes.add(f"mgmodel, to {self.name}", "write", entry)
