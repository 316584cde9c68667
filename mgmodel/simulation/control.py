"""The real-time controller's decisions in one step. It is given the present and a forecast, and nothing else."""

from dataclasses import replace

import numpy as np

from mgmodel.milp.algebra import total
from mgmodel.milp.assembly import Milp, build
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plant.diesel_costs import cheapest_diesel_per_kwh
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget, some_solution
from mgmodel.solving.candidate import Candidate, solve_powers
from mgmodel.solving.rounding import nearest_orders

_GAP = 0.002
_INSISTENCE = 1_000  # how many later steps' orders one of the present outweighs


def control_step(problem: Problem, orders: Orders) -> Candidate:
    """Dispatch under the orders. Only if demand would go unserved now are units started or consumers shed."""
    outcome = _dispatch(problem, orders)
    if outcome.results["unserved_kw"][0, 0] > NEGLIGIBLE_KWH and orders:
        return _dispatch(problem, _emergency_orders(problem, orders))
    return outcome


def _dispatch(problem: Problem, orders: Orders) -> Candidate:
    """A shortage now counts double, so that the stores are not saved for one that is only forecast."""
    milp, price = build(problem, orders), problem.scenarios.step_h * problem.site.last_resort.unserved_per_kwh
    milp = replace(milp, costs=milp.costs | {"urgency": price * milp.results["unserved_kw"].at(slice(1))})
    milp = replace(milp, program=milp.program.minimising(milp.scenario_costs))
    return solve_powers(milp, _solution(milp)[milp.recourse_columns].round())


def _emergency_orders(problem: Problem, orders: Orders) -> Orders:
    """The cheapest additions to this step's orders, and what their minimum times then mean for later steps."""
    site, series = problem.site, problem.scenarios.series
    present = replace(
        problem.scenarios,
        times=problem.scenarios.times[:1],
        series={name: rows[:, :1] for name, rows in series.items()},
    )
    milp = build(replace(problem, scenarios=present), cuts=False)
    lower, upper, premiums = milp.program.lower.copy(), milp.program.upper.copy(), []
    for unit in site.diesel:
        on = milp.results[f"{unit.name}_on"]
        lower[on.columns] = orders[f"{unit.name}_on"][0]
        if not (unit.name in problem.state.diesel and problem.state.diesel[unit.name].running):
            premiums.append(site.backtest.emergency_start_per_kw * unit.max_kw * on)
    for consumer in site.sheddable:
        upper[milp.results[f"{consumer.name}_connected"].columns] = orders[f"{consumer.name}_connected"][0]
    program = replace(milp.program, lower=lower, upper=upper).minimising(milp.scenario_costs + total(premiums))
    now = milp.orders(_solution(replace(milp, program=program)))
    wanted = {column: np.append(0.5 + _INSISTENCE * (now[column] - 0.5), later[1:]) for column, later in orders.items()}
    return nearest_orders(problem, wanted)


def _solution(milp: Milp) -> np.ndarray:
    """The gap is also absolute, since the value of stored energy can bring the objective close to zero."""
    problem = milp.problem
    demand_kwh = problem.scenarios.step_h * problem.scenarios.series["demand_kw"].sum()
    tolerance = _GAP * demand_kwh * cheapest_diesel_per_kwh(problem.site)
    solution = some_solution(
        milp.program, problem.options.solver, _GAP, Budget.starting_now(problem.options), tolerance
    ).solution
    assert solution is not None
    return solution
