"""The search for a two-stage plan with a proven gap.

It climbs a ladder, and stops at the first rung that closes the gap: a shortest path, if only the orders link the steps;
a dive from the relaxation; our own tree over the orders; and last the solver's branching on the whole program. A safe
plan is made first if the time is short, and else only if the first rungs find no plan that serves all demand.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mgmodel.milp.assembly import Milp, build
from mgmodel.options import SolveOptions
from mgmodel.problem import Orders, Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import NOISE_KWH, Candidate, solve_powers
from mgmodel.solving.dispatch import GROUP_SIZE, ROUGH, dispatch
from mgmodel.solving.mathopt import InfeasibleError, run_solver
from mgmodel.solving.order_tree import OrderTree, OutOfTimeError
from mgmodel.solving.rounding import nearest_orders
from mgmodel.solving.safe_plan import hoping_to_serve_all, safe_plan
from mgmodel.solving.shortest_path import CommitmentGraph
from mgmodel.solving.sketch import medoids_and_dearest, relax_in_groups, sketch_orders, typical_and_hardest
from mgmodel.solving.step_costs import has_separate_steps

_ROUNDING_NOISE = 1e-7  # relative
_GRACE_S = 1.5  # past the time limit, for the first orders that are better than safe
_SHORT_S = 15  # a time limit that may strike before the dive ends, so that a sketch is worth its time
_SOLVES_BETWEEN_DIVES = 50
_SOLVES_PER_SCENARIO = 100  # in our own tree; the smaller the program, the sooner the solver's branching does better
_NEAR = 0.015  # a guess that lies within this share of the bound is as good as a dive
_PATH_WIDTHS = 100, 1_000
_MOST_ENGINES = 12  # with more, the solver's branching beats ours


def within(options: SolveOptions, objective: float, bound: float) -> bool:
    """Whether a cost is as close to its bound as was asked for."""
    return objective - bound <= max((options.gap + _ROUNDING_NOISE) * abs(objective), options.absolute_gap) + 1e-6


def allowed_gap(options: SolveOptions, cost: float) -> float:
    """The gap that was asked for, in money."""
    return max(options.gap * abs(cost), options.absolute_gap)


class Search:
    """The best plan so far, and a cost that no plan can beat."""

    def __init__(self, problem: Problem, relaxation: Milp | None = None, guess: Orders | None = None) -> None:
        self.problem = hoping_to_serve_all(problem)
        self.best: Candidate | None = None
        self.bound = -np.inf
        self.proven = False  # by the solver's own branching
        self.solvers_cost, self.solvers_bound = np.inf, -np.inf  # as it has logged them, for showing progress only
        self.has_started = False  # from a safe plan
        self._hope_is_refuted = False
        self._relaxation, self._guess = relaxation, guess
        self.tree: OrderTree | None = None
        self._has_root = False

    @property
    def plan(self) -> Candidate:
        """The best plan, once there is one."""
        assert self.best
        return self.best

    @property
    def is_closed(self) -> bool:
        """Whether the gap that was asked for is proven."""
        return self.best is not None and (self.proven or within(self.problem.options, self.best.objective, self.bound))

    @property
    def hoped_bound(self) -> float:
        """A cost that no plan can beat which serves all demand within every limit."""
        if self._hope_is_refuted and not (self.best and self.problem.is_as_hoped):
            return np.inf
        return self.bound if self.problem.is_as_hoped else -np.inf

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
        safe, hopeful, self.has_started = safe_plan(self.problem, budget), self.best, True
        if self.serves_all and not safe.problem.is_as_hoped:
            return  # the safe plan's search was cut short, as the plan at hand shows
        self.problem, self.best = safe.problem, safe
        if not self.problem.is_as_hoped:
            self.bound = -np.inf
        elif hopeful:
            self.offer(hopeful)

    def relax(self, budget: Budget) -> None:
        """Solve the relaxation, unless that was tried."""
        if not self._has_root:
            given = self._relaxation if self.problem.is_as_hoped else None
            self._solve_root(given or build(self.problem, pooled=True), budget)
            self.bound = max(self.bound, self.tree.bound if self.tree else -np.inf)

    def find_plan(self, budget: Budget) -> None:
        """The quick rungs. They always end with a plan."""
        hoped, patient = self.problem, budget.extended(_GRACE_S)
        self._try(self._guess, budget)
        if has_separate_steps(hoped):
            self._follow_shortest_path(budget)
            if self.is_closed and self.serves_all:
                return
        if hoped.scenarios.shape[0] >= 2 * GROUP_SIZE:
            self._start_and_sketch(budget)
            self._work_in_groups(budget)
            if not self.is_over(budget):
                self._solve_root(build(self.problem, pooled=True), budget)
                self._dive(patient, budget)
            return

        if hoped.options.time_limit_s < _SHORT_S and hoped.scenarios.shape[0] > 1:
            relaxation = self._relaxation or build(hoped, pooled=True)
            jobs = [
                lambda: self._start_and_sketch(budget.share(among=2)),
                lambda: self._solve_root(relaxation, patient),
            ]
            budget.map(lambda job: job(), jobs)
            if self.problem.is_as_hoped:
                self._dive(patient, budget)
        else:
            self.relax(patient)
            self._dive(patient, budget)
            if not self.serves_all:
                self.start(budget)
        if not self.problem.is_as_hoped:
            self._solve_root(build(self.problem, pooled=True), patient)
            self._dive(patient, budget)

    @property
    def serves_all(self) -> bool:
        """Whether there is a plan that leaves no demand unserved."""
        return self.best is not None and bool(self.best.unserved_kwh.max() <= 10 * NOISE_KWH)

    def _follow_shortest_path(self, budget: Budget) -> None:
        graph = CommitmentGraph(self.problem)
        for width in _PATH_WIDTHS:
            path = graph.best_path(width)
            if path.orders is None:
                return
            self.bound = max(self.bound, path.bound)
            if not self.is_closed:
                has_allowances = bool(self.problem.site.sheddable)
                self._try(nearest_orders(self.problem, path.orders) if has_allowances else path.orders, budget)
            if self.is_over(budget) or path.is_best:
                return

    def _dive(self, patient: Budget, budget: Budget) -> None:
        if tree := self.tree:
            self.bound = max(self.bound, tree.bound)
            is_near = self.best is not None and self.plan.objective - self.bound < _NEAR * abs(self.bound)
            if not (self.is_closed or (is_near and self._guess)):
                self._try(tree.dive(tree.open[0], patient), budget)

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
        self.tree, self._has_root = None, True
        with suppress(OutOfTimeError):
            tree = OrderTree(relaxation)
            if tree.solve_root(budget).solution is not None:
                self.tree = tree
            elif relaxation.problem.is_as_hoped:
                self._hope_is_refuted = True

    def _try(self, orders: Orders | None, budget: Budget, *, roughly: bool = False) -> None:
        """Dispatch under some orders, as closely as is needed to close the gap, and offer the plan."""
        if orders is None:
            return
        if any((order % 1).any() for order in orders.values()):
            orders = nearest_orders(self.problem, orders, erring_on=True)
        options = self.problem.options
        if roughly or not self.tree or not np.isfinite(cost := self.tree.whole_cost):
            self.offer(dispatch(self.problem, orders, ROUGH if roughly else options.gap / 2, budget))
        else:
            allowed = allowed_gap(options, cost)
            left_by_orders = allowed - (cost - self.bound)
            self.offer(dispatch(self.problem, orders, 0, budget, max(0.9 * left_by_orders, allowed / 4)))

    def grow_tree(self, budget: Budget) -> None:
        """Branch on the orders in our own tree."""
        if not self.is_closed:
            self.relax(budget)
        tree, options = self.tree, self.problem.options
        if not tree or len(self.problem.site.diesel) > _MOST_ENGINES:
            return
        most_solves = _SOLVES_PER_SCENARIO * np.clip(self.problem.scenarios.shape[0], 3, 10)
        next_dive = tree.solves + _SOLVES_BETWEEN_DIVES // 2
        with suppress(OutOfTimeError):
            while tree.open and tree.solves < most_solves and not self.is_over(budget):
                cost = self.plan.objective
                good_enough = cost - allowed_gap(options, cost)
                tree.whole_cost = min(tree.whole_cost, cost)  # no dive need pass the best plan
                if tree.open[0].cost >= good_enough or tree.whole_cost < good_enough:
                    break  # no orders can close the gap, as it lies in the dispatch
                for orders in tree.plunge(good_enough, budget):
                    self._try(orders, budget)
                self.bound = max(self.bound, min(tree.bound, self.plan.objective))
                if tree.solves >= next_dive and tree.open and not self.is_closed:
                    self._try(tree.dive(tree.open[0], budget), budget)
                    next_dive = tree.solves + _SOLVES_BETWEEN_DIVES

    def hand_to_solver(self, budget: Budget) -> None:
        """Let the solver branch on the whole program, starting from the best plan."""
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
