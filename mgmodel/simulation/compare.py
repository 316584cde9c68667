"""Totals by policy, and what the replanning loop saves on the best rule."""

from typing import Any

import numpy as np
import pandas as pd

from mgmodel.simulation.names import RULES

_RESAMPLES = 5_000
_BLOCK_DAYS = 4  # weather and stored water tie neighbouring days together


def totals_by_policy(days: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """`days` has the figures of each day and policy. The others also get what the two-stage plan saves on them."""
    costs = days.pivot(index="day", columns="policy", values="cost")
    summary = {}
    for policy in days["policy"].unique():
        sums = days[days["policy"] == policy].drop(columns=["day", "policy"]).astype(float).sum(min_count=1)
        generated_kwh = sums["renewable_kwh"] + sums["diesel_kwh"]
        summary[policy] = {name: None if np.isnan(value) else float(value) for name, value in sums.items()}
        summary[policy]["renewable_share"] = float(sums["renewable_kwh"] / generated_kwh) if generated_kwh else 0.0
        if policy != "two-stage" and "two-stage" in costs:
            summary[policy] |= saving(costs["two-stage"].to_numpy(), costs[policy].to_numpy())
    return summary


def answer(days: pd.DataFrame, totals: dict[str, dict[str, Any]]) -> dict[str, Any] | None:
    """What our best way of running the plant saves on the best rule. None unless both were run."""
    ours = next((policy for policy in ("rolling", "two-stage") if policy in totals), None)
    rules = [policy for policy in RULES if policy in totals]
    if ours is None or not rules:
        return None
    rule = min(rules, key=lambda policy: round(totals[policy]["cost"], 2))
    costs = days.pivot(index="day", columns="policy", values="cost")
    found = {"policy": ours, "best_rule": rule, **saving(costs[ours].to_numpy(), costs[rule].to_numpy())}
    for name in ("fuel_l", "diesel_kwh", "emergency_starts", "unserved_kwh"):
        found[f"{name}_saved"] = None if totals[ours][name] is None else totals[rule][name] - totals[ours][name]
    lead = totals[rule]["cost"] - totals["perfect-foresight"]["cost"] if "perfect-foresight" in totals else None
    found["foresight_lead"] = lead
    found["share_of_foresight_lead"] = found["saving"] / lead if lead and lead > 0.005 else None
    return found


def saving(ours: np.ndarray, baseline: np.ndarray) -> dict[str, Any]:
    """The saving, and its 95 % interval by a circular block bootstrap over days."""
    count, rng, scale = len(ours), np.random.default_rng(0), abs(float(baseline.sum()))
    starts = rng.integers(count, size=(_RESAMPLES, -(-count // _BLOCK_DAYS), 1))
    resampled = ((starts + np.arange(_BLOCK_DAYS)) % count).reshape(_RESAMPLES, -1)[:, :count]
    interval = np.quantile((baseline - ours)[resampled].sum(axis=1), [0.025, 0.975])
    return {
        "saving": float((baseline - ours).sum()),
        "saving_share": float((baseline - ours).sum() / scale) if scale else None,
        "saving_interval": interval.tolist() if count >= 2 * _BLOCK_DAYS else None,
    }
