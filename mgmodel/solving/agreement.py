"""Making scenarios that are solved apart agree on the firm orders: by prices for a bound, and by a choice for a plan.

Each scenario pays a price of its own for each firm order. The prices' expected value is zero, so they cost nothing in a
real plan, whose firm orders are the same everywhere. The scenarios' least priced costs therefore add up to a bound
(dual decomposition, Carøe and Schultz 1999). It rises when a scenario pays for what it wants more than the others do.
"""

import numpy as np

from mgmodel.plant.availability import INSTANT_H
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.order_tree import OrderTree
from mgmodel.solving.rounding import nearest_orders

_ROUNDED_UP = 0.7  # an engine of which a relaxation runs 0.3 or more is taken as wanted
_MOST_ROUNDS = 25
_MOST_SETBACKS = 6  # rounds in a row that do not raise the bound
_SHORTER = 0.7  # a step after a setback, against the one before


def firm_part(problem: Problem, orders: Orders) -> Orders:
    """One course of orders, with NaN in the steps that lie beyond each one's notice.

    A firm start also decides its minimum run, which may reach into quiet hours.
    """
    steps, firm_steps = np.arange(len(problem.scenarios.times)), problem.firm_steps
    held = {column: np.where(steps < firm, np.ravel(orders[column]), np.nan) for column, firm in firm_steps.items()}
    for unit in problem.site.diesel:
        on, engine = held[f"{unit.name}_on"], problem.engines[unit.name]
        for start in np.flatnonzero(np.diff(on, prepend=float(engine.was_on)) == 1)[-1:]:
            is_due = problem.elapsed_h[start:] - problem.elapsed_h[start] < unit.min_up_h - INSTANT_H
            on[start:][is_due & (engine.outage[start:].cumsum() == 0) & engine.quiet[start:]] = 1
    return held


def proposals(problem: Problem, wishes: list[Orders]) -> list[Orders]:
    """Firm orders that might suit all scenarios. `wishes` are each one's own orders, which may be fractions.

    The first proposal runs each engine that any scenario wants, and the others take one scenario's engines. A consumer
    is disconnected for as many steps as on average, and in the steps that are most often chosen.
    """
    single, connections = problem.only([0]), {}
    for column in (f"{consumer.name}_connected" for consumer in problem.site.sheddable):
        shares = (problem.scenarios.probabilities @ [own[column] for own in wishes])[: problem.firm_steps[column]]
        connections[column] = np.ones(len(problem.scenarios.times))
        connections[column][np.argsort(shares, kind="stable")[: round((1 - shares).sum())]] = 0

    def distinct(courses: list[Orders]) -> list[Orders]:
        firm_parts = (np.concatenate([*firm_part(problem, orders).values()]).tobytes() for orders in courses)
        return list(dict(zip(firm_parts, courses, strict=True)).values())

    wanted_by_any = {column: np.max([own[column] for own in wishes], axis=0) for column in wishes[0]}
    rounded = [{column: np.floor(order + _ROUNDED_UP) for column, order in own.items()} for own in wishes]
    wanted = distinct([orders | connections for orders in (wanted_by_any, *rounded)])
    allowed = [nearest_orders(single, orders, erring_on=True) for orders in wanted]
    return [firm_part(problem, orders) for orders in distinct(allowed)]


class Relaxations:
    """The scenarios' own relaxations, seen as functions of the firm orders. Arrays have an entry for each of those."""

    def __init__(self, problem: Problem, trees: list[OrderTree]) -> None:
        self.problem, self.trees, self.probabilities = problem, trees, problem.scenarios.probabilities
        self.is_firm = np.arange(len(problem.scenarios.times)) < np.array([*problem.firm_steps.values()])[:, None]
        self.columns = [tree.milp.order_columns.reshape(self.is_firm.shape) for tree in trees]

    @property
    def wishes(self) -> list[Orders]:
        """Each scenario's orders in the solution at the root of its tree."""
        roots = [np.asarray(tree.open[0].solution)[own] for tree, own in zip(self.trees, self.columns, strict=True)]
        return [dict(zip(self.problem.firm_steps, orders, strict=True)) for orders in roots]

    def cheapest(self, choices: list[Orders], budget: Budget) -> Orders:
        """The firm orders under which the relaxations cost least; the first, if none serves every scenario."""
        if len(choices) == 1:
            return choices[0]
        no_prices = np.zeros((len(self.trees), *self.is_firm.shape))
        return min(choices, key=lambda held: self._solved(no_prices, budget, np.array([*held.values()]))[0])

    def prices(self, cost: float, enough: float, budget: Budget) -> tuple[float, list[Orders]]:
        """A bound, and each scenario's prices for it. The steps aim at a plan's `cost`, until the bound is `enough`."""
        prices = np.zeros((len(self.trees), *self.is_firm.shape))
        best, best_prices, direction, length, setbacks = -np.inf, prices, None, 1.0, 0
        for _ in range(_MOST_ROUNDS):
            bound, orders = self._solved(prices, budget)
            if orders is None:
                break
            if bound > best:
                best, best_prices, setbacks = bound, prices, 0
            else:
                length, setbacks = _SHORTER * length, setbacks + 1
            excess = self._alike_for_twins(orders - np.tensordot(self.probabilities, orders, 1)) * self.is_firm
            spread = float(self.probabilities @ (excess**2).sum(axis=(1, 2)))
            if best >= enough or setbacks == _MOST_SETBACKS or spread < 1e-9:
                break
            direction = excess if direction is None else (direction + excess) / 2
            prices = prices + (best + length * (cost - best) - bound) / spread * direction  # Polyak's step
        return best, [dict(zip(self.problem.firm_steps, own, strict=True)) for own in best_prices]

    def _solved(
        self, prices: np.ndarray, budget: Budget, held: np.ndarray | None = None
    ) -> tuple[float, np.ndarray | None]:
        """The expected priced cost and each scenario's orders. Infinity and None, unless all were solved."""

        def solve(row: int) -> tuple[float, np.ndarray | None]:
            program, columns = self.trees[row].milp.program, self.columns[row]
            if held is not None:
                program = program.fixed(columns[self.is_firm], held[self.is_firm])
            extra = np.bincount(columns.ravel(), prices[row].ravel(), len(program.lower))
            outcome = self.trees[row].lp.solve(program.lower, program.upper, budget.left_s, extra)
            return outcome.objective, None if outcome.solution is None else outcome.solution[columns]

        costs, orders = zip(*budget.map(solve, range(len(self.trees))), strict=True)
        if any(own is None for own in orders):
            return np.inf, None
        return float(self.probabilities @ costs), np.array(orders)

    def _alike_for_twins(self, values: np.ndarray) -> np.ndarray:
        """Twins get one price, since a scenario could else escape it by running the other."""
        columns = list(self.problem.firm_steps)
        for names in self.problem.twins:
            places = [columns.index(f"{name}_on") for name in names]
            values[:, places] = values[:, places].mean(axis=1, keepdims=True)
        return values
