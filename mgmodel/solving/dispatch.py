"""The best use of the plant under given orders. The scenarios are then independent, and small."""

import numpy as np

from mgmodel.milp.assembly import build
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget, some_solution
from mgmodel.solving.candidate import Candidate, joined, solve_powers
from mgmodel.solving.mathopt import run_solver
from mgmodel.solving.rounding import round_outright

GROUP_SIZE = 10  # scenarios in one program: fewer spend their time on set-up, and more slow the simplex


def dispatch(problem: Problem, orders: Orders, gap: float, budget: Budget) -> Candidate:
    count = problem.scenarios.shape[0]
    groups = np.array_split(np.arange(count), -(-count // GROUP_SIZE))
    each = budget.share(among=len(groups))
    return joined(problem, budget.map(lambda rows: _dispatch_group(problem.only(rows), orders, gap, each), groups))


def _dispatch_group(problem: Problem, orders: Orders, gap: float, budget: Budget) -> Candidate:
    """Round the relaxation, and branch only in the scenarios where that costs more than the gap."""
    milp, solver = build(problem, orders), problem.options.solver
    relaxed = run_solver(milp.program.relaxed().minimising(milp.scenario_costs), solver).solution
    assert relaxed is not None  # there is no time limit
    rounded = round_outright(milp, relaxed)
    if rounded:
        excess = rounded.costs - milp.scenario_costs.value(relaxed)[:, 0]
        recourse, open_rows = rounded.recourse.copy(), np.flatnonzero(excess > gap * np.abs(rounded.costs) + 1e-6)
        if not len(open_rows) or budget.left_s == 0:
            return rounded
    else:
        recourse, open_rows = np.zeros(milp.recourse_columns.shape), np.arange(len(problem.scenarios.names))

    def branch(row: int) -> None:
        single = build(problem.only([row]), orders)
        outcome = some_solution(single.program, solver, gap, budget)
        if outcome.solution is not None and not (rounded and rounded.costs[row] <= outcome.objective):
            recourse[row] = outcome.solution[single.recourse_columns[0]].round()

    budget.map(branch, open_rows.tolist())
    return solve_powers(build(problem, orders, cuts=False), recourse)
