"""The search for a two-stage plan with a proven gap.

With the cuts, the relaxation is usually within the gap, and nearly all of its orders are whole. So the search rounds
it, dispatches each scenario alone, and branches on the whole program only if that leaves the gap open.
"""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.assembly import Milp, build
from mgmodel.problem import Orders
from mgmodel.solving.backend import run_solver
from mgmodel.solving.candidate import Candidate, dispatch, settle, some_solution
from mgmodel.solving.effort import Effort

_ROUNDING_NOISE = 1e-7  # relative
_WHOLE = 1e-6


def relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0.0) / max(abs(objective), 1e-9)


def within(gap: float, objective: float, bound: float) -> bool:
    return objective - bound <= (gap + _ROUNDING_NOISE) * abs(objective) + 1e-6


@dataclass(frozen=True)
class Incumbent:
    """The best plan so far, and a cost that no plan can beat."""

    plan: Candidate
    bound: float
    proven: bool = False  # by the solver's own branching


def first_plan(milp: Milp, effort: Effort) -> Incumbent:
    options = milp.problem.options
    relaxation = run_solver(milp.program.relaxed(), options.solver, time_limit_s=0.8 * effort.left_s)
    if relaxation.finished and relaxation.solution is not None:
        orders, bound = _rounded_orders(milp, relaxation.solution, effort.share(0.5)), relaxation.objective
    else:
        orders, bound = _likeliest_scenario_orders(milp, effort.share(0.5)), milp.program.cheapest()
    return Incumbent(dispatch(milp.problem, orders, options.gap / 2, effort), bound)


def branch(milp: Milp, start: Incumbent, effort: Effort) -> Incumbent:
    """Give the whole program to the solver, with the plan so far as its start."""
    options = milp.problem.options
    if effort.left_s == 0 or within(options.gap, start.plan.objective, start.bound):
        return start
    outcome = run_solver(
        milp.program, options.solver, gap=options.gap, time_limit_s=effort.left_s, hint=start.plan.integers
    )
    best = start.plan
    if outcome.solution is not None and outcome.objective < best.objective:
        fixed = build(milp.problem, milp.orders(outcome.solution), cuts=False)
        found = settle(fixed, outcome.solution[milp.program.integer].round())
        best = min(best, found, key=lambda plan: plan.objective)
    return Incumbent(best, max(start.bound, outcome.bound), outcome.finished)


def _rounded_orders(milp: Milp, relaxed: np.ndarray, effort: Effort) -> Orders:
    columns = milp.order_columns
    is_whole = np.abs(relaxed[columns] - relaxed[columns].round()) < _WHOLE
    if is_whole.all():
        return milp.orders(relaxed)
    program = milp.program.relaxed(keep_integer=columns).fixed(columns[is_whole], relaxed[columns[is_whole]].round())
    solution = some_solution(program, milp.problem.options.solver, milp.problem.options.gap / 2, effort).solution
    return milp.orders(solution)


def _likeliest_scenario_orders(milp: Milp, effort: Effort) -> Orders:
    problem = milp.problem
    single = build(problem.only([int(problem.scenarios.probabilities.argmax())]))
    program = single.program.relaxed(keep_integer=single.order_columns)
    solution = some_solution(program, problem.options.solver, problem.options.gap, effort).solution
    assert solution is not None
    return single.orders(solution)
