"""The search for a two-stage plan with a proven gap.

It starts from a safe plan and only ever improves on it. It climbs a ladder, and stops at the first rung that closes
the gap: a sketch from a few scenarios, if the time is short; a dive from the relaxation; our own tree over the orders;
and last the solver's branching on the whole program.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mgmodel.milp.assembly import Milp, build
from mgmodel.options import SolveOptions
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate, solve_powers
from mgmodel.solving.dispatch import GROUP_SIZE, ROUGH, dispatch
from mgmodel.solving.mathopt import InfeasibleError, run_solver
from mgmodel.solving.order_tree import OrderTree, OutOfTimeError
from mgmodel.solving.rounding import nearest_orders
from mgmodel.solving.safe_plan import hoping_to_serve_all, is_as_hoped, safe_plan
from mgmodel.solving.sketch import medoids_and_dearest, relax_in_groups, sketch_orders, typical_and_hardest

_ROUNDING_NOISE = 1e-7  # relative
_GRACE_S = 1.5  # past the time limit, for the first orders that are better than safe
_SHORT_S = 15  # a time limit that may strike before the dive ends, so that a sketch is worth its time
_SOLVES_BETWEEN_DIVES = 50
_SOLVES_PER_SCENARIO = 100  # in our own tree; the smaller the program, the sooner the solver's branching does better
_MOST_ENGINES = 12  # with more, the solver's branching beats ours


def within(options: SolveOptions, objective: float, bound: float) -> bool:
    """Whether a cost is as close to its bound as was asked for."""
    return objective - bound <= max((options.gap + _ROUNDING_NOISE) * abs(objective), options.absolute_gap) + 1e-6


def _allowed_gap(options: SolveOptions, cost: float) -> float:
    """The gap that was asked for, in money."""
    return max(options.gap * abs(cost), options.absolute_gap)


class Search:
    """The best plan so far, and a cost that no plan can beat."""

    def __init__(self, problem: Problem, relaxation: Milp | None = None) -> None:
        self.problem = hoping_to_serve_all(problem)
        self.best: Candidate | None = None
        self.bound = -np.inf
        self.proven = False  # by the solver's own branching
        self.solvers_cost, self.solvers_bound = np.inf, -np.inf  # as it has logged them, for showing progress only
        self._relaxation = relaxation
        self._tree: OrderTree | None = None

    @property
    def plan(self) -> Candidate:
        """The best plan, once there is one."""
        assert self.best
        return self.best

    @property
    def is_closed(self) -> bool:
        """Whether the gap that was asked for is proven."""
        return self.best is not None and (self.proven or within(self.problem.options, self.best.objective, self.bound))

    def is_over(self, budget: Budget) -> bool:
        """Whether there is nothing left to gain, or no time."""
        return self.is_closed or budget.left_s == 0

    def offer(self, plan: Candidate) -> None:
        """Keep a plan if it is cheaper than the best, and uses the last resorts no more than it must."""
        plan = replace(plan, problem=self.problem)
        if not plan.exceeds_the_unavoidable and (self.best is None or plan.objective < self.best.objective):
            self.best = plan

    def start(self, budget: Budget) -> None:
        """Make the safe plan, past the time limit if need be. It settles what the problem's limits are."""
        safe = safe_plan(self.problem, budget)
        self.problem, self.best = safe.problem, safe

    def find_plan(self, budget: Budget) -> None:
        """The quick rungs. They always end with a plan."""
        hoped, patient, count = self.problem, budget.extended(_GRACE_S), self.problem.scenarios.shape[0]
        if count >= 2 * GROUP_SIZE:
            self._start_and_sketch(budget)
            self._work_in_groups(budget)
            if self.is_over(budget):
                return
            self._solve_root(build(self.problem, pooled=True), budget)
        else:
            relaxation = self._relaxation or build(hoped, pooled=True)
            jobs = [
                lambda: self._start_and_sketch(budget.share(among=2)),
                lambda: self._solve_root(relaxation, patient),
            ]
            budget.map(lambda job: job(), jobs)
            if not is_as_hoped(self.problem):
                self._solve_root(build(self.problem, pooled=True), patient)
        if tree := self._tree:
            self.bound = max(self.bound, tree.bound)
            if not self.is_closed:
                self._try(tree.dive(tree.open[0], patient), budget)

    def branch(self, budget: Budget) -> None:
        """The slow rungs."""
        self._grow_tree(budget)
        if not self.is_over(budget):
            self._hand_to_solver(budget)

    def _start_and_sketch(self, budget: Budget) -> None:
        self.start(budget)
        if self.problem.scenarios.shape[0] > 3 and self.problem.options.time_limit_s < _SHORT_S:
            self._try(sketch_orders(typical_and_hardest(self.problem), budget.extended(_GRACE_S)), budget, roughly=True)

    def _work_in_groups(self, budget: Budget) -> None:
        if relaxed := relax_in_groups(self.problem, GROUP_SIZE, budget):
            self.bound, shares = relaxed
            # Where no demand may go unserved, an engine that any group needs must run.
            erring_on = bool(self.problem.site.last_resort.demand_first)
            self._try(nearest_orders(self.problem, shares, erring_on=erring_on), budget)
        if not self.is_over(budget):
            self._try(sketch_orders(medoids_and_dearest(self.plan), budget), budget)

    def _solve_root(self, relaxation: Milp, budget: Budget) -> None:
        self._tree = None
        with suppress(OutOfTimeError):
            tree = OrderTree(relaxation)
            if tree.solve_root(budget).solution is not None:
                self._tree = tree

    def _try(self, orders: Orders | None, budget: Budget, *, roughly: bool = False) -> None:
        """Dispatch under some orders, as closely as is needed to close the gap, and offer the plan."""
        if orders is None:
            return
        if any((order % 1).any() for order in orders.values()):
            orders = nearest_orders(self.problem, orders, erring_on=True)
        options = self.problem.options
        if roughly or not self._tree or not np.isfinite(cost := self._tree.whole_cost):
            self.offer(dispatch(self.problem, orders, ROUGH if roughly else options.gap / 2, budget))
        else:
            allowed = _allowed_gap(options, cost)
            left_by_orders = allowed - (cost - self.bound)
            self.offer(dispatch(self.problem, orders, 0, budget, max(0.9 * left_by_orders, allowed / 4)))

    def _grow_tree(self, budget: Budget) -> None:
        tree, options = self._tree, self.problem.options
        if not tree or len(self.problem.site.diesel) > _MOST_ENGINES:
            return
        most_solves = _SOLVES_PER_SCENARIO * min(self.problem.scenarios.shape[0], 10)
        next_dive = tree.solves + _SOLVES_BETWEEN_DIVES // 2
        with suppress(OutOfTimeError):
            while tree.open and tree.solves < most_solves and not self.is_over(budget):
                cost = self.plan.objective
                good_enough = cost - _allowed_gap(options, cost)
                if tree.open[0].cost >= good_enough or tree.whole_cost < good_enough:
                    break  # no orders can close the gap, as it lies in the dispatch
                for orders in tree.plunge(good_enough, budget):
                    self._try(orders, budget)
                self.bound = max(self.bound, min(tree.bound, self.plan.objective))
                if tree.solves >= next_dive and tree.open and not self.is_closed:
                    self._try(tree.dive(tree.open[0], budget), budget)
                    next_dive = tree.solves + _SOLVES_BETWEEN_DIVES

    def _hand_to_solver(self, budget: Budget) -> None:
        milp, options = build(self.problem), self.problem.options

        def watch(bound: float, cost: float) -> None:
            self.solvers_cost, self.solvers_bound = cost, bound

        try:
            outcome = run_solver(
                milp.program,
                options.solver,
                gap=options.gap,
                tolerance=options.absolute_gap,
                time_limit_s=budget.left_s,
                hint=self.plan.integers(milp),
                watch=watch,
            )
        except InfeasibleError:  # the plan at hand shows otherwise, so it is on the edge of the solver's tolerance
            return
        self.bound = max(self.bound, outcome.bound)
        if outcome.solution is not None and outcome.objective < self.plan.objective:
            fixed = build(self.problem, milp.orders(outcome.solution), cuts=False)
            self.offer(solve_powers(fixed, outcome.solution[milp.recourse_columns].round()))
        self.proven = (
            outcome.finished and self.plan.objective <= outcome.objective + 1e-5 * abs(outcome.objective) + 1e-3
        )
