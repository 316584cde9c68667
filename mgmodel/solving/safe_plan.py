"""The plan that every search starts from: enough engines for the demand and the reserve, whatever the weather.

Under `demand_first` it also settles how much demand the plant cannot serve, which no later plan may exceed.
"""

from dataclasses import replace

import numpy as np

from mgmodel.milp.assembly import build, build_orders
from mgmodel.plant.diesel_costs import best_cost_per_kwh
from mgmodel.plant.renewable_power import available_kw
from mgmodel.problem import Orders, Problem
from mgmodel.site.policy import Requirement, Reserve
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import NOISE_KWH, Candidate
from mgmodel.solving.dispatch import ROUGH, dispatch
from mgmodel.solving.mathopt import run_solver
from mgmodel.solving.rounding import nearest_orders


def hoping_to_serve_all(problem: Problem) -> Problem:
    """The problem as it stands if all demand can be served, which is the usual case."""
    if not problem.site.last_resort.demand_first:
        return problem
    return replace(problem, unavoidable_kwh=np.zeros(problem.scenarios.shape[0]))


def safe_plan(problem: Problem, budget: Budget) -> Candidate:
    """A plan that is quick to make. Its `problem` says what demand is unavoidably lost, and whether targets yield."""
    problem = replace(problem, unavoidable_kwh=None)
    plan = dispatch(problem, enough_engines(problem), ROUGH, budget)
    if not problem.site.last_resort.demand_first:
        return plan
    plan = _serving_most(plan, budget.share(0.3))
    has_firm_target = any(store.end.target and store.end.miss_cost_per_kwh is None for store in problem.site.storage)
    if has_firm_target and plan.unserved_kwh.max() > NOISE_KWH:
        yielding = dispatch(replace(problem, targets_yield=True), plan.orders, ROUGH, budget)
        plan = _less_unserved(plan, _serving_most(yielding, budget.share(0.3)))
    unavoidable_kwh = np.where(plan.unserved_kwh > NOISE_KWH, plan.unserved_kwh + NOISE_KWH, 0)
    return replace(plan, problem=replace(plan.problem, unavoidable_kwh=unavoidable_kwh))


def enough_engines(problem: Problem) -> Orders:
    """In each step the cheapest engines that cover the worst scenario and its reserve, without help from the stores."""
    site, scenarios = problem.site, problem.scenarios
    reserve = site.reserve or Reserve()
    up = reserve.up or Requirement()
    load_kw = sum(scenarios.series[column] for column in site.demand_columns)
    green_kw = sum(available_kw(site, scenarios).values(), np.zeros(scenarios.shape))
    shifted_kw = sum(consumer.energy_kwh for consumer in site.energy_consumers) / 24
    net_kw = (load_kw + shifted_kw - green_kw).max(axis=0)
    margin_kw = (up.fixed_kw + up.demand_share * load_kw + up.renewable_share * np.minimum(green_kw, load_kw)).max(
        axis=0
    )

    allowed = build_orders(problem)
    wanted = {f"{consumer.name}_connected": np.ones(len(net_kw)) for consumer in site.sheddable}
    running_kw, largest_kw = np.zeros(len(net_kw)), np.zeros(len(net_kw))
    for unit in sorted(site.diesel, key=best_cost_per_kwh):
        column = f"{unit.name}_on"
        is_short = running_kw < np.maximum(net_kw, 0) + np.maximum(margin_kw, largest_kw * reserve.largest_unit)
        on = is_short & (allowed.program.upper[allowed.results[column].columns[0, :, 0]] > 0)
        running_kw, largest_kw = running_kw + on * unit.max_kw, np.maximum(largest_kw, on * unit.max_kw)
        wanted[column] = on.astype(float)
    return nearest_orders(problem, wanted, erring_on=True)


def _serving_most(plan: Candidate, budget: Budget) -> Candidate:
    """While demand goes unserved: first every engine, and then the solver's search for the orders that serve most."""
    problem = plan.problem
    if plan.unserved_kwh.max() <= NOISE_KWH:
        return plan
    everything = dict.fromkeys(problem.order_columns, np.ones(len(problem.scenarios.times)))
    plan = _less_unserved(plan, dispatch(problem, nearest_orders(problem, everything), 0.01, budget))
    if plan.unserved_kwh.max() <= NOISE_KWH or not problem.order_columns:
        return plan
    milp = build(problem, cuts=False)
    program = milp.program.minimising(problem.scenarios.probabilities[:, None] * milp.results["unserved_kw"])
    outcome = run_solver(
        program, problem.options.solver, gap=1e-4, time_limit_s=budget.left_s, hint=plan.integers(milp), light=True
    )
    if outcome.solution is None:
        return plan
    return _less_unserved(plan, dispatch(problem, milp.orders(outcome.solution), 0.01, budget))


def _less_unserved(plan: Candidate, other: Candidate) -> Candidate:
    saved_kwh = plan.problem.scenarios.probabilities @ (plan.unserved_kwh - other.unserved_kwh)
    return other if saved_kwh > 0 and (plan.unserved_kwh - other.unserved_kwh).max() > NOISE_KWH else plan
