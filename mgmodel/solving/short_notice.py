"""The search where some orders need less than a day's notice, and so may differ between the scenarios.

Few orders are then firm, and the scenarios are nearly independent. Solving each alone gives a bound, which prices on
the firm orders raise. Solving each again under common firm orders gives a plan.
"""

from dataclasses import replace

import numpy as np

from mgmodel.problem import Orders, Problem
from mgmodel.solving.agreement import Relaxations, proposals
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import joined
from mgmodel.solving.dispatch import dispatch
from mgmodel.solving.search import Search, allowed_gap
from mgmodel.solving.side_by_side import Rung, SideBySide

_OWN_SHARE = 0.3  # of the gap, for each scenario's own search. The rest is what the common orders may cost
_AT_A_TIME = 2  # searches between two looks at the whole gap


def has_short_notice(problem: Problem) -> bool:
    """Whether any order may wait until the scenario is known."""
    return any(firm < len(problem.scenarios.times) for firm in problem.firm_steps.values())


class ShortNoticeSearch:
    """Works on a search's plan and bound. `alone` has each scenario's own search, and `common` those for the plan."""

    def __init__(self, search: Search) -> None:
        self.search, problem = search, search.problem
        share = _OWN_SHARE if any(problem.firm_steps.values()) else 1.0
        own = problem.with_terms(options=replace(problem.options, gap=share * problem.options.gap))
        self.alone = SideBySide(own, [Search(own.only([row])) for row in range(problem.scenarios.shape[0])])
        self.common = self.alone
        self._relaxations: Relaxations | None = None

    def find_plans(self, budget: Budget) -> None:
        """Relax each scenario alone, and solve each under the firm orders that suit them best."""
        search, alone = self.search, self.alone
        if any(search.problem.firm_steps.values()):
            early = budget.share(0.3, among=len(alone.searches))
            budget.map(lambda own: own.relax(early), alone.searches)
        if len(trees := [own.tree for own in alone.searches if own.tree]) == len(alone.searches):
            self._relaxations = Relaxations(search.problem, trees)
            self._agree(self._relaxations.wishes, budget.share(0.5))
        if not search.serves_all:
            alone.find_plans(budget.share(0.4))
            if not all(own.serves_all and own.problem.is_as_hoped for own in alone.searches):
                search.start(budget)
            self._agree(self._wishes, budget.share(0.5))
        if not search.best or not (search.serves_all or search.has_started):
            search.start(budget)

    def prove(self, budget: Budget) -> None:
        """Close the gap, as far as the time allows."""
        search = self.search
        if self._is_disagreement_dear and not search.is_over(budget):
            self._put_prices(budget.share(0.3))
        if search.is_over(budget):
            return
        self.alone.find_plans(budget.share(0.3))
        self._agree(self._wishes, budget.share(0.3))
        for rung in (Search.grow_tree, Search.hand_to_solver):
            self._refine(rung, budget.share(0.4))
        if not search.is_over(budget):
            search.hand_to_solver(budget)

    @property
    def _is_disagreement_dear(self) -> bool:
        """Whether the common orders take up much of the gap that is allowed."""
        cost = self.search.plan.objective
        return self.common.bound - self.alone.bound > _OWN_SHARE * allowed_gap(self.search.problem.options, cost)

    @property
    def _wishes(self) -> list[Orders]:
        return [own.plan.with_twins_in_order().orders for own in self.alone.searches]

    def _agree(self, wishes: list[Orders], budget: Budget) -> None:
        """Try the firm orders that the scenarios' own orders suggest."""
        problem, common = self.search.problem, self.alone
        if any(problem.firm_steps.values()):
            choices = proposals(problem, wishes)
            held = self._relaxations.cheapest(choices, budget) if self._relaxations else choices[0]
            before = self.common.problem.held_orders
            is_known = before and all(np.array_equal(before[name], held[name], equal_nan=True) for name in held)
            common = self.common if is_known else _holding(self.alone, held)
            common.find_plans(budget)
        if self.common.problem.held_orders is None or _standing(common) < _standing(self.common):
            self.common = common
        self._take_stock(budget)

    def _put_prices(self, budget: Budget) -> None:
        """Price the relaxations. If that bound is not enough, each scenario alone goes on at its prices."""
        search, problem = self.search, self.alone.problem
        if not self._relaxations or not search.problem.is_as_hoped or problem.site.risk.weight:
            return
        cost = search.plan.objective
        bound, prices = self._relaxations.prices(cost, cost - allowed_gap(search.problem.options, cost), budget)
        is_rise = bound > self.alone.bound
        search.bound = max(search.bound, min(bound, cost))
        if is_rise and not search.is_over(budget):
            priced = [Search(problem.only([row]).with_terms(order_prices=own)) for row, own in enumerate(prices)]
            self.alone = SideBySide(problem, priced)

    def _refine(self, rung: Rung, budget: Budget) -> None:
        """Climb a rung in the scenarios whose own gaps weigh most, until the whole gap is closed."""
        nodes = [self.common] if self.common is self.alone else [self.common, self.alone]
        weights = self.search.problem.scenarios.probabilities
        gaps = [
            (weight * (own.plan.objective - own.bound), own)
            for node in nodes
            for weight, own in zip(weights, node.searches, strict=True)
            if not own.is_closed
        ]
        waiting = [own for _, own in sorted(gaps, key=lambda entry: -entry[0])]
        for first in range(0, len(waiting), _AT_A_TIME):
            if self.search.is_over(budget):
                return
            turn = budget.share(min(2 * _AT_A_TIME / (len(waiting) - first), 1), among=_AT_A_TIME)
            budget.map(lambda own, turn=turn: rung(own, turn), waiting[first : first + _AT_A_TIME])  # type: ignore[misc]
            self._take_stock(budget)

    def _take_stock(self, budget: Budget) -> None:
        """Hand the common plan and the scenarios' own bounds to the whole search."""
        search, problem = self.search, self.search.problem
        plan = joined(problem, [part.plan for part in self.common.searches])
        if any(part.problem.targets_yield != problem.targets_yield for part in self.common.searches):
            plan = dispatch(problem, plan.orders, problem.options.gap / 2, budget)
        search.offer(plan)
        if problem.is_as_hoped and search.best:  # each scenario alone then has the same limits
            bounds = [own.hoped_bound for own in self.alone.searches]
            bound = np.inf if np.inf in bounds else self.alone.weighed(bounds)
            search.bound = max(search.bound, min(search.plan.objective, bound))


def _standing(node: SideBySide) -> tuple[bool, float]:
    """Less is better: demand comes before cost."""
    return not all(own.serves_all for own in node.searches), node.plan.objective


def _holding(alone: SideBySide, held: Orders) -> SideBySide:
    """The scenarios under these firm orders. Each without prices keeps its bound, and a plan that fits."""
    problem, searches = alone.problem.with_terms(held_orders=held), []
    for row, before in enumerate(alone.searches):
        searches.append(search := Search(problem.only([row])))
        if before.problem.is_as_hoped and not before.problem.order_prices:
            search.bound, plan = before.bound, before.best and before.plan.with_twins_in_order()
            if plan and all((np.nan_to_num(plan.orders[name] - order) == 0).all() for name, order in held.items()):
                search.offer(plan)
    return SideBySide(problem, searches)
