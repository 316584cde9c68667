"""From the relaxation's solution to whole numbers."""

import numpy as np

from mgmodel.milp.algebra import total
from mgmodel.milp.assembly import Milp, build
from mgmodel.milp.program import Program
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget, some_solution
from mgmodel.solving.candidate import Candidate, solve_powers
from mgmodel.solving.mathopt import InfeasibleError, run_solver

_WHOLE = 1e-6


def round_outright(milp: Milp, relaxed: np.ndarray, *, generously: bool = False) -> Candidate | None:
    """Orders and machines go to the nearest whole number, and each permission is given only if it is then needed.

    `generously` rounds turbines and fuel cells up, which suits large machines that are cheap to start.
    """
    whole = relaxed.copy()
    whole[milp.order_columns] = relaxed[milp.order_columns].round()
    for store in stores_of(milp.problem.site, milp.problem.state):
        charge_kw, discharge_kw = (
            milp.results[f"{store.name}_{way}_kw"].value(relaxed) for way in ("charge", "discharge")
        )
        fills = charge_kw > discharge_kw
        for ways, allowed, upwards in ((store.chargers, fills, False), (store.dischargers, ~fills, generously)):
            for machine in filter(None, (way.machine for way in ways)):
                columns = milp.results[f"{machine.name}_running"].columns[..., 0]
                whole[columns] = allowed * (np.ceil(relaxed[columns] - _WHOLE) if upwards else relaxed[columns].round())
    whole = np.where(_needed(milp.program, whole), np.ceil(whole - _WHOLE), np.floor(whole + _WHOLE))
    fixed = build(milp.problem, milp.orders(whole), cuts=False)
    try:
        return solve_powers(
            fixed, np.minimum(whole[milp.recourse_columns], fixed.program.upper[fixed.recourse_columns]), is_guess=True
        )
    except InfeasibleError:
        return None


def _needed(program: Program, solution: np.ndarray) -> np.ndarray:
    """Which variables would break a row if they alone were rounded down."""
    entries = program.matrix.tocoo()
    lowered = (program.matrix @ solution)[entries.row] - entries.data * (solution % 1)[entries.col]
    too_low, too_high = (
        lowered < program.row_lower[entries.row] - _WHOLE,
        lowered > program.row_upper[entries.row] + _WHOLE,
    )
    breaks = np.where(entries.data > 0, too_low, too_high)
    return np.bincount(entries.col[breaks], minlength=len(solution)) > 0


def round_orders(milp: Milp, relaxed: np.ndarray, budget: Budget) -> Orders:
    """Keep the orders that are whole, and choose the rest against the relaxed dispatch."""
    columns, options = milp.order_columns, milp.problem.options
    is_whole = np.abs(relaxed[columns] - relaxed[columns].round()) < _WHOLE
    if is_whole.all():
        return milp.orders(relaxed)
    program = milp.program.relaxed(keep_integer=columns)
    settings = options.solver, options.gap / 2, budget, options.absolute_gap / 2
    try:
        outcome = some_solution(program.fixed(columns[is_whole], relaxed[columns[is_whole]].round()), *settings)
    except InfeasibleError:  # minimum times can tie a whole order to a fractional one
        outcome = some_solution(program, *settings)
    assert outcome.solution is not None
    return milp.orders(outcome.solution)


def nearest_orders(problem: Problem, wanted: Orders) -> Orders:
    """The orders closest to the wanted ones that run times, contracts and the plant's state allow."""
    if not wanted:
        return wanted
    milp = build(problem.only([0]), cuts=False)
    departures = total(milp.results[column] * (1 - 2 * share) for column, share in wanted.items())
    program = milp.program.relaxed(keep_integer=milp.order_columns).minimising(departures)
    solution = run_solver(program, problem.options.solver, light=True).solution
    assert solution is not None  # there is no time limit
    return milp.orders(solution)
