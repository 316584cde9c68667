"""The real-time controller's decisions in one step. It is given the present and a forecast, and nothing else."""

from dataclasses import replace

import numpy as np

from mgmodel.costs import cheapest_diesel_per_kwh
from mgmodel.milp.algebra import total
from mgmodel.milp.assembly import Milp, build
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.problem import Orders, Problem
from mgmodel.solving.backend import run_solver
from mgmodel.solving.candidate import Candidate, settle

# Departing from a later order is priced like leaving this share of the asset's power unserved.
_RELUCTANCE = 0.1
_GAP = 0.002


def control_step(problem: Problem, orders: Orders) -> Candidate:
    """Dispatch under the orders. Only if demand would go unserved now are units started or consumers shed."""
    outcome = _dispatch(problem, orders)
    if outcome.results["unserved_kw"][0, 0] > NEGLIGIBLE_KWH and orders:
        return _dispatch(problem, _emergency_orders(problem, orders))
    return outcome


def _dispatch(problem: Problem, orders: Orders) -> Candidate:
    milp = build(problem, orders)
    return settle(milp, _solution(milp, _tolerance(problem))[milp.recourse_columns].round())


def _emergency_orders(problem: Problem, orders: Orders) -> Orders:
    site, milp = problem.site, build(problem, cuts=False)
    is_later = np.arange(len(problem.scenarios.times)) > 0
    price = _RELUCTANCE * site.last_resort.unserved_per_kwh * problem.scenarios.step_h
    penalties = []
    for unit in site.diesel:
        on, ordered = milp.results[f"{unit.name}_on"], orders[f"{unit.name}_on"]
        is_running = unit.name in problem.state.diesel and problem.state.diesel[unit.name].running
        extra = np.where(is_later, price, 0 if is_running else site.backtest.emergency_start_per_kw)
        penalties.append(unit.max_kw * on * np.where(ordered == 1, -price / _RELUCTANCE, extra))
    for consumer in site.sheddable:
        connected, ordered = milp.results[f"{consumer.name}_connected"], orders[f"{consumer.name}_connected"]
        size_kw = problem.scenarios.series[f"{consumer.name}_kw"].max()
        penalties.append(size_kw * connected * np.where(ordered == 1, -price * is_later, price / _RELUCTANCE))
    program = milp.program.minimising(milp.scenario_costs + total(penalties).sum())
    return milp.orders(_solution(replace(milp, program=program), _tolerance(problem)))


def _tolerance(problem: Problem) -> float:
    """An absolute gap, since the value of stored energy can bring the objective close to zero."""
    demand_kwh = problem.scenarios.step_h * problem.scenarios.series["demand_kw"].sum()
    return _GAP * demand_kwh * cheapest_diesel_per_kwh(problem.site)


def _solution(milp: Milp, tolerance: float) -> np.ndarray:
    solution = run_solver(milp.program, milp.problem.options.solver, gap=_GAP, tolerance=tolerance, light=True).solution
    assert solution is not None  # there is no time limit
    return solution
