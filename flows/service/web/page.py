"""The operator's page."""

from typing import Any

import pandas as pd
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from flows.service.loop.replanner import Loop
from flows.service.loop.standing import Standing
from flows.service.web.instructions import amount, changed_lines, coming_lines, present_lines, unit_of, when
from flows.service.web.past_days import SHOWN_DAYS, past_days
from flows.service.web.two_days import two_day_charts
from mgmodel import __version__
from mgmodel.plant.step_start import step_start

_SHOWN_ORDERS = 6
_templates = Environment(
    loader=ChoiceLoader([PackageLoader("flows.service.web"), PackageLoader("tasks.outputs.report")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(amount=lambda value: "–" if value is None else amount(value), unit=unit_of)


def render(template: str, **values: object) -> str:
    """One of the page's templates, filled in."""
    return _templates.get_template(template).render(version=__version__, **values)


def operator_page(loop: Loop, *, is_signed_in: bool, complaint: str = "") -> str:
    """What to do now and next, today and tomorrow, the forms, and the past days."""
    standing, site = loop.standing(), loop.site
    values: dict[str, Any] = {"clock": "", "orders": None, "charts": [], "days": [], "outages": {}, "measured": None}
    if (now := standing.now) is not None:
        local_now, issued = now.tz_convert(site.timezone), standing.issued
        measured = loop.reports.journal.means(since=now - pd.Timedelta(days=SHOWN_DAYS))
        replan = issued.plan if issued and issued.number else None
        values = {
            "clock": f"{local_now:%A} {local_now.day} {local_now:%B, %H:%M}",
            "measured": _age(now - measured_at) if (measured_at := loop.reports.measured_at) else None,
            "orders": _orders(loop, standing, now) if issued else None,
            "charts": two_day_charts(site, now, loop.daily.around(now), replan, measured),
            "days": past_days(loop.workspace, site, local_now.date(), measured),
            "outages": _outage_words(loop, now),
        }
    return render(
        "operator.html", site=site, standing=standing, is_signed_in=is_signed_in, complaint=complaint, **values
    )


def _orders(loop: Loop, standing: Standing, now: pd.Timestamp) -> dict[str, Any]:
    issued, steps, site, state = standing.issued, standing.steps, standing.site, loop.reports.state
    assert issued
    is_recent = state and pd.Timestamp(state.time) >= step_start(site, now)
    running = {name: unit.running for name, unit in state.diesel.items()} if state and is_recent else {}
    warnings = [entry["message"] for entry in issued.plan.summary["warnings"]]
    before = loop.before if issued.number else None
    return {
        "step_end": when(steps["time"].iloc[0] + pd.Timedelta(minutes=site.step_minutes), now, site, is_end=True),
        "present": present_lines(site, steps.iloc[0].to_dict(), running),
        "coming": coming_lines(site, steps, now)[:_SHOWN_ORDERS],
        "reason": issued.reason,
        "warnings": warnings,
        "notes": [note for note in issued.notes if note not in warnings],
        "origin": f"Replanned at {when(issued.issued_at, now, site)}" if issued.number else "From the daily plan",
        "valid_until": when(issued.valid_until, now, site, is_end=True),
        "before": before
        and (f"the plan of {when(before.issued_at, now, site)}" if before.number else "the daily plan"),
        "changes": changed_lines(site, steps, before.setpoints, now) if before else [],
    }


def _outage_words(loop: Loop, now: pd.Timestamp) -> dict[str, str]:
    words: dict[str, list[str]] = {}
    for outage in loop.reports.outages:
        if outage.end is None or outage.end > now:
            until = f" to {when(pd.Timestamp(outage.end), now, loop.site)}" if outage.end else ""
            since = when(pd.Timestamp(outage.start), now, loop.site)
            words.setdefault(outage.engine, []).append(f"from {since}{until}")
    return {engine: f"Out of service {', and '.join(periods)}" for engine, periods in words.items()}


def _age(age: pd.Timedelta) -> str:
    minutes = age // pd.Timedelta(minutes=1)
    if minutes < 120:
        return f"{minutes} min ago" if minutes else "just now"
    return f"{minutes // 60} h ago" if minutes < 48 * 60 else f"{age.days} days ago"
