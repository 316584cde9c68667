"""What the plant and its operators have reported: the state, measurements and outages."""

import threading
from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from flows.service.loop.known import Heard, Known
from flows.service.loop.messages import Measurement, ReadingError, check_state, checked_samples, checked_time
from flows.service.loop.postings import Postings
from mgmodel.errors import InputError
from mgmodel.phrases import phrase
from mgmodel.site.state import State
from tasks.inputs.initial_state import laid_over
from tasks.inputs.site_files import SiteFiles
from tasks.live.access import ChangeLog
from tasks.live.journal import Journal, JournalError
from tasks.live.outages import EngineOutage, keep_outages, kept_outages
from tasks.runtime.workspace import Workspace

Clock = Callable[[], pd.Timestamp]
_MOST_OUTAGES = 100
_LONGEST_LEAP = pd.Timedelta(days=300)  # of a plant's own clock; more than that is a mistyped year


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
        self.writing, self.news = threading.RLock(), threading.Event()
        outages = kept_outages(self.journal)
        self.known, self.postings = Known(self.site, outages=outages), Postings(self.journal)
        with suppress(JournalError):  # the journal remembers its damage, and the loop mends it
            if kept := self.journal.fact("state", State.model_validate):
                state = laid_over(self.site, State(time=pd.Timestamp(kept.time).tz_convert("UTC")), kept)
                heard = self.journal.fact("heard", Heard.model_validate) or Heard.of(self.site, state)
                self.known = Known(self.site, state, heard, outages)
        with suppress(OSError):
            keep_outages(self.journal, outages)

    @property
    def state(self) -> State | None:
        """The newest state, with what it left out filled in."""
        return self.known.state

    @property
    def outages(self) -> list[EngineOutage]:
        """Those that operators entered, and those that the loop made."""
        return self.known.outages

    @property
    def measured_at(self) -> pd.Timestamp | None:
        """The time of the newest state."""
        return self.known.measured_at

    @property
    def stale_after(self) -> pd.Timedelta:
        """The age at which a report no longer counts as fresh."""
        return self.known.stale_after

    def now(self) -> pd.Timestamp | None:
        """The time, which is never before the newest state's. None until a plant that sets the clock has spoken."""
        return max(filter(None, [self.clock and self.clock(), self.measured_at]), default=None)

    def time_of(self, state: State) -> pd.Timestamp:
        """The time of a state that passes its checks."""
        now = self.clock and self.now()
        time = checked_time(state.time, self.clock and self.clock()) if state.time else checked_time(None, now)
        if now and now - time > self.stale_after:
            raise InputError(phrase(f"the state of {time.isoformat()} is stale, as it is {now.isoformat()} here"))
        self._refuse_leap(time)
        check_state(self.site, state.model_copy(update={"time": time}))
        return time

    def keep(self, known: Known) -> None:
        """Replace what is known, on disk first."""
        with self.writing:
            if known.outages != self.outages:
                keep_outages(self.journal, known.outages)
            if known.readings is not self.known.readings:
                self.journal.keep_samples(known.readings)
            self._keep_state(known)
            self.known = known
        self.news.set()

    def keep_again(self) -> None:
        """Write what is known into a journal that has lost it."""
        with self.writing:
            keep_outages(self.journal, self.outages)
            self._keep_state(self.known)

    def take_measurements(self, measurements: list[Measurement], who: str) -> int:
        """Keep all the readings, or none. Returns their number."""
        clock_time, is_unit_known = self.clock and self.clock(), self.postings.has_had_demand
        try:
            samples = checked_samples(self.site, self.series, measurements, clock_time, is_unit_known=is_unit_known)
        except ReadingError as error:
            if now := self.now():
                with self.writing:
                    self.postings.note_refused(error.series, str(error), now)
            raise
        times = [sample[0] for sample in samples]
        self._refuse_leap(max(times))
        with self.writing:
            self.journal.keep_samples(samples)
            self.postings.note_kept(samples, self.now())
        span = {"first": min(times).isoformat(), "last": max(times).isoformat()}
        self.changes.add(who, "measurements", span | {"series": sorted({sample[1] for sample in samples})})
        return len(samples)

    def with_outage(self, outage: EngineOutage) -> Known:
        """What would be known with an operator's outage, if that passes its checks."""
        now = self._now_for(outage.engine)
        if outage.end and outage.end <= now:
            raise InputError(phrase(f"the outage ends at {outage.end.isoformat()}, which has passed"))
        if len(self.outages) >= _MOST_OUTAGES:
            raise InputError(phrase(f"there are {_MOST_OUTAGES} outages already"))
        start = checked_time(outage.start, None) if outage.start else now
        if outage.end:
            checked_time(outage.end, None)
        return self.known.with_outage(outage.model_copy(update={"start": start.to_pydatetime(), "cause": None}), now)

    def take_out(self, outage: EngineOutage, who: str) -> None:
        """Take an engine out of service, now or later."""
        with self.writing:
            self.keep(known := self.with_outage(outage))
        self.changes.add(who, "out of service", known.outages[-1].model_dump(mode="json"))

    def put_back(self, engine: str, who: str) -> None:
        """End an engine's outage, and drop those that were entered for later. The site file's outages stay."""
        with self.writing:
            self.keep(self.known.with_engine_back(engine, self._now_for(engine)))
        self.changes.add(who, "back in service", {"engine": engine})

    def _keep_state(self, known: Known) -> None:
        state = known.state and known.state.model_dump(mode="json", exclude_none=True)
        self.journal.keep_facts({"state": state, "heard": known.heard.model_dump(mode="json")})

    def _now_for(self, engine: str) -> pd.Timestamp:
        if engine not in (names := [unit.name for unit in self.site.diesel]):
            raise InputError(f"the site has no engine {engine[:60]!r}; its engines are {', '.join(names)}")
        return checked_time(None, self.now())

    def _refuse_leap(self, time: pd.Timestamp) -> None:
        if self.clock is None and self.measured_at and time - self.measured_at > _LONGEST_LEAP:
            raise InputError(
                f"the time {time.isoformat()} is {(time - self.measured_at).days} days after the newest state. "
                "Check its year. To simulate another period, use another workspace"
            )
