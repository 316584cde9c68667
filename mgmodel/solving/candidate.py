"""Complete, feasible plans."""

from dataclasses import dataclass

import numpy as np

from mgmodel.errors import SolveError
from mgmodel.milp.algebra import total
from mgmodel.milp.assembly import Milp
from mgmodel.plan.risk import risk_adjusted
from mgmodel.problem import Orders, Problem
from mgmodel.solving.mathopt import InfeasibleError, run_solver

# Far below any real price, and just above the solvers' tolerance: it decides only exact ties.
_TIE_BREAK_PER_KW = 1e-6
_LEVEL_SLACK_KWH = 5e-5  # half of what `verify` allows


@dataclass(frozen=True, eq=False)
class Candidate:
    """Its arrays have a row per scenario."""

    problem: Problem
    orders: Orders
    recourse: np.ndarray  # the other integer variables
    results: dict[str, np.ndarray]
    cost_parts: dict[str, np.ndarray]

    @property
    def costs(self) -> np.ndarray:
        return np.sum(list(self.cost_parts.values()), axis=0)

    @property
    def objective(self) -> float:
        return risk_adjusted(self.problem.site.risk, self.costs, self.problem.scenarios.probabilities)

    def integers(self, milp: Milp) -> np.ndarray:
        """A value for each integer variable of the problem's program."""
        values = np.zeros(len(milp.program.lower))
        values[milp.order_columns] = np.ravel(list(self.orders.values()))
        values[milp.recourse_columns] = self.recourse
        return values[milp.program.integer]


def joined(problem: Problem, parts: list[Candidate]) -> Candidate:
    """The plans of a problem's consecutive groups of scenarios as one. It has the first group's orders."""

    def stacked(arrays: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {name: np.concatenate([part[name] for part in arrays]) for name in arrays[0]}

    recourse = np.concatenate([part.recourse for part in parts])
    return Candidate(
        problem,
        parts[0].orders,
        recourse,
        stacked([part.results for part in parts]),
        stacked([part.cost_parts for part in parts]),
    )


def solve_powers(fixed: Milp, recourse: np.ndarray, *, is_guess: bool = False) -> Candidate:
    """Solve for the powers under given orders, with every integer exact so that no tolerance leaks through a big M.

    Each scenario is minimised for itself, whatever its weight, and ties go to serving the energy consumers.
    """
    problem, shape = fixed.problem, fixed.problem.scenarios.shape
    served_kw = total(fixed.results[f"{consumer.name}_kw"] for consumer in problem.site.energy_consumers)
    goal = fixed.scenario_costs - _TIE_BREAK_PER_KW * served_kw.broadcast(shape).sum()
    program = fixed.program.fixed(fixed.recourse_columns, recourse).relaxed().minimising(goal)
    try:
        solution = run_solver(program, problem.options.solver).solution
    except InfeasibleError:
        if is_guess:
            raise
        # Branching has looser tolerances than this solve: it runs a turbine on water that is a microlitre short.
        solution = run_solver(program.loosened("store_balance", _LEVEL_SLACK_KWH), problem.options.solver).solution
    if solution is None:
        raise SolveError("the solver found no powers for a plan that it had accepted")
    return Candidate(
        problem=problem,
        orders=fixed.orders(solution),
        recourse=recourse,
        results={name: np.broadcast_to(result.value(solution), shape) for name, result in fixed.results.items()},
        cost_parts={part: cost.value(solution)[:, 0] for part, cost in fixed.costs.items()},
    )
