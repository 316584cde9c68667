"""Keeping the loop's own alarms up to date, and passing on the news of all alarms."""

import threading
import time
from collections.abc import Callable
from datetime import date

import pandas as pd

from flows.service.loop import troubles
from flows.service.loop.reports import Reports, wall_clock
from mgmodel.errors import MgmodelError
from tasks.live.alarms import AlarmChange, Alarms, Channel
from tasks.live.issued import Issued
from tasks.outputs.webhook import post_alarm

Alert = Callable[[str, str], object]  # takes an outcome, such as stale, and its reason
_GLANCE_EVERY_S, _WHOLE_CHECK_EVERY_S = 10, 3600
_WEBHOOK_EVERY_S, _WEBHOOK_RETRY_S = 2, 60


class Watch:
    """`alert` makes a Prefect event. The webhook hears nothing of a plant that sets its own clock."""

    def __init__(self, reports: Reports, alert: Alert) -> None:
        self.reports, self.site, self._alert = reports, reports.site, alert
        channels: list[Channel] = ["events"]
        if self.site.operation.mqtt:
            channels.append("mqtt")
        if self.site.operation.webhook and reports.clock:
            channels.append("webhook")
        self.alarms = Alarms(reports.journal.path.with_name("alarms.json"), self.site.name, self._local_now, channels)
        self._shortfall_told_on: date | None = None
        reports.journal.look_for_damage(thoroughly=True)
        self._glanced_s = self._checked_s = time.monotonic()

    def look(self, now: pd.Timestamp | None, replan: Issued | None, failure: str | None) -> None:
        """Raise what has become true, and clear what no longer is. `replan` is the one in force."""
        alarms = self.alarms
        alarms.update(["failed"], [troubles.failed(failure)] if failure else [])
        self.look_at_reports()
        if now is not None:
            alarms.update(["meter"], replan.meter_troubles if replan else [])
            alarms.update(["unserved"], troubles.unserved(replan))
        self._look_at_journal_if_due()
        alarms.clear_orphans()
        alarms.send_news("events", self._announce)
        # A small shortfall comes and goes from one replan to the next, so it is no alarm, and is told once a day.
        today = self._local_now().date()
        if (shortfalls := troubles.warnings_of(replan, "reserve_shortfall")) and self._shortfall_told_on != today:
            self._shortfall_told_on = today
            self._alert("reserve_shortfall", shortfalls[-1])

    def look_at_reports(self) -> None:
        """The alarms that need no replan."""
        with self.reports.writing:
            known, alarms = self.reports.known, self.alarms
            if (now := self.reports.now()) is None:
                return
            stale = troubles.stale(known, now)
            alarms.update(["stale"], [stale] if stale else [])
            if not stale:  # one lost link should not raise an alarm for each store as well
                alarms.update(["stale_level"], troubles.silent_levels(known, now))
            alarms.update(["tripped", "not_started"], troubles.engine_faults(known))
            alarms.update(["refused_readings", "silent_meter"], self.reports.postings.troubles(known, now))

    def look_at_journal(self) -> None:
        """Try the journal now, so that its alarm does not wait for the next report."""
        self.reports.journal.look_for_damage()
        self.alarms.update(["journal"], troubles.journal_faults(self.reports.journal))

    def keep_webhook_told(self, stop: threading.Event) -> None:
        """Post the news of alarms until told to stop. What cannot be posted is tried again."""
        has_failed = False
        while self.site.operation.webhook and not stop.wait(_WEBHOOK_EVERY_S):
            try:
                self.alarms.send_news("webhook", lambda news: post_alarm(self.site, news.model_dump(mode="json")))
                has_failed = False
            except MgmodelError as error:
                if not has_failed:
                    print(f"! An alarm could not be posted, and is tried again each minute: {error}", flush=True)
                has_failed = True
                stop.wait(_WEBHOOK_RETRY_S)

    def _look_at_journal_if_due(self) -> None:
        journal, now_s = self.reports.journal, time.monotonic()
        if now_s > self._checked_s + _WHOLE_CHECK_EVERY_S:
            self._checked_s = now_s
            journal.look_for_damage(thoroughly=True)
        elif now_s > self._glanced_s + _GLANCE_EVERY_S:
            self._glanced_s = now_s
            journal.look_for_damage()
        self.alarms.update(["journal"], troubles.journal_faults(journal))

    def _announce(self, change: AlarmChange) -> None:
        alarm = change.alarm
        if change.event == "alarm_raised":
            self._alert(alarm.kind, f"{alarm.message} {alarm.advice}")
        else:
            self._alert(f"{alarm.kind}_cleared", f"This no longer holds: {alarm.message}")

    def _local_now(self) -> pd.Timestamp:
        return (self.reports.now() or wall_clock()).tz_convert(self.site.timezone)
