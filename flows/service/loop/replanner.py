"""When to replan, and which set-points stand meanwhile."""

import threading
import time
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from flows.service.loop import troubles
from flows.service.loop.daily_plans import DailyPlans
from flows.service.loop.engines import OrderedRuns
from flows.service.loop.entries import Entry, Orders, Trial
from flows.service.loop.freshness import freshness, silent_stores
from flows.service.loop.known import Known
from flows.service.loop.messages import CLOCK_SLACK
from flows.service.loop.planner import Planner
from flows.service.loop.reports import Clock, Reports, wall_clock
from flows.service.loop.sources import Sources
from flows.service.loop.standing import Health, Standing, status_of
from flows.service.loop.watch import Alert, Watch
from mgmodel.control.replan import Replan
from mgmodel.errors import InputError, MgmodelError
from mgmodel.phrases import phrase
from mgmodel.plant.step_start import step_start
from mgmodel.site.state import BLOCKS, State
from tasks.inputs.site_files import SiteFiles
from tasks.live.issued import UNDONE_REPLAN, Issued, logged_replan
from tasks.live.journal import JournalError
from tasks.live.outages import EngineOutage
from tasks.runtime.workspace import Workspace

_LOOK_EVERY_S = 2
_RETRY_S = 60
_STATE_GRACE = pd.Timedelta(seconds=10)  # a state that is sent as a step begins should decide that step


class _Occasion(NamedTuple):
    """All that can call for a replan."""

    facts: str
    step: pd.Timestamp
    daily_plans: tuple[str | None, ...]
    silent_stores: tuple[str, ...]
    is_obeyed: bool


class Loop:
    """Replans on each new state or outage, and at each step while the state is not stale."""

    def __init__(self, files: SiteFiles, workspace: Workspace, alert: Alert, clock: Clock | None = wall_clock) -> None:
        self.site, self.workspace = files.site, workspace
        self.reports, self.daily = Reports(files, workspace, clock), DailyPlans(workspace, files.site)
        self.sources = Sources(files, workspace, self.reports.journal, is_simulated=clock is not wall_clock)
        self.planner, self.watch = Planner(self.site, self.sources, self.daily), Watch(self.reports, alert)
        self.alarms = self.watch.alarms
        self.is_obeyed = True  # while nobody follows the orders, no engine is judged by them
        self.failure: str | None = None
        self.replanning = threading.RLock()
        self._tried: tuple[_Occasion, float] | None = None
        self._entry: Entry | None = None
        self.before: Issued | None = None
        self._orders = Orders(None, None, OrderedRuns())
        with suppress(JournalError):
            if last := logged_replan(self.reports.journal):
                since = max(last.issued_at, clock()) if clock else last.issued_at  # nobody passed them on meanwhile
                self._orders = Orders(last, None, OrderedRuns().revised(self.site, last.setpoints, since))
                self.before = logged_replan(self.reports.journal, last.number - 1)
        self._mend_journal()

    @property
    def last(self) -> Issued | None:
        """The last replan."""
        return self._orders.issued

    def run(self, stop: threading.Event) -> None:
        """Look after the set-points until told to stop."""
        threading.Thread(target=self.watch.keep_webhook_told, args=(stop,), daemon=True).start()
        while not stop.is_set():
            self.reports.news.clear()
            try:
                self.refresh()
            except Exception as error:  # this thread must outlast whatever happens
                self.failure = _cause_of(error)
                self.alarms.raise_(*troubles.failed(self.failure))
                stop.wait(_RETRY_S / 10)
            self.reports.news.wait(_LOOK_EVERY_S)

    def take_state(self, state: State, who: str) -> None:
        """Keep a state, which may name only some assets. The next `refresh` replans from it."""
        with self.reports.writing:
            self._forget_the_future()
            earlier = self.reports.outages
            self.reports.keep(known := self._with_state(state))
        changes = self.reports.changes
        changes.add(who, "state", state.model_dump(mode="json", include=set(BLOCKS), exclude_unset=True))
        for outage in (outage for outage in known.outages if outage not in earlier):
            changes.add("the loop", "out of service", outage.model_dump(mode="json"))
        for outage in (outage for outage in earlier if outage not in known.outages):
            changes.add("the loop", "back in service", {"engine": outage.engine})
        self.alarms.clear("clock")

    def set_unavailable(self, engines: Collection[str]) -> None:
        """Plan without these engines, whose controllers say that they would not start. This is not kept on disk."""
        if self.planner.unavailable != frozenset(engines):
            self.planner.unavailable = frozenset(engines)
            self.reports.news.set()

    def try_entry(self, entry: State | EngineOutage) -> Trial:
        """Replan with an entry, and keep neither. An entry that would be refused is refused here too."""
        with self.replanning:
            with self.reports.writing:
                known = self._with_state(entry) if isinstance(entry, State) else self.reports.with_outage(entry)
                now = max(filter(None, [self.reports.now(), known.measured_at]))
                expected = self.planner.expected(self.reports.known, now, self.last)
            after = None
            with suppress(MgmodelError):
                after = self._replanned(known, now)[0]
            return Trial(expected, self._in_force(now), after)

    @contextmanager
    def undoable(self, description: str) -> Iterator[None]:
        """What is reported inside this block is one entry, which `undo` can take back."""
        with self.replanning, self.reports.writing:
            before = self.reports.known
            yield
            if self.reports.known is not before:
                self._entry = Entry(description, self.reports.now(), before, self.reports.known, self._orders)

    @property
    def last_entry(self) -> Entry | None:
        """The entry that `undo` would take back."""
        entry = self._entry
        return entry if entry and entry.undone_from(self.reports.known, self.reports.now()) else None

    def undo(self, who: str, entry_id: str | None = None) -> None:
        """Take back the last entry, and the orders that it caused. The orders that stood before it hold again."""
        with self.replanning, self.reports.writing:
            entry, journal, now = self._entry, self.reports.journal, self.reports.now()
            known = entry.undone_from(self.reports.known, now) if entry and entry_id in (None, entry.id) else None
            if not (entry and known):
                raise InputError(phrase("that entry can no longer be undone, because something newer was reported"))
            if known.state is not self.reports.state:
                journal.drop_samples(entry.after.readings)
            self.reports.keep(known)
            undone, earlier = self.last, entry.orders_before
            if undone and undone is not earlier.issued:
                journal.keep_fact(UNDONE_REPLAN, undone.number)
                self._orders = replace(self._orders, issued=None, result=None)
                if earlier.issued:
                    self._issue(earlier.issued, earlier.result, now)
                self.before = undone
            self._entry, self._tried, self.failure = None, None, None
        self.reports.changes.add(who, "undone", entry.description)

    def refresh(self) -> None:
        """Replan if that is due, and bring the alarms up to date."""
        with self.replanning:
            self._mend_journal()
            self._forget_the_future()
            if self.reports.clock is wall_clock:  # so that the first state is answered as quickly as any other
                self.sources.read_if_due(wall_clock())
            if (now := self.reports.now()) is not None and self._is_due(occasion := self._occasion(now), now):
                try:
                    self._replan(now)
                    self.failure = None
                except Exception as error:  # whatever it was, the last good set-points hold
                    self.failure = _cause_of(error, with_traceback=self.failure is None)
                self._tried = occasion, time.monotonic()
                self._mend_journal()
            in_force = now and self._in_force(now)
            self.watch.look(now, self.last if in_force is self.last else None, self.failure)

    def standing(self) -> Standing:
        """The last replan while it is valid, and otherwise the daily plan."""
        self._forget_the_future()
        known, now, alarms = self.reports.known, self.reports.now(), self.alarms.active
        site = self.planner.site_in_service(known)
        issued = now and self._in_force(now)
        is_current = issued is not None and issued.facts == self.planner.digest(known)
        status, message = status_of(known, now, issued, self.failure, is_current=is_current)
        fresh_until = None
        if status == "fresh" and issued and known.measured_at:
            fresh_until = min(known.measured_at + known.stale_after, issued.valid_until)
        return Standing(site, now, status, message, issued, fresh_until, alarms)

    def health(self) -> Health:
        """All that a monitor needs. It does not wait for a replan."""
        self._forget_the_future()
        self.watch.look_at_reports()
        self.watch.look_at_journal()
        standing = self.standing()
        is_journal_sound = not any(alarm.kind == "journal" for alarm in standing.alarms)
        return Health(standing, is_journal_sound, freshness(self.reports.known, standing.now))

    def state_at(self, moment: pd.Timestamp) -> State:
        """A state that was measured in the moment's step, or else the one that is expected at that step's start."""
        return self.planner.expected(self.reports.known, step_start(self.site, moment), self.last)

    def _with_state(self, state: State) -> Known:
        known, moment = self.reports.known, self.reports.time_of(state)
        runs = self._orders.runs.by_engine if self.is_obeyed else {}
        followed = OrderedRuns({name: own for name, own in runs.items() if name not in self.planner.unavailable})
        return known.with_state(state, moment, self.planner.expected(known, moment, self.last), followed)

    def _in_force(self, now: pd.Timestamp) -> Issued | None:
        for issued in (self.last, self.daily.of(now.tz_convert(self.site.timezone).date())):
            if issued and issued.setpoints["time"].iloc[0] <= now < issued.valid_until:
                return issued
        return None

    def _occasion(self, now: pd.Timestamp) -> _Occasion:
        plan_ids = tuple(plan.summary.get("plan_id") for plan in self.daily.around(now))
        known = self.reports.known
        silent = tuple(store.name for store in silent_stores(known, now))
        return _Occasion(self.planner.digest(known), step_start(self.site, now), plan_ids, silent, self.is_obeyed)

    def _is_due(self, occasion: _Occasion, now: pd.Timestamp) -> bool:
        if self.sources.has_news and not troubles.stale(self.reports.known, now):
            return True
        if self._tried and self._tried[0] == occasion:
            return bool(self.failure) and time.monotonic() > self._tried[1] + _RETRY_S
        if self.failure or occasion.facts != (self.last.facts if self.last else ""):
            return True
        in_force = self._in_force(now)
        if in_force is None:  # a site that has only just started waits for its daily plan
            return bool(self.reports.state or self.site.example_date)
        if self.reports.outages and in_force is not self.last:  # the daily plan may count on those engines
            return True
        if self.reports.state is None or troubles.stale(self.reports.known, now):
            return False
        if self.last and self.last.issued_at >= occasion.step:
            # A daily plan is new, a level is stale or control has changed hands, unless the loop has just restarted.
            return self._tried is not None
        return now >= occasion.step + _STATE_GRACE

    def _replan(self, now: pd.Timestamp) -> None:
        try:
            outcome = self._replanned(self.reports.known, now)
        except InputError:  # a new site may have nothing to plan from until its first forecast has come
            if self.last or self.failure or not self.sources.wait_for_news():
                raise
            outcome = self._replanned(self.reports.known, now)
        self._issue(*outcome, now)

    def _replanned(self, known: Known, now: pd.Timestamp) -> tuple[Issued, Replan]:
        return self.planner.replanned(known, now, self._orders, is_obeyed=self.is_obeyed)

    def _issue(self, issued: Issued, result: Replan | None, now: pd.Timestamp) -> None:
        number = self.reports.journal.keep_replan(issued.to_record())
        now = max(now, self.reports.clock()) if self.reports.clock else now  # nobody could obey it any sooner
        with self.reports.writing:
            runs = self._orders.runs.revised(self.site, issued.setpoints, now) if self.is_obeyed else OrderedRuns()
            self.before = self._in_force(now)
            self._orders = Orders(replace(issued, number=number), result, runs, were_only_shown=not self.is_obeyed)

    def _mend_journal(self) -> None:
        if self.reports.journal.damage:
            with self.reports.writing, suppress(OSError):  # the alarm stays, and the next refresh tries again
                self.reports.journal.rebuild()
                self.reports.keep_again()
                self._tried = None

    def _forget_the_future(self) -> None:
        """Drop the state and the replan that a clock which was ahead has left behind."""
        if self.reports.clock is None:
            return
        with self.reports.writing:
            issued_at = self.last.issued_at if self.last else None
            latest = max(filter(None, [self.reports.measured_at, issued_at]), default=None)
            if latest and latest > (now := self.reports.clock()) + CLOCK_SLACK:
                self.reports.known = self.reports.known.after_clock_went_back(now, latest)
                self.before, self._orders, self._entry = None, Orders(None, None, OrderedRuns()), None
                self.alarms.raise_(*troubles.clock_went_back(self.site, latest))
                with suppress(OSError):
                    self.reports.keep_again()


def _cause_of(error: Exception, *, with_traceback: bool = True) -> str:
    """An error in one line. One that was not foreseen also leaves its traceback in the log."""
    words = " ".join(str(error).split())
    if isinstance(error, MgmodelError | OSError):
        return words
    if with_traceback:
        traceback.print_exception(error)
    return f"{type(error).__name__}: {words}".rstrip(": ")
