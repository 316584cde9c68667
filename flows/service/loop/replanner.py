"""When to replan, and which set-points stand meanwhile."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from flows.service.loop.daily_plans import DailyPlans
from flows.service.loop.known_state import best_known_state
from flows.service.loop.reports import Clock, Reports, wall_clock
from flows.service.loop.sources import Sources
from flows.service.loop.standing import Standing, Status
from mgmodel.control.replan import replan
from mgmodel.plant.step_start import step_start
from mgmodel.site.state import State
from tasks.inputs.site_files import SiteFiles
from tasks.live.issued import Issued, logged_replan
from tasks.live.outages import with_outages
from tasks.runtime.workspace import Workspace

Alert = Callable[[str, str], object]  # takes an outcome, such as stale, and its reason
_RETRY_S = 60
_STATE_GRACE = pd.Timedelta(seconds=10)  # a state that is sent as a step begins should decide that step


class _Occasion(NamedTuple):
    """All that can call for a replan."""

    facts: str
    step: pd.Timestamp
    daily_plans: tuple[str | None, ...]


class Loop:
    """Replans on each new state or outage, and at each step while the state is not stale."""

    def __init__(self, files: SiteFiles, workspace: Workspace, alert: Alert, clock: Clock | None = wall_clock) -> None:
        self.site, self.workspace, self.alert = files.site, workspace, alert
        self.reports, self.daily = Reports(files, workspace, clock), DailyPlans(workspace, files.site)
        self.sources = Sources(files, workspace, self.reports.journal)
        self.last = logged_replan(self.reports.journal)
        self.before = self.last and logged_replan(self.reports.journal, self.last.number - 1)
        self.failure: str | None = None
        self._tried: tuple[_Occasion, float] | None = None
        self._alerted: set[str] = set()
        self._shortfall_told_on: date | None = None
        self.replanning = threading.Lock()

    def run(self, stop: threading.Event) -> None:
        """Look after the set-points until told to stop."""
        while not stop.wait(0.2):
            try:
                self.refresh()
            except Exception as error:  # this thread must outlast a full disk
                self.failure = str(error)
                self._alert_once("failed", self.failure)
                stop.wait(5)

    def take_state(self, state: State, who: str) -> None:
        """Keep a state, which may name only some assets. The next `refresh` replans from it."""
        self.reports.take_state(state, who, self.state_at)

    def refresh(self) -> None:
        """Replan if that is due, and raise the alerts that have become true."""
        with self.replanning:
            if (now := self.reports.now()) is None:
                return
            occasion = self._occasion(now)
            if self._is_due(occasion, now):
                try:
                    self._replan(occasion, now)
                    self.failure = None
                except Exception as error:  # whatever it was, the last good set-points hold
                    self.failure = " ".join(str(error).split()) or type(error).__name__
                self._tried = occasion, time.monotonic()
            self._alert_once("failed", self.failure)
            self._alert_once("stale", self.reports.staleness(now))
            warnings = self.last.plan.summary.get("warnings", []) if self.last else []
            messages = {entry["kind"]: entry["message"] for entry in warnings}
            self._alert_once("unserved", messages.get("unserved"))
            # A small shortfall comes and goes from one replan to the next, so it is told once a day.
            today = now.tz_convert(self.site.timezone).date()
            if "reserve_shortfall" in messages and self._shortfall_told_on != today:
                self._shortfall_told_on = today
                self.alert("reserve_shortfall", messages["reserve_shortfall"])

    def standing(self) -> Standing:
        """The last replan while it is valid, and otherwise the daily plan."""
        now, site = self.reports.now(), with_outages(self.site, self.reports.outages)
        if now is None or not (issued := self._in_force(now)):
            why = f" The last replan failed: {self.failure}" if self.failure else ""
            return Standing(site, now, "none", f"No set-points cover the present.{why}")
        held = "The last good set-points hold." if issued.number else "The daily plan's set-points hold."
        status: Status
        if self.failure:
            status, message = "failed", f"The last replan failed: {self.failure.rstrip('.')}. {held}"
        elif staleness := self.reports.staleness(now):
            status, message = "stale", f"{staleness} {held}"
        elif self.reports.measured_at is None:
            status, message = "unmeasured", "No state has been measured yet, so the levels are only assumed."
        elif issued.facts != self.reports.digest():
            status, message = "updating", "New set-points are being worked out."
        else:
            assert issued.measured_at
            fresh_until = min(issued.measured_at + self.reports.stale_after, issued.valid_until)
            return Standing(site, now, "fresh", "The set-points rest on the newest state.", issued, fresh_until)
        return Standing(site, now, status, message, issued)

    def state_at(self, moment: pd.Timestamp) -> State:
        """The best that is known of the plant at a moment."""
        today = moment.tz_convert(self.site.timezone).date()
        return best_known_state(self.site, moment, self.reports.state, self.last, self.daily.of(today))

    def _in_force(self, now: pd.Timestamp) -> Issued | None:
        for issued in (self.last, self.daily.of(now.tz_convert(self.site.timezone).date())):
            if issued and issued.setpoints["time"].iloc[0] <= now < issued.valid_until:
                return issued
        return None

    def _occasion(self, now: pd.Timestamp) -> _Occasion:
        plan_ids = tuple(plan.summary.get("plan_id") for plan in self.daily.around(now))
        return _Occasion(self.reports.digest(), step_start(self.site, now), plan_ids)

    def _is_due(self, occasion: _Occasion, now: pd.Timestamp) -> bool:
        if self._tried and self._tried[0] == occasion:
            return bool(self.failure) and time.monotonic() > self._tried[1] + _RETRY_S
        if self.failure or occasion.facts != (self.last.facts if self.last else ""):
            return True
        in_force = self._in_force(now)
        if in_force is None:  # a site that has only just started waits for its daily plan
            return bool(self.reports.state or self.site.example_date)
        if self.reports.outages and in_force is not self.last:  # the daily plan may count on those engines
            return True
        if self.reports.state is None or self.reports.staleness(now):
            return False
        if self.last and self.last.issued_at >= occasion.step:
            return self._tried is not None  # only a daily plan is new, unless the loop has just restarted
        return now >= occasion.step + _STATE_GRACE

    def _replan(self, occasion: _Occasion, now: pd.Timestamp) -> None:
        with self.reports.writing:
            facts, measured_at, state = self.reports.digest(), self.reports.measured_at, self.state_at(now)
            site = with_outages(self.site, self.reports.outages)
        if self.reports.clock is not wall_clock:  # a fast clock would outrun the thread that does this
            self.sources.read_if_due(now)
        measurements, forecasts, notes = self.sources.as_of(now)
        result = replan(
            site,
            state,
            measurements,
            forecasts=[(min(at, pd.Timestamp(state.time)), table) for at, table in forecasts],  # all are at hand now
            day_plan=[plan for plan in self.daily.around(now) if plan.summary["mode"] == "two-stage"],
            previous=self.last.setpoints if self.last else None,
        )
        issued = Issued(
            issued_at=now,
            measured_at=measured_at,
            facts=facts,
            setpoints=result.setpoints,
            valid_until=result.valid_until,
            reason=result.reason,
            notes=[*(entry["message"] for entry in result.plan.summary.get("warnings", [])), *notes, *result.notes],
            plan=result.plan,
        )
        number = self.reports.journal.keep_replan(issued.to_record())
        self.before, self.last = self._in_force(now), replace(issued, number=number)

    def _alert_once(self, outcome: str, reason: str | None) -> None:
        """Alert when something becomes true, and not again until it has been false."""
        if not reason:
            self._alerted.discard(outcome)
        elif outcome not in self._alerted:
            self._alerted.add(outcome)
            self.alert(outcome, reason)
