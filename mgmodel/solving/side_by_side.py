"""Independent searches that share one budget and one gap: one for each scenario, or a single one for all."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from mgmodel.plan.risk import risk_adjusted
from mgmodel.problem import Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate, joined
from mgmodel.solving.search import Search, within

Rung = Callable[[Search, Budget], None]


@dataclass(frozen=True, eq=False)
class SideBySide:
    """A problem, and the searches that together cover its scenarios in order."""

    problem: Problem
    searches: list[Search]

    @property
    def plan(self) -> Candidate:
        """The searches' best plans as one."""
        targets_yield = any(search.problem.targets_yield for search in self.searches)
        problem = self.problem.with_terms(targets_yield=targets_yield)
        if any(search.problem.limits_yield for search in self.searches):
            problem = problem.with_limits_lifted()
        return joined(problem, [search.plan for search in self.searches])

    @property
    def bound(self) -> float:
        """A cost that no plan can beat; minus infinity while none is known."""
        return self.weighed([search.bound for search in self.searches])

    @property
    def is_closed(self) -> bool:
        """Whether the gap is proven, for each search or for all together."""
        each_is = all(search.is_closed for search in self.searches)
        return each_is or within(self.problem.options, self.plan.objective, self.bound)

    def weighed(self, costs: list[float]) -> float:
        """The objective that goes with a cost for each search."""
        if len(costs) == 1 or not np.isfinite(costs).all():
            return float(min(costs))
        return risk_adjusted(self.problem.site.risk, np.array(costs), self.problem.scenarios.probabilities)

    def prove(self, budget: Budget) -> None:
        """Climb each slower rung only while the whole gap is open."""
        self.climb(Search.grow_tree, budget)
        self.climb(Search.hand_to_solver, budget)

    def find_plans(self, budget: Budget) -> None:
        """The quick rungs, for each search that has no plan yet."""
        waiting = [search for search in self.searches if not search.best]
        budget.map(lambda search: search.find_plan(budget.share(among=len(waiting))), waiting)

    def climb(self, rung: Rung, budget: Budget) -> None:
        """Give each open search a fair share of the time left for one rung."""
        waiting = [] if self.is_closed else [search for search in self.searches if not search.is_closed]

        def take_turn(place: int) -> None:
            turn = budget.share(1 / ceil((len(waiting) - place) / budget.threads), among=len(waiting))
            if turn.left_s > 0:
                rung(waiting[place], turn)

        budget.map(take_turn, range(len(waiting)))
