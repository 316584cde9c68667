"""From a problem to its plan, in either mode."""

import time
from math import ceil

import numpy as np

from mgmodel.milp.assembly import Milp, build
from mgmodel.options import SolveOptions
from mgmodel.plan.assemble import Solution, assemble_plan
from mgmodel.plan.plan import Plan
from mgmodel.problem import Problem
from mgmodel.risk import risk_adjusted
from mgmodel.scenarios.table import Scenarios
from mgmodel.site import Site
from mgmodel.solving.effort import Effort
from mgmodel.solving.search import Incumbent, branch, first_plan, within
from mgmodel.state import State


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
    started, effort = time.monotonic(), Effort.starting_now(problem.options)

    def combined(values: list[float]) -> float:
        if len(values) == 1:
            return values[0]
        return risk_adjusted(problem.site.risk, np.array(values), problem.scenarios.probabilities)

    def good_enough(parts: list[Incumbent]) -> bool:
        objective, bound = combined([part.plan.objective for part in parts]), combined([part.bound for part in parts])
        return within(problem.options.gap, objective, bound) or all(part.proven for part in parts)

    def turn(waiting: int) -> Effort:
        """A fair share of the time for a job with this many, itself included, still to start."""
        return effort.share(1 / ceil(waiting / effort.threads), among=len(milps))

    parts = effort.map(lambda row: first_plan(milps[row], effort.share(among=len(milps))), range(len(milps)))
    if not good_enough(parts):
        parts = effort.map(lambda row: branch(milps[row], parts[row], turn(len(milps) - row)), range(len(milps)))

    objective = combined([part.plan.objective for part in parts])
    solution = Solution(
        results={name: np.concatenate([part.plan.results[name] for part in parts]) for name in parts[0].plan.results},
        cost_parts={
            name: np.concatenate([part.plan.cost_parts[name] for part in parts]) for name in parts[0].plan.cost_parts
        },
        objective=objective,
        bound=min(combined([part.bound for part in parts]), objective),
        proven=good_enough(parts),
        solve_s=time.monotonic() - started,
    )
    return assemble_plan(problem, solution)
