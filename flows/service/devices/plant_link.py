"""All of a site's devices as one: their readings go to the loop, and its starts and stops go to them."""

import threading
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from flows.service.devices import troubles
from flows.service.devices.control_file import ControlFile
from flows.service.devices.intake import Intake
from flows.service.devices.plant_values import PlantValues
from flows.service.devices.polled_device import DeviceCondition, PolledDevice
from flows.service.devices.steering import Steering, Wishes
from flows.service.loop.replanner import Loop
from flows.service.loop.reports import wall_clock
from flows.service.loop.standing import Standing
from tasks.devices.assignment import assignments
from tasks.devices.reader import Reader
from tasks.live.alarms import Trouble

_LAST_RELEASE_S = 5
_LONGEST_PAUSE_S = 2.0


class PlantLink:
    """Nothing is connected until `run`, or a device's own `poll`."""

    def __init__(self, loop: Loop, site_folder: Path) -> None:
        self.loop, self.site, self.control = loop, loop.site, loop.site.operation.control
        readers = [Reader(self.site, assignment) for assignment in assignments(self.site, site_folder)]
        self.engines = [reader.assets["engine"] for reader in readers if "engine" in reader.assets]
        path = loop.workspace.service(self.site.name) / "control.json"
        self.memory = ControlFile(path, self.engines, loop.reports.now() or wall_clock())
        may_write = self.control == "engines"
        self.devices = [PolledDevice(reader, loop.reports, self.memory, may_write=may_write) for reader in readers]
        self.intake, self.steering = Intake(loop), Steering(self.site, self.engines, loop.reports.stale_after)
        self._deciding = threading.Lock()
        self._failure = ""
        self._row: tuple[str, dict[str, float]] = "", {}
        self._tell_loop()

    @property
    def is_handed_back(self) -> bool:
        """Whether the operator has left the plant to its own controller. That outlasts a restart."""
        return self.memory.is_handed_back

    @property
    def is_in_control(self) -> bool:
        """Whether the set-points are carried out."""
        return self.control == "engines" and not self.is_handed_back

    def hand_back(self, who: str) -> None:
        """Release every request at once, and make no more."""
        try:
            self.memory.keep_handed_back(True)
        finally:
            with self._deciding:
                self._wish(dict.fromkeys(self.engines, False))
                self._tell_loop()
        self.loop.reports.changes.add(who, "handed back", {})

    def take_control(self, who: str) -> None:
        """Carry out the set-points again."""
        self.memory.keep_handed_back(False)
        self.loop.reports.changes.add(who, "took control", {})

    def conditions(self) -> list[DeviceCondition]:
        """How each device is doing."""
        return [device.condition() for device in self.devices]

    def run(self, stop: threading.Event) -> None:
        """Work until told to stop, and then release the engines."""
        poll_s, leave = self.site.operation.poll_s, threading.Event()
        threads = [threading.Thread(target=device.run, args=(poll_s, leave), daemon=True) for device in self.devices]
        for thread in threads:
            thread.start()
        while not stop.wait(min(poll_s, _LONGEST_PAUSE_S)):
            self.exchange()
        if self.is_in_control:
            self._wish(self.steering.on_leaving())
        leave.set()
        for device in self.devices:
            device.wake.set()
        for device, thread in zip(self.devices, threads, strict=True):
            if device.request and device.request.since:
                thread.join(_LAST_RELEASE_S)

    def exchange(self) -> None:
        """Give the loop the last readings, and the devices the present orders."""
        if (now := self.loop.reports.now()) is None:
            return
        plant, failures = self._plant(), []
        for work in (self._report, self._steer, self._sound_alarms):
            try:
                work(plant, now)
            except Exception as error:  # with a full disk or a damaged journal, the engines must still be released
                failures.append(" ".join(str(error).split()) or type(error).__name__)
        self._failure = failures[0] if failures else ""

    def _plant(self) -> PlantValues:
        return PlantValues(self.site, [(device.reader, device.reading) for device in self.devices])

    def _report(self, plant: PlantValues, now: pd.Timestamp) -> None:
        self._tell_loop()
        self.intake.take(plant, self._orders(self.loop.standing()), now)

    def _steer(self, plant: PlantValues, now: pd.Timestamp) -> None:
        with self._deciding:
            wishes: Wishes = self.steering.on_leaving() if self.is_in_control else dict.fromkeys(self.engines, False)
            try:
                if self.is_in_control:
                    standing = self.loop.standing()
                    wishes = self.steering.wishes(standing, self._orders(standing), plant, now)
            finally:
                self._wish(wishes)

    def _orders(self, standing: Standing) -> dict[str, float]:
        """The present row of the set-points. Taking it out of their table is too slow to do at each poll."""
        if standing.edition != self._row[0]:
            self._row = standing.edition, standing.steps.iloc[0].to_dict() if standing.issued else {}
        return self._row[1]

    def _wish(self, wishes: Wishes) -> None:
        for device in self.devices:
            if device.request and device.should_run != (wish := wishes[device.request.engine]):
                device.should_run = wish
                device.wake.set()

    def _tell_loop(self) -> None:
        """An engine that stands still, and that we cannot start, must not be counted on."""
        self.loop.is_obeyed = self.is_in_control
        unavailable = [device.engine for device in self.devices if device.engine and device.cannot_start]
        self.loop.set_unavailable(unavailable if self.is_in_control else [])

    def _sound_alarms(self, plant: PlantValues, now: pd.Timestamp) -> None:
        self.loop.alarms.update(troubles.KINDS, self._troubles(plant, now))

    def _troubles(self, plant: PlantValues, now: pd.Timestamp) -> Iterator[Trouble]:
        longest = pd.Timedelta(hours=self.site.operation.long_run_h)
        always_on = [unit.name for unit in self.site.diesel if unit.must_run or not self.site.storage]
        for device in self.devices:
            yield from troubles.reading_troubles(device)
            yield from troubles.control_troubles(device, is_in_control=self.is_in_control)
            if self.is_in_control and device.engine not in always_on:
                yield from troubles.long_run_troubles(device, longest, now)
        yield from map(troubles.left_request, self._left_requests(plant))
        yield from (troubles.refusal(subject, reason) for subject, reason in self.intake.refusals.items())
        if self.is_in_control and self.steering.is_blind:
            yield troubles.no_orders()
        if self.memory.was_damaged:
            yield troubles.damaged_memory()
        if self._failure:
            yield troubles.refusal("all", self._failure)

    def _left_requests(self, plant: PlantValues) -> Iterator[str]:
        """Our requests that no device can release now. One is forgotten when its engine is seen to stand still."""
        for engine in self.memory.requested - {device.engine for device in self.devices if device.request}:
            candidates = [engine] if engine in self.engines else self.engines
            if all(plant.of(name).running is False for name in candidates):
                self.memory.keep_request(engine, None)
            else:
                yield engine
