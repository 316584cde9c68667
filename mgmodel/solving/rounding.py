"""From fractions to whole numbers: the machines and permissions of a dispatch, and orders that the rules allow."""

import numpy as np

from mgmodel.milp.algebra import total
from mgmodel.milp.assembly import Milp, build_orders
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Orders, Problem
from mgmodel.solving.candidate import Candidate, solve_powers
from mgmodel.solving.mathopt import InfeasibleError, run_solver

_WHOLE = 1e-6
_ERRING_ON = 100  # how many steps an engine may run unasked, rather than miss one that was asked for


def round_dispatch(fixed: Milp, relaxed: np.ndarray, *, generously: bool = False) -> Candidate | None:
    """As many machines run as the relaxed power keeps above their minimum, and each permission is given if needed.

    `generously` rounds turbines and fuel cells up regardless, which suits large machines that are cheap to start. None
    says that the guess admits no dispatch.
    """
    whole = relaxed.copy()
    for store in stores_of(fixed.problem.site, fixed.problem.state):
        charge_kw, discharge_kw = (
            fixed.results[f"{store.name}_{way}_kw"].value(relaxed) for way in ("charge", "discharge")
        )
        fills = charge_kw > discharge_kw
        for ways, allowed, upwards in ((store.chargers, fills, False), (store.dischargers, ~fills, generously)):
            for group in ways:
                if group.machine:
                    running, power_kw = (fixed.results[f"{group.machine.name}_{what}"] for what in ("running", "kw"))
                    count = np.ceil(running.value(relaxed) - _WHOLE)
                    if group.min_kw and not upwards:
                        count = np.minimum(count, np.floor(power_kw.value(relaxed) / group.min_kw + _WHOLE))
                    whole[running.columns[..., 0]] = allowed * count
    for binary, sign in fixed.roundings:
        whole[binary.columns[..., 0]] = sign.value(whole) > 1e-8
    recourse = np.minimum(whole[fixed.recourse_columns].round(), fixed.program.upper[fixed.recourse_columns])
    try:
        return solve_powers(fixed, recourse, is_guess=True)
    except InfeasibleError:
        return None


def nearest_orders(problem: Problem, wanted: Orders, *, erring_on: bool = False) -> Orders:
    """The orders closest to the wanted shares that run times, contracts and the plant's state allow.

    With `erring_on`, an engine that is wanted at all runs if it can, for longer if it must.
    """
    if not wanted:
        return wanted
    milp, engines = build_orders(problem), [f"{unit.name}_on" for unit in problem.site.diesel]
    departures = []
    for column, share in wanted.items():
        weights = np.where(share > _WHOLE, -_ERRING_ON, 1) if erring_on and column in engines else 1 - 2 * share
        departures.append((milp.results[column] * weights).sum().sum(axis=0))
    solution = run_solver(milp.program.minimising(total(departures)), problem.options.solver, light=True).solution
    assert solution is not None  # there is no time limit
    return milp.orders(solution)
