"""Quick orders: from a few scenarios that stand in for all, or from many that are relaxed in small groups."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mgmodel.milp.assembly import build
from mgmodel.problem import Orders, Problem
from mgmodel.scenarios.kmedoids import distances, k_medoids
from mgmodel.scenarios.reduce import net_load_kw
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate
from mgmodel.solving.order_tree import OrderTree, OutOfTimeError

_MEDOIDS, _DEAREST = 8, 4


def sketch_orders(few: Problem, budget: Budget) -> Orders | None:
    """Good orders for a problem with few scenarios, without a proof."""
    with suppress(OutOfTimeError):
        tree = OrderTree(build(few, pooled=True))
        return tree.dive(tree.solve_root(budget), budget)
    return None


def medoids_and_dearest(plan: Candidate) -> Problem:
    """The problem over a few typical scenarios, and those in which a plan's last resorts weigh most."""
    problem, probabilities = plan.problem, plan.problem.scenarios.probabilities
    last_resorts = plan.cost_parts["unserved"] + plan.cost_parts.get("reserve_shortfall", 0.0)
    dearest = np.argsort(-probabilities * last_resorts, kind="stable")[:_DEAREST]
    net_kw = net_load_kw(problem.site, problem.scenarios)
    medoids = k_medoids(net_kw, _MEDOIDS)
    stand_ins = medoids[distances(net_kw, net_kw[medoids]).argmin(axis=1)]
    stand_ins[dearest] = dearest
    rows = np.unique(stand_ins)
    scenarios = problem.scenarios.select(rows, np.bincount(stand_ins, probabilities)[rows])
    return problem.only(rows, scenarios)


def typical_and_hardest(problem: Problem) -> Problem:
    """The problem over its most typical scenario, and a made-up one that is the hardest of all in every step."""
    site, scenarios = problem.site, problem.scenarios
    powers_kw = problem.available_kw
    series = {column: scenarios.series[column] for column in site.demand_columns}
    net_kw = sum(series.values()) - sum(powers_kw.values(), np.zeros(scenarios.shape))
    series |= {plant.available_column: powers_kw[plant.name] for plant in site.renewables}

    typical = np.abs(net_kw - scenarios.probabilities @ net_kw).sum(axis=1).argmin()
    hardest = net_kw.argmax(axis=0), np.arange(net_kw.shape[1])
    few = replace(
        scenarios,
        names=("typical", "hardest"),
        probabilities=np.array([0.9, 0.1]),
        series={column: np.vstack([values[typical], values[hardest]]) for column, values in series.items()},
    )
    return replace(problem.only([typical, typical], few), unavoidable_kwh=None)


def relax_in_groups(problem: Problem, size: int, budget: Budget) -> tuple[float, Orders] | None:
    """Let each group of scenarios have relaxed orders of its own. Returns their mean cost, and their mean orders.

    That can only cost less, also with CVaR, which is concave in the distribution. So the cost is a true bound.
    """
    probabilities = problem.scenarios.probabilities
    count = len(probabilities) // size
    groups = [np.argsort(probabilities, kind="stable")[first::count] for first in range(count)]

    def relax(rows: np.ndarray) -> np.ndarray:
        milp = build(problem.only(rows), pooled=True)
        root = OrderTree(milp).solve_root(budget)
        if root.solution is None:
            raise OutOfTimeError
        return probabilities[rows].sum() * np.append(root.cost, root.solution[milp.order_columns])

    try:
        bound, *shares = np.sum(budget.map(relax, groups), axis=0)
    except OutOfTimeError:
        return None
    by_order = np.reshape(shares, (-1, len(problem.scenarios.times)))
    return float(bound), dict(zip(problem.order_columns, by_order, strict=True))
