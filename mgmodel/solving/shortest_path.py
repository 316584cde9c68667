"""The cheapest orders as a shortest path through each step's commitments, where nothing else links the steps.

A backward pass finds the least cost to go from each commitment, as if every start were hot and no minimum time held.
A forward pass follows the real rules, and keeps the paths that look best by that estimate. Since the estimate is never
too high, the best-looking path that is dropped gives a bound on the cost.
"""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.assembly import build_orders
from mgmodel.plant.availability import INSTANT_H
from mgmodel.problem import Orders, Problem
from mgmodel.solving.step_costs import step_costs

_FORBIDDEN = 1e18  # a cost that may be multiplied by zero, as infinity may not
_SHORTLIST = 4  # paths looked at for each that is kept, since many prove to have the same future


@dataclass(frozen=True)
class Path:
    """The best orders that a forward pass found, and a cost that no plan can beat."""

    orders: Orders | None
    bound: float
    is_best: bool  # no path that was dropped could be cheaper


class CommitmentGraph:
    """A commitment is a row of `self.on`, with a column for each order: the engines, and then the consumers."""

    def __init__(self, problem: Problem) -> None:
        self.problem, names, units = problem, problem.order_columns, problem.site.diesel
        self.on = np.array(list(np.ndindex(*[2] * len(names))), dtype=float)
        rules = build_orders(problem)
        program = rules.program.minimising(rules.scenario_costs * problem.scenarios.probabilities[:, None])
        self.offset, columns = program.offset, np.array([rules.results[name].columns[0, :, 0] for name in names])
        must, may, prices = program.lower[columns], program.upper[columns], program.cost[columns]

        # By commitment and step: what it costs, if the site allows it.
        online = self.on[:, : len(units)].sum(axis=1, keepdims=True)
        is_allowed = (self.on @ (1 - may) + (1 - self.on) @ must == 0) & (online >= problem.least_online)
        self.costs = np.where(is_allowed, step_costs(problem, self.on) + self.on @ prices, np.inf)

        def by_order(values: list[float]) -> np.ndarray:
            return np.pad(values, (0, len(names) - len(units)))

        self.hot, self.stop = by_order([u.start_cost for u in units]), by_order([u.stop_cost for u in units])
        self.cold = by_order([u.start_cost if u.cold_start_cost is None else u.cold_start_cost for u in units])
        self.up_h, self.down_h = by_order([u.min_up_h for u in units]), by_order([u.min_down_h for u in units])
        self.cold_h = by_order([u.cold_after_h or 0.0 for u in units])
        self.outage = np.pad(problem.limits.outage, ((0, 0), (0, len(names) - len(units))))
        engines = problem.engines.values()
        self.was_on = by_order([engine.was_on for engine in engines]).astype(bool)
        self.was_held_h = by_order([np.inf if engine.was_on else engine.unchanged_h for engine in engines])

        self.twins = [[names.index(f"{name}_on") for name in group] for group in problem.twins]
        self.from_step = self._least_costs_from_each_step()

    def best_path(self, width: int) -> Path:
        """Keep `width` paths at each step. Consumers' daily allowances are left to the caller."""
        on, held_h, cost = self.was_on[None], self.was_held_h[None], np.array([self.offset])
        bound, trail = np.inf, []
        for step, hours in enumerate(self.problem.step_hours):
            reached = cost[:, None] + self._switching_costs(on, held_h, step)
            outlook = (reached + self.from_step[:, step]).ravel()
            ranked = np.flatnonzero(outlook < _FORBIDDEN / 2)
            if len(ranked) > (listed := _SHORTLIST * width):
                ranked = np.argpartition(outlook, listed)[: listed + 1]
                bound = min(bound, outlook[ranked[-1]])
            ranked = ranked[np.argsort(outlook[ranked], kind="stable")]
            if not len(ranked):
                return Path(None, -np.inf, is_best=False)
            parents, commitments = np.divmod(ranked, len(self.on))
            is_on = self.on[commitments] == 1
            held_h = np.where(is_on == on[parents], held_h[parents], 0) + hours
            distinct = self._first_of_each_state(is_on, held_h)
            kept, dropped = distinct[:width], distinct[width:]
            bound = min(bound, outlook[ranked[dropped]].min(initial=np.inf))
            on, held_h, parents, commitments = is_on[kept], held_h[kept], parents[kept], commitments[kept]
            cost = reached[parents, commitments] + self.costs[commitments, step]
            trail.append((parents, commitments))

        place, course = 0, []  # the paths are ranked, and after the last step the outlook is the cost
        for parents, commitments in reversed(trail):
            course.append(commitments[place])
            place = parents[place]
        orders = dict(zip(self.problem.order_columns, self.on[course[::-1]].T, strict=True))
        return Path(orders, float(min(bound, cost[0])), is_best=bool(cost[0] <= bound))

    def _least_costs_from_each_step(self) -> np.ndarray:
        """By commitment and step, with that step's own cost. Switching costs add up over the orders, one axis each."""
        from_step, to_go = self.costs.copy(), np.zeros(len(self.on))
        for step in reversed(range(from_step.shape[1])):
            from_step[:, step] += to_go
            to_go = from_step[:, step]
            for place, (start, stop) in enumerate(zip(self.hot, self.stop, strict=True)):
                off, on = to_go.reshape(2**place, 2, -1).swapaxes(0, 1)
                to_go = np.stack([np.minimum(off, on + start), np.minimum(on, off + stop)], axis=1).ravel()
        return from_step

    def _switching_costs(self, on: np.ndarray, held_h: np.ndarray, step: int) -> np.ndarray:
        """From each path to each commitment."""
        start = np.where(held_h < self.cold_h - INSTANT_H, self.hot, self.cold)
        start = np.where(held_h < self.down_h - INSTANT_H, _FORBIDDEN, start)
        stop = np.where((held_h < self.up_h - INSTANT_H) & ~self.outage[step], _FORBIDDEN, self.stop)
        return np.hstack([np.where(on, 0, start), np.where(on, stop, 0)]) @ np.hstack([self.on, 1 - self.on]).T

    def _first_of_each_state(self, on: np.ndarray, held_h: np.ndarray) -> np.ndarray:
        """Paths have the same future if their engines have been on or off equally long, as far as any rule asks."""
        matters_h = np.where(on, self.up_h, np.maximum(self.down_h, self.cold_h))
        states = np.where(on, 1, -1) * (1 + np.minimum(held_h, matters_h).round(7))
        for places in self.twins:
            states[:, places] = np.sort(states[:, places], axis=1)
        return np.sort(np.unique(states, axis=0, return_index=True)[1])
