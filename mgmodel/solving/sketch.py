"""Orders from a few scenarios that stand in for many, and a bound from many in small groups."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mgmodel.milp.assembly import build
from mgmodel.plant.renewable_power import available_kw
from mgmodel.problem import Orders, Problem
from mgmodel.scenarios.kmedoids import distances, k_medoids
from mgmodel.solving.budget import Budget
from mgmodel.solving.order_tree import OrderTree, OutOfTimeError


def sketch_orders(problem: Problem, typical: int, budget: Budget) -> Orders | None:
    """Orders for so many typical scenarios, and for one that is the hardest of all in every step."""
    with suppress(OutOfTimeError):
        tree = OrderTree(build(_few_scenarios(problem, typical), pooled=True))
        return tree.dive(tree.solve_root(budget), budget)
    return None


def _few_scenarios(problem: Problem, typical: int) -> Problem:
    site, scenarios = problem.site, problem.scenarios
    powers_kw = available_kw(site, scenarios)
    series = {column: scenarios.series[column] for column in site.demand_columns}
    net_kw = sum(series.values()) - sum(powers_kw.values(), np.zeros(scenarios.shape))
    series |= {plant.available_column: powers_kw[plant.name] for plant in site.renewables}

    medoids = k_medoids(net_kw, typical)
    weights = np.bincount(distances(net_kw, net_kw[medoids]).argmin(axis=1), scenarios.probabilities, typical) + 1e-6
    weights = np.append(weights, 1 / len(net_kw))
    hardest = net_kw.argmax(axis=0), np.arange(net_kw.shape[1])
    few = replace(
        scenarios,
        names=tuple(map(str, range(typical + 1))),
        probabilities=weights / weights.sum(),
        series={column: np.vstack([values[medoids], values[hardest]]) for column, values in series.items()},
    )
    return replace(problem, scenarios=few, unavoidable_kwh=None)


def bound_by_groups(problem: Problem, size: int, budget: Budget) -> float:
    """A true bound: each group of scenarios gets relaxed orders of its own.

    That can only cost less, also with CVaR, which is concave in the distribution.
    """
    probabilities = problem.scenarios.probabilities
    count = len(probabilities) // size
    groups = [np.argsort(probabilities, kind="stable")[first::count] for first in range(count)]

    def relax(rows: np.ndarray) -> float:
        with suppress(OutOfTimeError):
            cost = OrderTree(build(problem.only(rows), pooled=True)).solve_root(budget).cost
            return probabilities[rows].sum() * cost if np.isfinite(cost) else -np.inf
        return -np.inf

    return float(sum(budget.map(relax, groups)))
