"""From a problem to its plan, in either mode."""

import time
from collections.abc import Callable

from mgmodel.milp.assembly import Milp, build
from mgmodel.options import SolveOptions
from mgmodel.plan.assemble import Solution, assemble_plan
from mgmodel.plan.auto_levels import with_auto_levels
from mgmodel.plan.plan import Plan
from mgmodel.problem import Problem
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.solving.budget import Budget
from mgmodel.solving.progress import reporting
from mgmodel.solving.safe_plan import hoping_to_serve_all
from mgmodel.solving.search import Search
from mgmodel.solving.short_notice import has_short_notice, search_with_short_notice
from mgmodel.solving.side_by_side import SideBySide
from mgmodel.timeseries.scenarios import Scenarios


def solve(site: Site, scenarios: Scenarios, options: SolveOptions | None = None, *, state: State | None = None) -> Plan:
    """Find the plan of least expected cost.

    Args:
        site: The plant and its contracts.
        scenarios: The possible courses of demand (kW) and weather. They set the steps that are planned.
        options: The mode, the gap to prove and the time limit. By default 0.5 % within 600 s.
        state: The measured levels and running machines. Whatever it leaves out starts as the site says. If it has a
            `time`, the plan begins then.

    Returns:
        The plan. At the time limit it is the best one found, and `summary["gap"]` says how good that is. It has not
        been through `verify`.

    Raises:
        InputError: The scenarios or the state do not fit the site.
        SolveError: The solver failed.

    Example:
        >>> plan = solve(site, scenarios, SolveOptions(time_limit_s=30))
        >>> plan.orders.columns.tolist()
        ['time', 'engine_on']
    """
    problem = Problem.checked(site, scenarios, options, state)
    return solve_milps(problem, build_milps(problem))


def problems_to_solve(problem: Problem) -> list[Problem]:
    """The problem itself in two-stage mode, and one for each scenario in per-scenario mode."""
    if problem.options.mode == "two-stage":
        return [problem]
    return [problem.only([row]) for row in range(problem.scenarios.shape[0])]


def build_milps(problem: Problem) -> list[Milp]:
    """The programs that the search begins with, whose engines are pooled."""
    return [build(hoping_to_serve_all(part), pooled=True) for part in problems_to_solve(problem)]


def solve_milps(problem: Problem, milps: list[Milp], report: Callable[[str], None] | None = None) -> Plan:
    """Search for the plan. A long search tells `report` its cost and gap as it goes."""
    started, budget = time.monotonic(), Budget.starting_now(problem.options)
    searches = SideBySide(problem, [Search(milp.problem, milp) for milp in milps])
    with reporting(searches, report):
        if has_short_notice(milps[0].problem):
            budget.map(lambda search: search_with_short_notice(search, budget), searches.searches)
        else:
            searches.run(budget)
    plan = searches.plan
    bound = min(searches.bound, plan.objective)
    solution = Solution(
        plan.results, plan.cost_parts, plan.objective, bound, searches.is_closed, time.monotonic() - started
    )
    return with_auto_levels(assemble_plan(plan.problem, solution))
