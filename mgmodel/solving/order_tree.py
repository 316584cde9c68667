"""Branch and bound over the orders alone, with the rest of the model relaxed.

The cuts leave few steps undecided, and a linear program that starts from the last basis takes milliseconds. So a small
tree of our own finds good orders, and proves them, before a general solver has finished its root.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mgmodel.milp.assembly import Milp
from mgmodel.problem import Orders
from mgmodel.solving.budget import Budget
from mgmodel.solving.mathopt import WarmLp
from mgmodel.solving.splits import Bounds, Split, Splitter

_NEGLIGIBLE_RISE = 0.1  # of the gap: a dive takes such a step without trying the other side
_SPLITS_TRIED = 4  # at each node


class OutOfTimeError(Exception):
    """A linear program was not solved: the time ran out, or the solver lost its way."""


@dataclass(order=True, frozen=True)
class Node:
    """A part of all plans, with the least that any of them costs."""

    cost: float
    bounds: tuple[Bounds, ...] = field(compare=False)
    solution: np.ndarray | None = field(compare=False)  # None if the part is empty


class OrderTree:
    """The relaxation of one program, and the parts of it that are still open."""

    def __init__(self, milp: Milp) -> None:
        self.milp, self.lp, self.splitter = milp, WarmLp(milp.program), Splitter(milp)
        self.open: list[Node] = []
        self.closed_cost = np.inf  # the least cost among the parts that will not be split again
        self.whole_cost = np.inf  # the least relaxed cost of whole orders so far
        self.solves = 0
        self._rises: dict[tuple[int, int], tuple[float, float]] = {}  # per share moved, as last seen for such a split

    @property
    def bound(self) -> float:
        """A cost that no plan can beat."""
        return min(self.closed_cost, self.open[0].cost if self.open else np.inf)

    def solve_root(self, budget: Budget) -> Node:
        """Solve the relaxation itself."""
        self.open = [self._node((), budget)]
        return self.open[0]

    def dive(self, node: Node, budget: Budget) -> Orders | None:
        """Whole orders near a node's solution, or None if it finds none that beat all so far.

        If the time runs out, the orders are still fractions.
        """
        while (
            node.solution is not None
            and node.cost < self.whole_cost
            and (choices := self.splitter.choices(node.solution))
        ):
            solution = node.solution
            try:
                node = self._cheapest_choice(node, choices, budget)
            except OutOfTimeError:
                return {name: self.milp.results[name].value(solution)[0] for name in self.milp.problem.order_columns}
        if node.solution is None or node.cost >= self.whole_cost:
            return None
        self.whole_cost = node.cost
        return self.milp.orders(node.solution)

    def plunge(self, good_enough: float, budget: Budget) -> Iterator[Orders]:
        """Split the cheapest open node, and then its cheaper child, and so on. Yields orders that beat all so far.

        A node that costs `good_enough` or more needs no more work.
        """
        node = self.open[0]
        while True:
            splits = [] if node.solution is None else self.splitter.splits(node.solution)
            if not splits or node.cost >= min(good_enough, self.whole_cost):
                break
            cheaper, dearer = sorted(self._best_children(node, splits, budget))
            self._replace(node, [cheaper, dearer])
            node = cheaper
        if splits and node.cost < self.whole_cost:
            return  # it stays open, in case the best plan gets cheaper
        self._replace(node, [])
        self.closed_cost = min(self.closed_cost, node.cost)
        if node.solution is not None and not splits and node.cost < self.whole_cost:
            self.whole_cost = node.cost
            yield self.milp.orders(node.solution)

    def _cheapest_choice(self, node: Node, choices: list[Bounds], budget: Budget) -> Node:
        tried, negligible = [], _NEGLIGIBLE_RISE * max(self.milp.problem.options.gap, 1e-3) * abs(node.cost)
        for choice in choices:
            tried.append(self._node((*node.bounds, choice), budget))
            if tried[-1].cost - node.cost <= negligible:
                break
        return min(tried)

    def _best_children(self, node: Node, splits: list[Split], budget: Budget) -> tuple[Node, Node]:
        """Try the most promising splits, and take the one that raises the cost most on both sides."""
        usual = np.mean(list(self._rises.values()), axis=0) if self._rises else (1.0, 1.0)
        least_rise = 1e-6 * abs(node.cost) + 1e-9

        def promise(split: Split) -> float:
            down, up = self._rises.get(split.key, usual)
            return (down * split.upper_share + least_rise) * (up * (1 - split.upper_share) + least_rise)

        tried: list[tuple[float, int, tuple[Node, Node]]] = []
        for split in sorted(splits, key=promise, reverse=True)[:_SPLITS_TRIED]:
            was_known = split.key in self._rises
            children = self._children(node, split, budget)
            down, up = (min(max(child.cost - node.cost, 0), 0.01 * abs(node.cost)) for child in children)
            self._rises[split.key] = down / split.upper_share, up / (1 - split.upper_share)
            tried.append((promise(split), len(tried), children))
            if was_known:
                break
        return max(tried)[2]

    def _children(self, node: Node, split: Split, budget: Budget) -> tuple[Node, Node]:
        """With several scenarios, each side has a linear program of its own, so that two cores can solve them."""
        sides = (*node.bounds, split.lower), (*node.bounds, split.upper)
        if self.milp.problem.scenarios.shape[0] == 1:
            return self._node(sides[0], budget), self._node(sides[1], budget)
        lps = self.lp, self._second_lp
        lower, upper = budget.map(lambda side: self._node(sides[side], budget, lps[side]), (0, 1))
        return lower, upper

    @cached_property
    def _second_lp(self) -> WarmLp:
        return WarmLp(self.milp.program, like=self.lp)

    def _replace(self, node: Node, children: list[Node]) -> None:
        self.open = [other for other in self.open if other is not node] + children
        heapq.heapify(self.open)

    def _node(self, bounds: tuple[Bounds, ...], budget: Budget, lp: WarmLp | None = None) -> Node:
        lower, upper = self.milp.program.lower.copy(), self.milp.program.upper.copy()
        for entry in bounds:
            lower[entry.columns] = np.maximum(lower[entry.columns], entry.lower)
            upper[entry.columns] = np.minimum(upper[entry.columns], entry.upper)
        self.solves += 1
        if budget.left_s == 0 or not (outcome := (lp or self.lp).solve(lower, upper, budget.left_s)).finished:
            raise OutOfTimeError
        return Node(outcome.objective, bounds, outcome.solution)
