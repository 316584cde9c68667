"""Posting a plan's orders to the site's webhook."""

from datetime import date, timedelta
from typing import Any

import pandas as pd

from mgmodel.errors import MgmodelError
from mgmodel.plan.orders import order_ranges
from mgmodel.plan.plan import Plan
from mgmodel.timeseries.clock import day_start
from tasks.inputs.fetch import client_for
from tasks.inputs.http_client import WebError, load_token
from tasks.outputs.setpoint_steps import from_present_step, json_steps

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
    webhook, summary = plan.site.operation.webhook, plan.summary
    assert webhook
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
        token = load_token(webhook.token)
        headers = {"Idempotency-Key": key}
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        client_for(pause_s=0).request(webhook.url, json=message, headers=headers, token=token)
    except WebError as error:
        raise MgmodelError(f"the plan is published, but its orders could not be posted: {error}") from None
    return message
