"""The orders of earlier plans that a replan may no longer change."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mgmodel.control.equipment import ordered_assets
from mgmodel.control.orders import Policy
from mgmodel.control.values.fleets import FREE
from mgmodel.errors import InputError
from mgmodel.plan.plan import Plan
from mgmodel.site import Site

_LATE_SHARE = 0.1  # a replan in this first part of a step still counts as made at the step's start


def order_columns(site: Site) -> list[str]:
    """The columns of the orders: each engine's, and then each sheddable consumer's."""
    return [*(f"{unit.name}_on" for unit in site.diesel), *(f"{user.name}_connected" for user in site.sheddable)]


def keep_daily_orders(policy: Policy, first: int, plans: Sequence[Plan]) -> list[str]:
    """Fix the orders of what has no `notice_h`. Later plans come first. Returns a note if none covers now."""
    site = policy.equipment.site
    assets = ordered_assets(site)
    is_daily = np.array([asset.notice_h is None for asset in assets], dtype=bool)
    for plan in plans:
        if plan.summary["mode"] != "two-stage":
            raise InputError("a per-scenario plan has no orders that a replan could keep")
        orders = _on_timeline(policy, plan.orders, plan.scenarios.step_minutes)
        policy.fixed[:] = np.where(is_daily & (orders != FREE), orders, policy.fixed)
    free = [asset.name for asset, bare in zip(assets, is_daily & (policy.fixed[first] == FREE), strict=True) if bare]
    if not free:
        return []
    return [f"No daily plan fixes the orders of {', '.join(free)}, so they are made with one step's notice."]


def keep_due_orders(policy: Policy, first: int, setpoints: pd.DataFrame, now: pd.Timestamp) -> None:
    """Fix those orders of the last replan whose notice has passed. The ones that fall due just now are still free."""
    if "time" not in setpoints:
        raise InputError("the previous replan's set-points have no column `time`")
    step_minutes, start = policy.equipment.site.step_minutes, policy.timeline.times[first]
    orders = _on_timeline(policy, setpoints, step_minutes)
    is_late = now - start > _LATE_SHARE * pd.Timedelta(minutes=step_minutes)
    is_decided = is_late or pd.to_datetime(setpoints["time"], utc=True).min() >= start
    leads = np.arange(len(orders))[:, None] - first
    passed = (leads >= 0) & (leads < policy.notice_steps - (not is_decided)) & (policy.fixed == FREE)
    policy.fixed[passed] = orders[passed]


def _on_timeline(policy: Policy, table: pd.DataFrame, step_minutes: int) -> np.ndarray:
    """A table's orders in each step of the policy's timeline, and FREE where it has none."""
    orders = table.set_index(pd.to_datetime(table["time"], utc=True).dt.as_unit("us")).sort_index()
    orders = orders.reindex(columns=order_columns(policy.equipment.site))
    within = pd.Timedelta(minutes=step_minutes) - pd.Timedelta(seconds=1)
    orders = orders.reindex(policy.timeline.times.as_unit("us"), method="ffill", tolerance=within)
    return orders.astype(float).fillna(FREE).to_numpy(dtype=np.int8)
