"""Independent searches that share one budget and one gap: one for each scenario, or a single one for all."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from mgmodel.plan.risk import risk_adjusted
from mgmodel.problem import Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate, joined
from mgmodel.solving.search import Search, within


@dataclass(frozen=True, eq=False)
class SideBySide:
    """A problem, and the searches that together cover its scenarios in order."""

    problem: Problem
    searches: list[Search]

    @property
    def plan(self) -> Candidate:
        """The searches' best plans as one."""
        targets_yield = any(search.problem.targets_yield for search in self.searches)
        problem = replace(self.problem, targets_yield=targets_yield)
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

    def run(self, budget: Budget) -> None:
        """Find a plan for every search first, and then spend the rest of the time on the gap."""
        count = len(self.searches)

        def turn(place: int) -> Budget:
            """A fair share of the time left, given the searches that are still waiting."""
            return budget.share(1 / ceil((count - place) / budget.threads), among=count)

        budget.map(lambda search: search.find_plan(budget.share(among=count)), self.searches)
        if not self.is_closed:
            budget.map(lambda place: self.searches[place].branch(turn(place)), range(count))
