"""Complete plans for given orders."""

from dataclasses import dataclass, replace

import numpy as np

from mgmodel.errors import SolveError
from mgmodel.milp.algebra import total
from mgmodel.milp.assembly import Milp, build
from mgmodel.milp.program import Program
from mgmodel.problem import Orders, Problem
from mgmodel.risk import risk_adjusted
from mgmodel.solving.backend import Outcome, run_solver
from mgmodel.solving.effort import Effort

# Far below any real price, and just above the solvers' tolerance: it decides only exact ties.
_TIE_BREAK_PER_KW = 1e-6
_ANY_PLAN_GAP = 0.1


@dataclass(frozen=True, eq=False)
class Candidate:
    """A feasible plan. Its arrays have a row per scenario."""

    orders: Orders
    integers: np.ndarray  # every integer variable, in the order of the two-stage program
    results: dict[str, np.ndarray]
    cost_parts: dict[str, np.ndarray]
    objective: float


def some_solution(program: Program, solver: str, gap: float, effort: Effort) -> Outcome:
    """Solve within the time left. If that leaves nothing, a rough solution that is late is better than none."""
    if effort.left_s > 0:
        outcome = run_solver(program, solver, gap=gap, time_limit_s=effort.left_s, heuristics=False)
        if outcome.solution is not None:
            return outcome
    return replace(run_solver(program, solver, gap=max(gap, _ANY_PLAN_GAP)), finished=False)


def dispatch(problem: Problem, orders: Orders, gap: float, effort: Effort) -> Candidate:
    """The best use of the plant under given orders. The scenarios are then independent, and small."""

    def recourse(row: int) -> np.ndarray:
        single = build(problem.only([row]), orders)
        solution = some_solution(single.program, problem.options.solver, gap, effort).solution
        assert solution is not None
        return solution[single.recourse_columns[0]].round()

    milp = build(problem, orders, cuts=False)
    solution = milp.program.lower.copy()  # which holds the orders
    solution[milp.recourse_columns] = effort.map(recourse, range(problem.scenarios.shape[0]))
    return settle(milp, solution[milp.program.integer])


def settle(milp: Milp, integers: np.ndarray) -> Candidate:
    """Solve for the powers with every integer exact, so that no tolerance leaks through a big M.

    Each scenario is minimised for itself, whatever its weight, and ties go to serving the energy consumers.
    """
    problem = milp.problem
    served_kw = total(milp.results[f"{consumer.name}_kw"] for consumer in problem.site.energy_consumers)
    goal = total([total(milp.costs.values()), -_TIE_BREAK_PER_KW * served_kw.broadcast(problem.scenarios.shape).sum()])
    program = milp.program.fixed(np.flatnonzero(milp.program.integer), integers).relaxed().minimising(goal)
    solution = run_solver(program, problem.options.solver).solution
    if solution is None:
        raise SolveError("the solver found no powers for a plan that it had accepted")
    parts = {part: cost.value(solution)[:, 0] for part, cost in milp.costs.items()}
    return Candidate(
        orders=milp.orders(solution),
        integers=integers,
        results={
            name: np.broadcast_to(row.value(solution), problem.scenarios.shape) for name, row in milp.results.items()
        },
        cost_parts=parts,
        objective=risk_adjusted(
            problem.site.risk, np.sum(list(parts.values()), axis=0), problem.scenarios.probabilities
        ),
    )
