"""The operator's page: what is wrong, what to do now and next, today and tomorrow, the forms, and the past days."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from urllib.parse import unquote

import pandas as pd
from starlette.requests import Request
from starlette.responses import Response

from flows.service.devices.plant_link import PlantLink
from flows.service.loop.replanner import Loop
from flows.service.loop.standing import Standing
from flows.service.web.comparison import compared_days
from flows.service.web.dark_hours import dark_hours, unserved_steps
from flows.service.web.gate import Keys
from flows.service.web.gauges import gauges
from flows.service.web.instructions import age_text, changed_lines, present_lines, switchings, when
from flows.service.web.past_days import SHOWN_DAYS, past_days
from flows.service.web.rendering import Pages
from flows.service.web.two_days import two_day_charts
from mgmodel.phrases import phrase
from mgmodel.plant.step_start import step_start
from tasks.live.journal import JournalError

NAME_COOKIE = "mgmodel_operator"
_SHOWN_ORDERS = 6
_COMPARED_ON_THE_PAGE = 2  # days


def remembered_name(request: Request) -> str:
    """The name that was last entered in this browser."""
    return unquote(request.cookies.get(NAME_COOKIE, ""))


@dataclass
class OperatorPage:
    """All that the page is made from."""

    loop: Loop
    devices: PlantLink | None
    pages: Pages
    keys: Keys
    _worked_out: tuple[object, dict[str, Any]] = (None, {})

    def respond(
        self, request: Request, status: int = 200, *, complaint: str = "", has_just_signed_in: bool = False
    ) -> Response:
        """The page as it is now."""
        standing = self.loop.health().standing
        return self.pages.respond(
            request,
            "operator.html",
            status,
            site=self.loop.site,
            standing=standing,
            devices=self.devices,
            last_entry=self.loop.last_entry,
            is_signed_in=has_just_signed_in or self.keys.is_signed_in(request),
            operator=remembered_name(request),
            complaint=complaint,
            when=lambda time: when(pd.Timestamp(time), standing.now or pd.Timestamp.now("UTC"), self.loop.site),
            present=None if standing.now is None else self._present(standing, standing.now),
        )

    def _present(self, standing: Standing, now: pd.Timestamp) -> dict[str, Any]:
        """Each open page asks every few seconds, so this is worked out only on news, and once a minute."""
        occasion = standing.edition, self.loop.reports.known, self.loop.daily.around(now), now.floor("min")
        earlier_occasion, present = self._worked_out
        if occasion != earlier_occasion:
            present = self._work_out(standing, now)
            self._worked_out = occasion, present
        return present

    def _work_out(self, standing: Standing, now: pd.Timestamp) -> dict[str, Any]:
        loop, site, issued = self.loop, self.loop.site, standing.issued
        local_now, daily_plans = now.tz_convert(site.timezone), loop.daily.around(now)
        try:
            measured = loop.reports.journal.means(since=now - pd.Timedelta(days=SHOWN_DAYS))
        except JournalError:  # which has its alarm; the orders must still be shown
            measured = pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
        replan = issued.plan if issued and issued.number else None
        unserved = unserved_steps([replan, *daily_plans] if replan else daily_plans, now)
        return {
            "time": local_now,
            "tomorrow": local_now.date() + timedelta(days=1),
            "measured": age_text(now - measured_at) if (measured_at := loop.reports.measured_at) else None,
            "dark": dark_hours(site, unserved, now),
            "gauges": gauges(loop, now),
            "orders": _orders(loop, standing, now) if issued else None,
            "compared": compared_days(site, measured, local_now.date(), _COMPARED_ON_THE_PAGE),
            "charts": two_day_charts(site, now, daily_plans, replan, measured, unserved["most_kw"]),
            "days": past_days(loop.workspace, site, local_now.date(), measured),
            "outages": _outage_words(loop, now),
        }


def _orders(loop: Loop, standing: Standing, now: pd.Timestamp) -> dict[str, Any]:
    issued, steps, site, state = standing.issued, standing.steps, standing.site, loop.reports.state
    assert issued
    is_recent = state and pd.Timestamp(state.time) >= step_start(site, now)
    running = {name: unit.running for name, unit in state.diesel.items()} if state and is_recent else {}
    warnings = issued.plan.summary["warnings"]
    before = loop.before if issued.number else None
    return {
        "step_end": when(steps["time"].iloc[0] + pd.Timedelta(minutes=site.step_minutes), now, site, is_end=True),
        "lines": present_lines(site, steps.iloc[0].to_dict(), running),
        "coming": switchings(site, steps)[:_SHOWN_ORDERS],
        "warnings": [entry for entry in warnings if not _is_about_dark_hours(entry, standing)],
        "notes": [note for note in issued.notes if note not in [entry["message"] for entry in warnings]],
        "valid_until": when(issued.valid_until, now, site, is_end=True),
        "before": before,
        "changes": changed_lines(site, steps, before.setpoints, now) if before else [],
    }


def _is_about_dark_hours(warning: dict[str, str], standing: Standing) -> bool:
    """The page lists those itself, and leaves out the ones that have passed."""
    consumers = tuple(f"{consumer.name} " for consumer in standing.site.energy_consumers)
    return warning["kind"] == "unserved" and not warning["message"].startswith(consumers)


def _outage_words(loop: Loop, now: pd.Timestamp) -> dict[str, str]:
    periods: dict[str, list[str]] = {}
    for outage in loop.reports.outages:
        if outage.end is None or outage.end > now:
            start = when(pd.Timestamp(outage.start), now, loop.site)
            end = outage.end and when(pd.Timestamp(outage.end), now, loop.site)
            words = phrase(f"from {start} to {end}") if end else phrase(f"from {start}")
            periods.setdefault(outage.engine, []).append(words)
    return {engine: phrase(f"Out of service {'; '.join(words)}") for engine, words in periods.items()}
