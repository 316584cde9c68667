"""The search for a two-stage plan with a proven gap.

With the cuts, the relaxation is usually within the gap, and nearly all of its orders are whole. So the search climbs
a ladder, and stops at the first rung that closes the gap: relax groups of scenarios, if there are many; relax the
whole and round it; dispatch each scenario with care; branch on the whole program.
"""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.assembly import Milp, build
from mgmodel.options import SolveOptions
from mgmodel.problem import Orders
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate, solve_powers
from mgmodel.solving.dispatch import GROUP_SIZE, dispatch
from mgmodel.solving.mathopt import run_solver
from mgmodel.solving.rounding import nearest_orders, round_orders, round_outright

_ROUNDING_NOISE = 1e-7  # relative
_GROUP_SIZES = (GROUP_SIZE, 25)


def within(options: SolveOptions, objective: float, bound: float) -> bool:
    return objective - bound <= max((options.gap + _ROUNDING_NOISE) * abs(objective), options.absolute_gap) + 1e-6


@dataclass
class Search:
    """The best plan so far, and a cost that no plan can beat."""

    milp: Milp
    best: Candidate | None = None
    bound: float = -np.inf
    proven: bool = False  # by the solver's own branching

    @property
    def plan(self) -> Candidate:
        assert self.best
        return self.best

    @property
    def is_closed(self) -> bool:
        options = self.milp.problem.options
        return self.best is not None and (self.proven or within(options, self.best.objective, self.bound))

    def is_over(self, budget: Budget) -> bool:
        return self.is_closed or (self.best is not None and budget.left_s == 0)

    def offer(self, plan: Candidate | None) -> None:
        if plan and (self.best is None or plan.objective < self.best.objective):
            self.best = plan

    def find_plan(self, budget: Budget) -> None:
        """Always ends with a plan, past the time limit if need be."""
        problem, options = self.milp.problem, self.milp.problem.options
        for size in _GROUP_SIZES:
            if problem.scenarios.shape[0] >= 2 * size and not self.is_over(budget):
                shares = self._relax_groups(problem.scenarios.shape[0] // size, budget)
                if not self.is_over(budget):
                    self.offer(dispatch(problem, nearest_orders(problem, shares), options.gap / 4, budget))
        if self.is_over(budget):
            return
        limit_s = budget.left_s if self.best else np.inf
        relaxation = run_solver(self.milp.program.relaxed(), options.solver, time_limit_s=limit_s)
        if relaxation.finished and relaxation.solution is not None:
            self.bound = max(self.bound, relaxation.objective)
            self.offer(round_outright(self.milp, relaxation.solution))
            if not self.is_closed and problem.site.machines:
                self.offer(round_outright(self.milp, relaxation.solution, generously=True))
            if not self.is_over(budget):
                orders = round_orders(self.milp, relaxation.solution, budget.share(0.5))
                self.offer(dispatch(problem, orders, options.gap / 2, budget))

    def branch(self, budget: Budget) -> None:
        """Give the whole program to the solver, with the best plan as its start."""
        if self.is_over(budget):
            return
        milp, options = self.milp, self.milp.problem.options
        outcome = run_solver(
            milp.program,
            options.solver,
            gap=options.gap,
            tolerance=options.absolute_gap,
            time_limit_s=budget.left_s,
            hint=self.plan.integers(milp),
        )
        self.bound, self.proven = max(self.bound, outcome.bound), outcome.finished
        if outcome.solution is not None and outcome.objective < self.plan.objective:
            fixed = build(milp.problem, milp.orders(outcome.solution), cuts=False)
            self.offer(solve_powers(fixed, outcome.solution[milp.recourse_columns].round()))

    def _relax_groups(self, count: int, budget: Budget) -> Orders:
        """Let each group of scenarios have its own orders, and return their mean.

        That can only cost less, also with CVaR, which is concave in the distribution. So it gives a true bound.
        """
        problem, probabilities = self.milp.problem, self.milp.problem.scenarios.probabilities
        groups = [np.argsort(probabilities, kind="stable")[first::count] for first in range(count)]

        def relax(rows: np.ndarray) -> np.ndarray:
            milp = build(problem.only(rows))
            outcome = run_solver(milp.program.relaxed(), problem.options.solver)
            assert outcome.solution is not None  # there is no time limit
            return probabilities[rows].sum() * np.append(outcome.objective, outcome.solution[milp.order_columns])

        bound, *shares = np.sum(budget.map(relax, groups), axis=0)
        self.bound = max(self.bound, float(bound))
        return dict(zip(problem.order_columns, np.reshape(shares, (-1, len(problem.scenarios.times))), strict=True))
