"""From a problem to its plan, in either mode."""

import time
from math import ceil

import numpy as np

from mgmodel.milp.assembly import Milp, build
from mgmodel.options import SolveOptions
from mgmodel.plan.assemble import Solution, assemble_plan
from mgmodel.plan.plan import Plan
from mgmodel.plan.risk import risk_adjusted
from mgmodel.problem import Problem
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.solving.budget import Budget
from mgmodel.solving.candidate import Candidate, joined
from mgmodel.solving.search import Search, within
from mgmodel.timeseries.scenarios import Scenarios


def solve(site: Site, scenarios: Scenarios, options: SolveOptions | None = None, *, state: State | None = None) -> Plan:
    """Find the plan of least expected cost. At the time limit, return the best one found, with its gap."""
    problem = Problem.checked(site, scenarios, options, state)
    return solve_milps(problem, build_milps(problem))


def build_milps(problem: Problem) -> list[Milp]:
    """One program in two-stage mode, and one for each scenario in per-scenario mode."""
    if problem.options.mode == "two-stage":
        return [build(problem)]
    return [build(problem.only([row])) for row in range(problem.scenarios.shape[0])]


def solve_milps(problem: Problem, milps: list[Milp]) -> Plan:
    started, budget = time.monotonic(), Budget.starting_now(problem.options)
    searches = [Search(milp) for milp in milps]

    def standing() -> tuple[Candidate, float, bool]:
        """The plan, its bound, and whether the gap is closed. Independent scenarios share one allowance."""
        plan, bounds = (
            joined(problem, [search.plan for search in searches]),
            np.array([search.bound for search in searches]),
        )
        bound = (
            float(bounds[0])
            if len(bounds) == 1
            else risk_adjusted(problem.site.risk, bounds, problem.scenarios.probabilities)
        )
        closed = within(problem.options, plan.objective, bound) or all(search.is_closed for search in searches)
        return plan, min(bound, plan.objective), closed

    def turn(place: int) -> Budget:
        """A fair share of the time left, given the searches that are still waiting."""
        return budget.share(1 / ceil((len(searches) - place) / budget.threads), among=len(searches))

    budget.map(lambda search: search.find_plan(budget.share(among=len(searches))), searches)
    if not standing()[2]:
        budget.map(lambda place: searches[place].branch(turn(place)), range(len(searches)))
    plan, bound, closed = standing()
    solution = Solution(plan.results, plan.cost_parts, plan.objective, bound, closed, time.monotonic() - started)
    return assemble_plan(problem, solution)
