"""Posting a plan's orders, and the loop's alarms, to the site's webhook."""

from datetime import date, timedelta
from typing import Any

import pandas as pd

from mgmodel.errors import MgmodelError
from mgmodel.plan.orders import order_ranges
from mgmodel.plan.plan import Plan
from mgmodel.site import Site
from mgmodel.timeseries.clock import day_start
from tasks.inputs.acquire.fetch import client_for
from tasks.inputs.acquire.http_client import WebError, load_token
from tasks.outputs.setpoint_steps import from_present_step, json_steps

_CONTENT_REFUSED = (400, 415, 422)
_FROM_SUMMARY = (
    "format_version",
    "site",
    "day",
    "start",
    "revision",
    "plan_id",
    "status",
    "mode",
    "gap",
    "basis",
    "currency",
    "expected_cost",
    "degradation",
    "warnings",
)


def has_passed(plan: Plan) -> bool:
    """Whether the plan's day is over."""
    next_day = date.fromisoformat(plan.summary["day"]) + timedelta(days=1)
    return day_start(next_day, plan.site.timezone) <= _next_minute()


def _next_minute() -> pd.Timestamp:
    return pd.Timestamp.now("UTC").ceil("min")


def json_orders(plan: Plan, since: pd.Timestamp | None = None) -> list[dict[str, str]]:
    """The ranges of time in which an engine runs or a consumer is disconnected, cut off before `since`."""
    since = (since or plan.scenarios.times[0]).tz_convert(plan.site.timezone)
    return [
        {
            "asset": order.asset,
            "action": order.action,
            "start": max(order.start, since).isoformat(),
            "end": order.end.isoformat(),
        }
        for order in order_ranges(plan)
        if order.end > since
    ]


def post_orders(plan: Plan) -> dict[str, Any]:
    """Post the plan; of a day that has begun, what is left of it. A message's idempotency key never changes."""
    summary = plan.summary
    message = {key: summary[key] for key in _FROM_SUMMARY}
    key, since = f"{summary['plan_id']}-r{summary['revision']}", plan.scenarios.times[0]
    if since < _next_minute() and not has_passed(plan):
        since = _next_minute()
        key += f"-from-{since:%H%M}"
    message["orders"] = json_orders(plan, since)
    message["valid_until"] = plan.valid_until.isoformat()
    message["step_minutes"] = plan.site.step_minutes
    message["setpoints"] = json_steps(from_present_step(plan.setpoints, plan.site, since), plan.site)
    try:
        _post(plan.site, message, key)
    except WebError as error:
        raise MgmodelError(f"the plan is published, but its orders could not be posted: {error}") from None
    return message


def post_alarm(site: Site, news: dict[str, Any]) -> None:
    """Post that an alarm was raised or cleared. A receiver that takes only plans may refuse it for good."""
    try:
        _post(site, news, news["id"])
    except WebError as error:
        if error.status not in _CONTENT_REFUSED:
            raise
        print(f"! The webhook refuses an alarm, which is not sent again: {error}", flush=True)


def _post(site: Site, message: dict[str, Any], idempotency_key: str) -> None:
    webhook = site.operation.webhook
    assert webhook
    token = load_token(webhook.token)
    headers = {"Idempotency-Key": idempotency_key} | ({"Authorization": f"Bearer {token}"} if token else {})
    client_for(pause_s=0).request(webhook.url, json=message, headers=headers, token=token)
