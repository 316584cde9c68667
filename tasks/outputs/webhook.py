"""Posting a plan's orders to the site's webhook."""

from typing import Any

from mgmodel.errors import MgmodelError
from mgmodel.plan.orders import order_ranges
from mgmodel.plan.plan import Plan
from tasks.inputs.fetch import client_for
from tasks.inputs.http_client import WebError, load_token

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


def post_orders(plan: Plan) -> dict[str, Any]:
    """The same revision always has the same idempotency key, so a retry or a rerun is harmless."""
    webhook, summary = plan.site.operation.webhook, plan.summary
    assert webhook
    message = {key: summary[key] for key in _FROM_SUMMARY}
    message["orders"] = [
        {"asset": order.asset, "action": order.action, "start": order.start.isoformat(), "end": order.end.isoformat()}
        for order in order_ranges(plan)
    ]
    try:
        token = load_token(webhook.token)
        headers = {"Idempotency-Key": f"{summary['plan_id']}-r{summary['revision']}"}
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        client_for(pause_s=0).request(webhook.url, json=message, headers=headers, token=token)
    except WebError as error:
        raise MgmodelError(f"the plan is published, but its orders could not be posted: {error}") from None
    return message
