"""Trying a plan's orders on scenarios that the optimiser did not see."""

from dataclasses import replace

import numpy as np

from mgmodel.plan.assemble import true_quadratics
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plan.plan import Plan, likeliest_orders
from mgmodel.problem import Orders, Problem
from mgmodel.solving.agreement import firm_part
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate
from mgmodel.solving.dispatch import dispatch
from mgmodel.solving.safe_plan import has_soft_limits, hoping_to_serve_all
from mgmodel.solving.search import Search
from mgmodel.solving.short_notice import has_short_notice
from mgmodel.solving.sketch import sketch_orders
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
    orders = likeliest_orders(plan)
    if not has_short_notice(trial):
        return dispatch(trial.with_limits_lifted(), orders, gap, budget)
    held = firm_part(trial, orders)
    rough = trial.with_terms(options=replace(trial.options, gap=gap), held_orders=held)
    count = trial.scenarios.shape[0]
    found = budget.map(lambda row: _own_orders(rough.only([row]), budget.share(among=count)), range(count))
    orders = {
        column: orders[column] if firm == len(orders[column]) else np.array([own[column] for own in found])
        for column, firm in trial.firm_steps.items()
    }
    return dispatch(trial.with_limits_lifted(), orders, gap, budget)


def _own_orders(problem: Problem, budget: Budget) -> Orders:
    orders = sketch_orders(hoping_to_serve_all(problem), budget)
    may_miss_demand = has_soft_limits(problem) and not problem.site.last_resort.demand_first
    if orders is None or may_miss_demand or any((order % 1).any() for order in orders.values()):
        search = Search(problem)
        search.find_plan(budget)
        return search.plan.orders
    return orders
