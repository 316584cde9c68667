"""The plan that every search starts from: enough engines for the demand and the reserve, whatever the weather.

Under `demand_first` it also settles how much demand the plant cannot serve, which no later plan may exceed. And
it settles how far quiet hours and continuous ratings must give way to the demand.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mgmodel.milp.algebra import total
from mgmodel.milp.assembly import build
from mgmodel.milp.commitment import quiet_running_h
from mgmodel.plant.diesel_costs import best_cost_per_kwh
from mgmodel.plant.reserve import required_up_kw
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import NOISE_KWH, Candidate, solve_powers
from mgmodel.solving.dispatch import ROUGH, dispatch
from mgmodel.solving.mathopt import InfeasibleError, run_solver
from mgmodel.solving.rounding import nearest_orders


def hoping_to_serve_all(problem: Problem) -> Problem:
    """The problem as it stands if all demand can be served, which is the usual case."""
    if not problem.site.last_resort.demand_first:
        return problem
    return problem.with_terms(unavoidable_kwh=np.zeros(problem.scenarios.shape[0]))


def has_soft_limits(problem: Problem) -> bool:
    """Whether the site has limits that give way to the demand."""
    return any(unit.quiet_hours or unit.continuous_kw for unit in problem.site.diesel)


def safe_plan(problem: Problem, budget: Budget) -> Candidate:
    """A plan that is quick to make. Its `problem` says what demand is unavoidably lost, and which limits yield."""
    problem = problem.with_terms(unavoidable_kwh=None, unavoidable_quiet_h=None, unavoidable_overload_kwh=None)
    plan, demand_first = (
        dispatch(problem, enough_engines(problem), ROUGH, budget),
        problem.site.last_resort.demand_first,
    )
    if demand_first:
        plan = _serving_most(plan, budget.share(0.3))
        has_firm_target = any(
            store.end.target and store.end.miss_cost_per_kwh is None for store in problem.site.storage
        )
        if has_firm_target and plan.unserved_kwh.max() > NOISE_KWH:
            problem = problem.with_terms(targets_yield=True)
            yielding = dispatch(problem, plan.orders, ROUGH, budget)
            plan = _less_unserved(plan, _serving_most(yielding, budget.share(0.3)))
    if has_soft_limits(problem) and plan.unserved_kwh.max() > NOISE_KWH:
        lifted = _serving_most(dispatch(problem.with_limits_lifted(), plan.orders, ROUGH, budget), budget.share(0.3))
        if _less_unserved(plan, lifted) is lifted:
            plan = _breaking_least(lifted, budget.share(0.3))
    if not demand_first:
        return plan
    return replace(plan, problem=plan.problem.with_terms(unavoidable_kwh=_with_slack(plan.unserved_kwh)))


def enough_engines(problem: Problem) -> Orders:
    """In each step the cheapest engines that cover the worst scenario and its reserve, without help from the stores."""
    site, scenarios = problem.site, problem.scenarios
    load_kw = np.sum([scenarios.series[column] for column in site.demand_columns], axis=0)
    green_kw = sum(problem.available_kw.values(), np.zeros(scenarios.shape))
    shifted_kw = sum(consumer.energy_kwh for consumer in site.energy_consumers) / 24
    net_kw = (load_kw + shifted_kw - green_kw).max(axis=0).clip(min=0)

    wanted = {f"{consumer.name}_connected": np.ones(len(net_kw)) for consumer in site.sheddable}
    planned_kw, rated_kw, largest_kw = np.zeros((3, len(net_kw)))
    for unit in sorted(site.diesel, key=best_cost_per_kwh):
        engine = problem.engines[unit.name]
        reserve_kw = required_up_kw(site.reserve, load_kw, np.minimum(green_kw, load_kw), largest_kw).max(axis=0)
        is_short = (planned_kw < net_kw) | (rated_kw < net_kw + reserve_kw)
        on = (is_short & ~engine.held_off & ~engine.quiet).astype(float)
        planned_kw, rated_kw = planned_kw + on * engine.planned_kw, rated_kw + on * unit.max_kw
        largest_kw, wanted[f"{unit.name}_on"] = np.maximum(largest_kw, on * unit.max_kw), on
    return nearest_orders(problem, wanted, erring_on=True)


def _breaking_least(plan: Candidate, budget: Budget) -> Candidate:
    """A plan that serves as much with the least overload and running in quiet hours. Its problem allows no more.

    A quiet hour weighs as much as an overload of the engine's whole rating.
    """
    problem = plan.problem
    milp = build(problem.with_terms(unavoidable_kwh=_with_slack(plan.unserved_kwh)), cuts=False)
    noise_h = quiet_running_h(milp.results, problem)
    breach_kwh = milp.overload_kwh + total(unit.max_kw * noise_h[unit.name] for unit in problem.site.diesel)
    program = milp.program.minimising(problem.scenarios.probabilities[:, None] * breach_kwh)
    with suppress(InfeasibleError):  # the plan at hand is on the edge of the solver's tolerance
        hint = plan.integers(milp)
        outcome = run_solver(
            program, problem.options.solver, gap=1e-4, time_limit_s=budget.left_s, hint=hint, light=True
        )
        if outcome.solution is not None:
            fixed = build(problem, milp.orders(outcome.solution), cuts=False)
            plan = solve_powers(fixed, outcome.solution[milp.recourse_columns].round())
    quiet_h, overload_kwh = plan.quiet_running_h, _with_slack(plan.overload_kwh)
    return replace(plan, problem=problem.with_terms(unavoidable_quiet_h=quiet_h, unavoidable_overload_kwh=overload_kwh))


def _with_slack(amounts_kwh: np.ndarray) -> np.ndarray:
    return np.where(amounts_kwh > NOISE_KWH, amounts_kwh + NOISE_KWH, 0)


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
    program = milp.program.minimising(
        np.outer(problem.scenarios.probabilities, problem.step_hours) * milp.results["unserved_kw"]
    )
    outcome = run_solver(
        program, problem.options.solver, gap=1e-4, time_limit_s=budget.left_s, hint=plan.integers(milp), light=True
    )
    if outcome.solution is None:
        return plan
    return _less_unserved(plan, dispatch(problem, milp.orders(outcome.solution), 0.01, budget))


def _less_unserved(plan: Candidate, other: Candidate) -> Candidate:
    saved_kwh = plan.problem.scenarios.probabilities @ (plan.unserved_kwh - other.unserved_kwh)
    return other if saved_kwh > 0 and (plan.unserved_kwh - other.unserved_kwh).max() > NOISE_KWH else plan
