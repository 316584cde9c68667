"""The search where some orders need less than a day's notice, and so may differ between the scenarios.

Few orders are then firm, and the scenarios are nearly independent. Solving each alone gives a bound. Solving each again
under common firm orders gives a plan. While the two lie too far apart, the search branches on a firm order on which the
scenarios disagree, and solves again only those that it overrules.
"""

from dataclasses import replace

import numpy as np

from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import joined
from mgmodel.solving.dispatch import dispatch
from mgmodel.solving.rounding import nearest_orders
from mgmodel.solving.search import Search, within
from mgmodel.solving.side_by_side import Rung, SideBySide

_OWN_SHARE = 0.6  # of the gap, for each scenario's own search. The rest is what the common orders may cost
_NOISE = 1e-9
_NEAR = 0.025  # a wider gap takes too many branchings, and goes straight to the solver
_MOST_BRANCHINGS = 30  # after which the solver gets the whole program


def has_short_notice(problem: Problem) -> bool:
    """Whether any order may wait until the scenario is known."""
    return any(firm < len(problem.scenarios.times) for firm in problem.firm_steps.values())


def firm_part(problem: Problem, orders: Orders) -> Orders:
    """One course of orders, with NaN in the steps that lie beyond each one's notice."""
    steps = np.arange(len(problem.scenarios.times))
    return {
        column: np.where(steps < firm, np.ravel(orders[column]), np.nan) for column, firm in problem.firm_steps.items()
    }


class ShortNoticeSearch:
    """Works on a search's plan and bound. A node is the scenarios' own searches under some held orders."""

    def __init__(self, search: Search) -> None:
        self.search, problem = search, search.problem
        share = _OWN_SHARE if any(problem.firm_steps.values()) else 1.0
        own = problem.with_terms(options=replace(problem.options, gap=share * problem.options.gap))
        self.alone = SideBySide(own, [Search(own.only([row])) for row in range(problem.scenarios.shape[0])])
        self.common = self.alone

    def find_plans(self, budget: Budget) -> None:
        """Solve each scenario alone, and again under the firm orders that suit most."""
        search, alone = self.search, self.alone
        alone.find_plans(budget.share(0.4))
        if not all(own.serves_all and own.problem.is_as_hoped for own in alone.searches):
            search.start(budget)
        # An engine runs if any scenario wants it to, and a consumer is disconnected if most do.
        shares = _shares(alone)
        wanted = nearest_orders(search.problem.only([0]), shares, erring_on=True) if _disputes(alone) else shares
        self.common = _holding(alone, firm_part(search.problem, {name: on.round() for name, on in wanted.items()}))
        self.common.find_plans(budget.share(0.5))
        self._offer(self.common, budget)
        if not search.best or not (search.serves_all or search.has_started):
            search.start(budget)
        self._raise_bound([alone])

    def prove(self, budget: Budget) -> None:
        """Close the gap, as far as the time allows."""
        search, nodes = self.search, [self.alone]
        for node in (self.common, self.alone):
            self._refine(node, nodes, budget)
        is_near = search.plan.objective - search.bound <= _NEAR * abs(search.plan.objective)
        for _ in range(_MOST_BRANCHINGS if is_near else 0):
            cheapest = min(nodes, key=_hoped_bound, default=self.common)
            if search.is_over(budget) or not (disputes := _disputes(cheapest)):
                break
            children = [_holding(cheapest, held) for held in _both_ways(cheapest, *disputes[0])]
            children = [child for child in children if not _is_refuted(child, budget)]
            nodes = [*(node for node in nodes if node is not cheapest), *children]
            for child in children:
                child.find_plans(budget.share(0.3))
            self._raise_bound(nodes)
            for child in sorted(children, key=_hoped_bound):
                if not within(search.problem.options, search.plan.objective, _hoped_bound(child)):
                    self._refine(child, nodes, budget)
        for node in sorted(nodes, key=_hoped_bound) if is_near else []:
            if not _disputes(node) and not within(search.problem.options, search.plan.objective, _hoped_bound(node)):
                self._refine(node, nodes, budget, Search.hand_to_solver)
        if not search.is_over(budget):
            search.hand_to_solver(budget)

    def _refine(self, node: SideBySide, nodes: list[SideBySide], budget: Budget, rung: Rung = Search.grow_tree) -> None:
        if not self.search.is_over(budget):
            node.climb(rung, budget.share(0.3))
            if not _disputes(node):
                self._offer(node, budget)
            self._raise_bound(nodes)

    def _raise_bound(self, nodes: list[SideBySide]) -> None:
        if self.search.problem.is_as_hoped:  # each scenario alone then has the same limits
            self.search.bound = max(self.search.bound, min([self.search.plan.objective, *map(_hoped_bound, nodes)]))

    def _offer(self, node: SideBySide, budget: Budget) -> None:
        problem = self.search.problem
        plan = joined(problem, [part.plan for part in node.searches])
        if any(part.problem.targets_yield != problem.targets_yield for part in node.searches):
            plan = dispatch(problem, plan.orders, problem.options.gap / 2, budget)
        self.search.offer(plan)


def _hoped_bound(node: SideBySide) -> float:
    bounds = [search.hoped_bound for search in node.searches]
    return np.inf if np.inf in bounds else node.weighed(bounds)


def _is_refuted(node: SideBySide, budget: Budget) -> bool:
    """Whether even the relaxation of some scenario cannot serve its demand under the node's orders."""
    for search in node.searches:
        if not search.best:
            search.relax(budget)
            if search.hoped_bound == np.inf:
                return True
    return False


def _shares(node: SideBySide) -> Orders:
    """The probability of each order being 1, in the scenarios' own plans, whose twins it puts in order."""
    for search in node.searches:
        search.best = search.plan.with_twins_in_order()
    probabilities, plans = node.problem.scenarios.probabilities, [search.plan.orders for search in node.searches]
    return {column: probabilities @ [orders[column] for orders in plans] for column in node.problem.order_columns}


def _disputes(node: SideBySide) -> list[tuple[str, int]]:
    """The firm orders and steps on which the scenarios' plans disagree, the most even split first."""
    minorities = {
        (column, step): min(share, 1 - share)
        for column, shares in _shares(node).items()
        for step, share in enumerate(shares[: node.problem.firm_steps[column]])
    }
    return sorted((cell for cell, share in minorities.items() if share > _NOISE), key=lambda cell: -minorities[cell])


def _both_ways(node: SideBySide, column: str, step: int) -> list[Orders]:
    """The node's held orders with one more, off and on. Among twins only the number that run is decided."""
    problem, steps = node.problem, np.arange(len(node.problem.scenarios.times))
    held = problem.held_orders or dict.fromkeys(problem.order_columns, np.full(len(steps), np.nan))
    off = on = [column]
    for twins in ([f"{name}_on" for name in names] for names in problem.twins):
        counts = {int(sum(search.plan.orders[twin][step] for twin in twins)) for search in node.searches}
        if column in twins and len(counts) > 1:
            off, on = twins[min(counts) :], twins[: min(counts) + 1]
    return [
        held | {name: np.where(steps == step, value, held[name]) for name in names}
        for value, names in ((0.0, off), (1.0, on))
    ]


def _holding(node: SideBySide, held: Orders) -> SideBySide:
    """The node under more held orders. A scenario whose plan agrees with them keeps it, and each keeps its bound."""
    if all(np.isnan(order).all() for order in held.values()):
        return node
    problem, searches = node.problem.with_terms(held_orders=held), []
    for row, before in enumerate(node.searches):
        searches.append(search := Search(problem.only([row])))
        search.bound = before.bound if before.problem.is_as_hoped else -np.inf
        agrees = all((np.nan_to_num(before.plan.orders[column] - order) == 0).all() for column, order in held.items())
        if agrees and before.problem.is_as_hoped:
            search.offer(before.plan)
    return SideBySide(problem, searches)
