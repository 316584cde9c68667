"""Totals by policy, and what replanning saves: on the best rule, and on the way in which the plant is run today."""

from typing import Any

import numpy as np
import pandas as pd

from mgmodel.simulation.names import RULES

# Every policy has these, even if a log leaves one unknown.
_FIGURES = ("fuel_l", "diesel_kwh", "renewable_kwh", "engine_h", "fuel_cost", "stored_value", "drawn_kwh")
_WORTH_REPLANNING = 0.02  # of the cost under the best thresholds
_RESAMPLES = 5_000
_BLOCK_DAYS = 4  # weather and stored water tie neighbouring days together


def totals_by_policy(days: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """`days` has the figures of each day and policy. The others also get what the two-stage plan saves on them."""
    costs = days.pivot(index="day", columns="policy", values="cost")
    days = days.reindex(columns=list(dict.fromkeys([*days, *_FIGURES])))
    summary = {}
    for policy in days["policy"].unique():
        sums = days[days["policy"] == policy].drop(columns=["day", "policy"]).astype(float).sum(min_count=1)
        generated_kwh = sums["renewable_kwh"] + sums["diesel_kwh"]
        summary[policy] = {name: None if np.isnan(value) else float(value) for name, value in sums.items()}
        share = float(sums["renewable_kwh"] / generated_kwh) if generated_kwh else 0.0
        summary[policy]["renewable_share"] = None if np.isnan(share) else share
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


def comparison(
    days: pd.DataFrame, thresholds: dict[str, Any] | None, *, trusts_log: bool = True
) -> dict[str, Any] | None:
    """What our best way of running the plant saves on today's: the log, or else the present settings, or else a rule.

    `thresholds` are the best ones, if they were run. `split` then parts the saving into theirs and the further one, and
    `unseen` does so for the days that had no part in their choice.
    """
    totals = totals_by_policy(days)
    ours = next((policy for policy in ("rolling", "two-stage", "thresholds") if policy in totals), None)
    todays = [policy for policy in ("recorded",) if trusts_log] + ["thresholds-present"]
    rules = sorted((rule for rule in RULES if rule in totals and rule != ours), key=lambda rule: totals[rule]["cost"])
    baseline = next((policy for policy in [*todays, *rules] if policy in totals), None)
    if ours is None or baseline is None:
        return None
    found = {"policy": ours, "baseline": baseline, **saved(totals, baseline, ours)}
    if thresholds:
        unseen = days[days["day"] > thresholds["chosen_until"]]
        found["split"] = _split(days, baseline if baseline in todays else None, ours)
        found["unseen"] = _split(unseen, baseline if baseline in todays else None, ours) if len(unseen) else None
        further = (found["unseen"] or found["split"])["further"]
        found["thresholds_suffice"] = further and (further["cost_share"] or 0.0) < _WORTH_REPLANNING
    return found


def saved(totals: dict[str, dict[str, Any]], baseline: str, policy: str, *, fuel_only: bool = False) -> dict[str, Any]:
    """How much less of each figure a policy has than a baseline. Against a log of litres, only fuel has a cost."""
    before, after = totals[baseline], totals[policy]
    fuel_only = fuel_only or before["diesel_kwh"] is None
    found: dict[str, Any] = {"fuel_only": fuel_only}
    for name in ("cost", *(name for name in _FIGURES if name != "renewable_kwh")):
        source = "fuel_cost" if name == "cost" and fuel_only else name
        is_known = before[source] is not None and after[source] is not None
        found[f"{name}_saved"] = before[source] - after[source] if is_known else None
        if name in ("cost", "fuel_l", "engine_h"):
            found[f"{name}_share"] = (
                found[f"{name}_saved"] / abs(before[source]) if is_known and before[source] else None
            )
    return found


def _split(days: pd.DataFrame, baseline: str | None, ours: str) -> dict[str, Any]:
    totals = totals_by_policy(days)
    by_thresholds = saved(totals, baseline, "thresholds") if baseline else None
    fuel_only = bool(by_thresholds and by_thresholds["fuel_only"])
    return {
        "first_day": days["day"].min(),
        "days": days["day"].nunique(),
        "policies": totals,
        "thresholds": by_thresholds,
        "further": saved(totals, "thresholds", ours, fuel_only=fuel_only) if ours != "thresholds" else None,
    }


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
