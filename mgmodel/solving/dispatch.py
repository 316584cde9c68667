"""The best use of the plant under given orders. The scenarios are then independent, and small."""

import numpy as np

from mgmodel.milp.assembly import build
from mgmodel.problem import Orders, Problem, orders_in
from mgmodel.solving.budget import Budget, some_solution
from mgmodel.solving.candidate import Candidate, dispatch_goal, joined, solve_powers, tie_broken_goal
from mgmodel.solving.mathopt import run_solver
from mgmodel.solving.rounding import round_dispatch

GROUP_SIZE = 10  # scenarios in one program: fewer spend their time on set-up, and more slow the simplex
ROUGH = 1.0  # a gap that rounding nearly always meets


def dispatch(problem: Problem, orders: Orders, gap: float, budget: Budget, allowance: float = 0.0) -> Candidate:
    """Dispatch the scenarios to within a relative `gap` or an `allowance` in money, or as well as the time allows."""
    count = problem.scenarios.shape[0]
    groups = np.array_split(np.arange(count), max(-(-count // GROUP_SIZE), min(count // 4, 2)))
    each = budget.share(among=len(groups))
    parts = budget.map(
        lambda rows: _dispatch_group(problem.only(rows), orders_in(orders, rows), gap, each, allowance), groups
    )
    return joined(problem, parts)


def _dispatch_group(problem: Problem, orders: Orders, gap: float, budget: Budget, allowance: float) -> Candidate:
    """Round the relaxation, and branch in the scenarios where that costs most, until the group is within the gap."""
    milp, solver, weights = build(problem, orders), problem.options.solver, problem.scenarios.probabilities
    relaxed = run_solver(milp.program.relaxed().minimising(tie_broken_goal(milp)), solver).solution
    assert relaxed is not None  # there is no time limit
    least = dispatch_goal(milp).value(relaxed)[:, 0]
    fixed = build(problem, orders, cuts=False) if problem.site.machines else milp  # only machines have cuts here
    allowance = max(allowance, gap * float(weights @ np.abs(milp.scenario_costs.value(relaxed)[:, 0])), 1e-6)

    recourse, goals = np.zeros(milp.recourse_columns.shape), np.full(len(weights), np.inf)
    for generously in (False, True) if problem.site.machines else (False,):
        # The cuts' own variables come last, so the two programs' columns agree.
        if rounded := round_dispatch(fixed, relaxed[: len(fixed.program.lower)], generously=generously):
            if weights @ (rounded.dispatch_goals - least) <= allowance:
                return rounded
            better = rounded.dispatch_goals < goals
            recourse[better], goals[better] = rounded.recourse[better], rounded.dispatch_goals[better]

    for row in np.argsort(-weights * (goals - least), kind="stable"):
        if np.isfinite(goals[row]) and (weights @ (goals - least) <= allowance or budget.left_s == 0):
            break
        single = build(problem.only([row]), orders_in(orders, [row]))
        outcome = some_solution(single.program.minimising(dispatch_goal(single)), solver, 0, budget, allowance)
        if outcome.solution is not None and outcome.objective < goals[row]:
            recourse[row], goals[row] = outcome.solution[single.recourse_columns[0]].round(), outcome.objective
        least[row] = max(least[row], outcome.bound)
    return solve_powers(fixed, recourse)
