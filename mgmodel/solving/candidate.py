"""Complete, feasible plans."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mgmodel.errors import SolveError
from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.assembly import Milp
from mgmodel.plan.risk import risk_adjusted
from mgmodel.plant.diesel_costs import best_cost_per_kwh
from mgmodel.problem import Orders, Problem
from mgmodel.solving.mathopt import InfeasibleError, run_solver

# Far below any real price, and just above the solvers' tolerance: it decides only exact ties.
_TIE_BREAK = 3e-7
_URGENCY = 1_000  # how many times the dearest price a kWh of demand weighs in a dispatch, under `demand_first`
# Where overload has no allowance, a kWh of it weighs this share of a kWh of demand, with and without `demand_first`.
_OVERLOAD_WEIGHTS = 0.03, 0.9
_LEVEL_SLACK_KWH = 5e-5  # half of what `verify` allows
NOISE_KWH = 1e-5
Amounts = TypeVar("Amounts", np.ndarray, Linear)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A whole plan as the solver sees it. Its arrays have a row per scenario."""

    problem: Problem
    recourse: np.ndarray  # the integer variables besides the orders
    results: dict[str, np.ndarray]
    cost_parts: dict[str, np.ndarray]

    @property
    def orders(self) -> Orders:
        """Its orders, with a row per scenario only where they may differ."""
        steps, firm_steps = len(self.problem.scenarios.times), self.problem.firm_steps
        return {
            column: self.results[column][0 if firm == steps else slice(None)].round()
            for column, firm in firm_steps.items()
        }

    @property
    def costs(self) -> np.ndarray:
        """Each scenario's cost."""
        return np.sum(list(self.cost_parts.values()), axis=0)

    @property
    def objective(self) -> float:
        """The expected cost, or its blend with the cost of the worst outcomes."""
        return risk_adjusted(self.problem.site.risk, self.costs, self.problem.scenarios.probabilities)

    @property
    def unserved_kwh(self) -> np.ndarray:
        """Each scenario's unserved demand."""
        return self.results["unserved_kw"] @ self.problem.step_hours

    @property
    def overload_kwh(self) -> np.ndarray:
        """Each scenario's energy above the engines' continuous ratings."""
        engines, zeros = self.problem.engines, np.zeros(self.problem.scenarios.shape)
        excesses_kw = [np.maximum(self.results[f"{name}_kw"] - engines[name].planned_kw, 0) for name in engines]
        return sum(excesses_kw, zeros) @ self.problem.step_hours

    @property
    def quiet_running_h(self) -> np.ndarray:
        """How long the engines run in their quiet hours in each scenario, as far as their orders were open."""
        problem, zeros = self.problem, np.zeros(self.problem.scenarios.shape)
        running = [self.results[f"{name}_on"] * problem.open_quiet_steps(name) for name in problem.engines]
        return sum(running, zeros) @ problem.step_hours

    @property
    def exceeds_the_unavoidable(self) -> bool:
        """Whether it leaves demand unserved, breaks quiet hours or overloads an engine more than its problem allows."""
        problem, slack = self.problem, 10 * NOISE_KWH
        if problem.unavoidable_kwh is not None and (self.unserved_kwh > problem.unavoidable_kwh + slack).any():
            return True
        used = (
            (self.quiet_running_h, problem.unavoidable_quiet_h),
            (self.overload_kwh, problem.unavoidable_overload_kwh),
        )
        return any((amount > slack + (0 if allowed is None else allowed)).any() for amount, allowed in used)

    @property
    def dispatch_goals(self) -> np.ndarray:
        """Each scenario's value of `dispatch_goal`."""
        return _goal(self.problem, self.costs, self.unserved_kwh, self.overload_kwh)

    def with_twins_in_order(self) -> "Candidate":
        """The plan of one scenario, with the earlier twin always the one that runs first, so that plans compare."""
        results = dict(self.results)
        for names in self.problem.twins:
            ranked = sorted(names, key=lambda name: self.results[f"{name}_on"][0].round().tolist(), reverse=True)
            for name, other in zip(names, ranked, strict=True):
                results |= {f"{name}_{what}": self.results[f"{other}_{what}"] for what in ("on", "kw")}
        return replace(self, results=results)

    def integers(self, milp: Milp) -> np.ndarray:
        """A value for each integer variable of the problem's program."""
        values = np.zeros(len(milp.program.lower))
        values[milp.order_columns] = np.concatenate([np.zeros(0), *(order.ravel() for order in self.orders.values())])
        values[milp.recourse_columns] = self.recourse
        return values[milp.program.integer]


def joined(problem: Problem, parts: list[Candidate]) -> Candidate:
    """The plans of a problem's consecutive groups of scenarios as one."""

    def stacked(arrays: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        # A group in which a part of the cost cannot arise may lack it.
        names, nothing = dict.fromkeys(name for part in arrays for name in part), [0 * part.costs for part in parts]
        return {
            name: np.concatenate([part.get(name, zeros) for part, zeros in zip(arrays, nothing, strict=True)])
            for name in names
        }

    recourse = np.concatenate([part.recourse for part in parts])
    return Candidate(
        problem, recourse, stacked([part.results for part in parts]), stacked([part.cost_parts for part in parts])
    )


def dispatch_goal(milp: Milp) -> Linear:
    """What each scenario minimises under given orders: its unserved demand if that comes first, and its cost."""
    unserved_kwh = (milp.problem.step_hours * milp.results["unserved_kw"]).sum()
    return _goal(milp.problem, milp.scenario_costs, unserved_kwh, milp.overload_kwh)


def tie_broken_goal(milp: Milp) -> Linear:
    """`dispatch_goal`, with ties going to the demand, then to the energy consumers and to fuller batteries.

    A scenario knows that its battery will fill anyway, and might spill the morning's sun. The real afternoon may fail.
    """
    site, results = milp.problem.site, milp.results
    shifted_kw = total(results[f"{consumer.name}_kw"] for consumer in site.energy_consumers)
    stored_kwh = total(results[battery.level_column] for battery in site.batteries)
    steps = len(milp.problem.scenarios.times)
    return dispatch_goal(milp) + _TIE_BREAK * (steps * (10 * results["unserved_kw"] - shifted_kw) - stored_kwh).sum()


def _goal(problem: Problem, costs: Amounts, unserved_kwh: Amounts, overload_kwh: Amounts) -> Amounts:
    prices = problem.site.last_resort
    urgency_per_kwh, overload_per_kwh = 0.0, _OVERLOAD_WEIGHTS[1] * prices.unserved_per_kwh
    if prices.demand_first:
        urgency_per_kwh = _URGENCY * max([prices.unserved_per_kwh, *map(best_cost_per_kwh, problem.site.diesel)])
        overload_per_kwh = _OVERLOAD_WEIGHTS[0] * urgency_per_kwh
    goal = costs + urgency_per_kwh * unserved_kwh
    is_unlimited = problem.unavoidable_overload_kwh is not None and np.isinf(problem.unavoidable_overload_kwh).any()
    return goal + overload_per_kwh * overload_kwh if is_unlimited else goal


def solve_powers(fixed: Milp, recourse: np.ndarray, *, is_guess: bool = False) -> Candidate:
    """Solve for the powers under given orders, with every integer exact so that no tolerance leaks through a big M.

    Each scenario is minimised for itself, whatever its weight.
    """
    problem, shape = fixed.problem, fixed.problem.scenarios.shape
    program = fixed.program.fixed(fixed.recourse_columns, recourse).relaxed().minimising(tie_broken_goal(fixed))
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
        recourse=recourse,
        results={name: np.broadcast_to(result.value(solution), shape) for name, result in fixed.results.items()},
        cost_parts={part: cost.value(solution)[:, 0] for part, cost in fixed.costs.items()},
    )
