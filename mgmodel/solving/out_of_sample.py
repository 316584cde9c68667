"""Trying a plan's orders on scenarios that the optimiser did not see."""

from dataclasses import replace

import numpy as np

from mgmodel.plan.assemble import true_quadratics
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.dispatch import dispatch
from mgmodel.timeseries.scenarios import Scenarios


def try_orders(problem: Problem, orders: Orders, unseen: Scenarios) -> dict[str, float]:
    """Each scenario is dispatched with foresight of itself, and no emergency start, as in the plan's own scenarios."""
    trial = replace(problem, scenarios=unseen)
    outcome = dispatch(trial, orders, max(problem.options.gap, 0.005), Budget.starting_now(problem.options))
    costs = np.sum(list((outcome.cost_parts | true_quadratics(trial, outcome.results)).values()), axis=0)
    unserved_kwh = unseen.step_h * outcome.results["unserved_kw"][:, : problem.day_steps].sum(axis=1)
    return {
        "scenarios": len(costs),
        "expected_cost": float(costs.mean()),
        "standard_error": float(costs.std(ddof=1) / np.sqrt(len(costs))) if len(costs) > 1 else 0.0,
        "worst_cost": float(costs.max()),
        "unserved_probability": float((unserved_kwh > NEGLIGIBLE_KWH).mean()),
        "unserved_kwh": float(unserved_kwh.mean()),
    }
