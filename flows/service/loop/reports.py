"""What the plant and its operators have reported: the state, measurements and outages."""

import threading
from collections.abc import Callable

import pandas as pd

from flows.service.loop.messages import Measurement, Sample, check_state, checked_samples, checked_time
from mgmodel.errors import InputError
from mgmodel.plan.orders import clock_text
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.state import BLOCKS, State
from tasks.inputs.initial_state import laid_over
from tasks.inputs.site_files import SiteFiles
from tasks.live.access import ChangeLog
from tasks.live.journal import Journal
from tasks.live.outages import EngineOutage, kept_outages
from tasks.runtime.fingerprint import fingerprint
from tasks.runtime.workspace import Workspace

Clock = Callable[[], pd.Timestamp]
_MOST_OUTAGES = 100


def wall_clock() -> pd.Timestamp:
    """The real time."""
    return pd.Timestamp.now("UTC").floor("ms")


class Reports:
    """Checks each report, and has it on disk and in the change log before it returns.

    Without a `clock`, the time is that of the newest state, so that a simulated plant can set the pace.
    """

    def __init__(self, files: SiteFiles, workspace: Workspace, clock: Clock | None = wall_clock) -> None:
        self.site, self.series, self.clock = files.site, files.columns, clock
        self.journal, self.changes = Journal(workspace, self.site), ChangeLog(workspace, self.site.name)
        kept = self.journal.fact("state")
        self.state: State | None = kept and laid_over(self.site, State(time=kept["time"]), State(**kept))
        self.outages = kept_outages(self.journal)
        minutes = self.site.operation.stale_after_minutes or 2 * self.site.step_minutes
        self.stale_after = pd.Timedelta(minutes=minutes)
        self._site_digest = fingerprint(self.site)
        self.writing = threading.Lock()

    @property
    def measured_at(self) -> pd.Timestamp | None:
        """The time of the newest state."""
        return pd.Timestamp(self.state.time) if self.state else None

    def now(self) -> pd.Timestamp | None:
        """The time, which is never before the newest state's. None until a plant that sets the clock has spoken."""
        return max(filter(None, [self.clock and self.clock(), self.measured_at]), default=None)

    def staleness(self, now: pd.Timestamp) -> str | None:
        """A sentence, if the newest state is too old to replan from."""
        if self.measured_at is None or now - self.measured_at <= self.stale_after:
            return None
        local = self.measured_at.tz_convert(self.site.timezone)
        return f"Measurements are stale: the last state is from {local:%Y-%m-%d} {clock_text(local)}."

    def digest(self) -> str:
        """Changes with the state, the outages and the site file. Empty until something has been reported."""
        return fingerprint(self._site_digest, self.state, self.outages)[:32] if self.state or self.outages else ""

    def take_state(self, state: State, who: str, expected_at: Callable[[pd.Timestamp], State]) -> None:
        """Keep a state. What it leaves out comes from `expected_at` its time."""
        check_state(self.site, state)
        now = self.clock and self.clock()
        with self.writing:
            time = checked_time(state.time, now)
            if now and now - time > self.stale_after:
                raise InputError(f"the state of {time.isoformat()} is stale, as it is {now.isoformat()} here")
            if self.measured_at and time < step_start(self.site, self.measured_at):
                raise InputError(f"a newer state, of {self.measured_at.isoformat()}, is already known")
            time = max(time, self.measured_at or time)  # within a step, several senders' clocks may differ
            whole = laid_over(self.site, state, expected_at(time)).model_copy(update={"time": time.to_pydatetime()})
            self.journal.keep_samples(_readings_of(self.site, state, time))
            self.journal.keep_fact("state", whole.model_dump(mode="json", exclude_none=True))
            self.state = whole
        self.changes.add(who, "state", state.model_dump(mode="json", include=set(BLOCKS), exclude_unset=True))

    def take_measurements(self, measurements: list[Measurement], who: str) -> int:
        """Keep all the readings, or none. Returns their number."""
        samples = checked_samples(self.site, self.series, measurements, self.clock and self.clock())
        self.journal.keep_samples(samples)
        times = [sample[0] for sample in samples]
        span = {"first": min(times).isoformat(), "last": max(times).isoformat()}
        self.changes.add(who, "measurements", span | {"series": sorted({sample[1] for sample in samples})})
        return len(samples)

    def take_out(self, outage: EngineOutage, who: str) -> None:
        """Take an engine out of service, now or later."""
        now = self._now_for(outage.engine)
        if outage.end and outage.end <= now:
            raise InputError(f"the outage ends at {outage.end.isoformat()}, which has passed")
        if len(self.outages) >= _MOST_OUTAGES:
            raise InputError(f"there are {_MOST_OUTAGES} outages already")
        start = checked_time(outage.start, None) if outage.start else now
        if outage.end:
            checked_time(outage.end, None)
        entry = outage.model_copy(update={"start": start.to_pydatetime()})
        with self.writing:
            self._keep_outages([*(other for other in self.outages if other != entry), entry], now)
        self.changes.add(who, "out of service", entry.model_dump(mode="json"))

    def put_back(self, engine: str, who: str) -> None:
        """End an engine's outage, and drop those that were entered for later. The site file's outages stay."""
        now = self._now_for(engine)
        with self.writing:
            self._keep_outages([outage for outage in self.outages if outage.engine != engine], now)
        self.changes.add(who, "back in service", {"engine": engine})

    def _now_for(self, engine: str) -> pd.Timestamp:
        if engine not in (names := [unit.name for unit in self.site.diesel]):
            raise InputError(f"the site has no engine {engine[:60]!r}; its engines are {', '.join(names)}")
        return checked_time(None, self.now())

    def _keep_outages(self, outages: list[EngineOutage], now: pd.Timestamp) -> None:
        outages = [outage for outage in outages if outage.end is None or outage.end > now]
        self.journal.keep_fact("outages", [outage.model_dump(mode="json") for outage in outages])
        self.outages = outages


def _readings_of(site: Site, state: State, time: pd.Timestamp) -> list[Sample]:
    """A state's levels and outputs under a plan's column names. One at a step's start tells of the step before."""
    time, samples = time - pd.Timedelta(seconds=1), []
    for name, unit in state.diesel.items():
        if unit.output_kw is not None or not unit.running:
            samples.append((time, f"{name}_kw", unit.output_kw or 0.0))
    for store in site.storage:
        if measured := getattr(state, store.block).get(store.name):
            # Under one time for each step, so that the last level counts and not the mean.
            samples.append((step_start(site, time), store.level_column, getattr(measured, store.level_key)))
    return samples
