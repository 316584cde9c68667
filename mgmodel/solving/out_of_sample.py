"""Trying a plan's orders on scenarios that the optimiser did not see."""

from dataclasses import replace

import numpy as np

from mgmodel.plan.assemble import true_quadratics
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plan.plan import Plan
from mgmodel.problem import Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate, joined
from mgmodel.solving.dispatch import dispatch
from mgmodel.solving.search import Search
from mgmodel.solving.short_notice import firm_part, has_short_notice
from mgmodel.timeseries.scenarios import Scenarios

_LOOSER = 4  # than the plan's own gap, which is far finer than the trial's standard error


def try_orders(problem: Problem, plan: Plan, unseen: Scenarios) -> dict[str, float]:
    """Each scenario is dispatched with foresight of itself, as the plan's own are, under the plan's firm orders."""
    trial = replace(problem, scenarios=unseen, targets_yield=plan.summary["targets_yield"])
    outcome = under_orders_of(plan, trial)
    costs = np.sum(list((outcome.cost_parts | true_quadratics(trial, outcome.results)).values()), axis=0)
    unserved_kwh = (outcome.results["unserved_kw"] * problem.step_hours)[:, : problem.day_steps].sum(axis=1)
    return {
        "scenarios": len(costs),
        "expected_cost": float(costs.mean()),
        "standard_error": float(costs.std(ddof=1) / np.sqrt(len(costs))) if len(costs) > 1 else 0.0,
        "worst_cost": float(costs.max()),
        "unserved_probability": float((unserved_kwh > NEGLIGIBLE_KWH).mean()),
        "unserved_kwh": float(unserved_kwh.mean()),
    }


def under_orders_of(plan: Plan, trial: Problem) -> Candidate:
    """Other scenarios under a plan's firm orders. Orders with a short notice are found anew for each."""
    budget, gap = Budget.starting_now(trial.options), max(_LOOSER * trial.options.gap, 0.005)
    orders = {column: plan.values(column)[plan.scenarios.probabilities.argmax()] for column in trial.order_columns}
    if not has_short_notice(trial):
        return dispatch(trial.with_limits_lifted(), orders, gap, budget)
    held = firm_part(trial, orders)
    rough = replace(trial, options=replace(trial.options, gap=gap), held_orders=held)
    searches = [Search(rough.only([row])) for row in range(trial.scenarios.shape[0])]
    budget.map(lambda search: search.find_plan(budget.share(among=len(searches))), searches)
    return joined(trial, [search.plan for search in searches])
