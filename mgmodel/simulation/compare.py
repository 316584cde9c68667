"""Totals by policy, intervals on their differences, and the skill of the scenarios."""

from typing import Any

import numpy as np
import pandas as pd

from mgmodel.scenarios.draw import draw, learned_columns
from mgmodel.scenarios.scores import coverage, crps
from mgmodel.simulation.policies import POLICIES, Day
from mgmodel.site import Site

_RESAMPLES = 5_000
_BLOCK_DAYS = 4  # weather and stored water tie neighbouring days together


def totals_by_policy(days: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """`days` has the figures of each day and policy. Each baseline also gets what the two-stage plan saves on it."""
    costs = days.pivot(index="day", columns="policy", values="cost")
    summary = {}
    for policy in POLICIES:
        sums = days[days["policy"] == policy].drop(columns=["day", "policy"]).astype(float).sum(min_count=1)
        generated_kwh = sums["renewable_kwh"] + sums["diesel_kwh"]
        summary[policy] = {name: None if np.isnan(value) else float(value) for name, value in sums.items()}
        summary[policy]["renewable_share"] = float(sums["renewable_kwh"] / generated_kwh) if generated_kwh else 0.0
        if policy != "two-stage":
            summary[policy] |= saving(costs["two-stage"].to_numpy(), costs[policy].to_numpy())
    return summary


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


def scenario_skill(site: Site, today: Day) -> list[dict[str, Any]]:
    """Sums of the coverage of 80 % intervals and of CRPS, for learned and for Gaussian errors."""
    rows = []
    for errors in ("learned", "gaussian"):
        variant = site.model_copy(update={"uncertainty": site.uncertainty.model_copy(update={"errors": errors})})
        draws = draw(variant, today.forecast)
        for column in learned_columns(variant, today.forecast) if errors == "learned" else draws.series:
            actual = today.actual[column].to_numpy()
            # Night is no test of a solar forecast, and a daily profile is no forecast at all.
            counts = (
                (actual > 0)
                if column == "irradiance_w_m2"
                else np.full(len(actual), column not in site.inputs.daily_profiles)
            )
            values = draws.series[column][:, : len(actual)][:, counts]
            if counts.any():
                scores = {
                    "covered": float(coverage(values, actual[counts]).sum()),
                    "crps": float(crps(values, actual[counts]).sum()),
                }
                rows.append({"series": column, "errors": errors, "steps": int(counts.sum()), **scores})
    return rows


def skill_summary(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    sums = (
        pd.DataFrame(rows, columns=["series", "errors", "steps", "covered", "crps"]).groupby(["series", "errors"]).sum()
    )
    means = sums.assign(coverage=sums["covered"] / sums["steps"], crps=sums["crps"] / sums["steps"]).drop(
        columns="covered"
    )
    return means.reset_index().to_dict("records")
