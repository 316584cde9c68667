"""From a problem to its plan, in either mode."""

import time
from collections.abc import Callable
from dataclasses import replace

from mgmodel.milp.assembly import Milp, build
from mgmodel.options import SolveOptions
from mgmodel.plan.assemble import Solution, assemble_plan
from mgmodel.plan.auto_levels import with_auto_levels
from mgmodel.plan.plan import Plan, with_notes
from mgmodel.problem import Orders, Problem
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.solving.budget import Budget
from mgmodel.solving.progress import reporting
from mgmodel.solving.safe_plan import hoping_to_serve_all
from mgmodel.solving.search import Search
from mgmodel.solving.short_notice import ShortNoticeSearch, has_short_notice
from mgmodel.solving.side_by_side import SideBySide
from mgmodel.timeseries.scenarios import Scenarios

_LEAST_TIME_S = 1.0
_MOST_OF_THE_TIME = 0.7  # with less of it left, there may be no second solve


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


def with_security_cost(plan: Plan, options: SolveOptions) -> Plan:
    """The plan, with what its frequency limit adds to the cost. That takes a second solve, in the time that is left."""
    if not plan.site.frequency:
        return plan
    options = replace(options, time_limit_s=max(options.time_limit_s - plan.summary["solve_s"], _LEAST_TIME_S))
    free = solve(plan.site.model_copy(update={"frequency": None}), plan.scenarios, options, state=plan.state).summary
    own_cost = plan.summary["expected_cost"] - plan.summary["cost_parts"]["frequency_shortfall"]
    uncertainty = max(summary["objective"] - summary["bound"] for summary in (plan.summary, free))
    return with_notes(plan, security_cost={"cost": max(own_cost - free["expected_cost"], 0.0), "within": uncertainty})


def problems_to_solve(problem: Problem) -> list[Problem]:
    """The problem itself in two-stage mode, and one for each scenario in per-scenario mode."""
    if problem.options.mode == "two-stage":
        return [problem]
    return [problem.only([row]) for row in range(problem.scenarios.shape[0])]


def build_milps(problem: Problem) -> list[Milp]:
    """The programs that the search begins with, whose engines are pooled."""
    return [build(hoping_to_serve_all(part), pooled=True) for part in problems_to_solve(problem)]


def solve_milps(
    problem: Problem,
    milps: list[Milp],
    report: Callable[[str], None] | None = None,
    is_doomed: Callable[[Plan], bool] | None = None,
    guess: Orders | None = None,
) -> Plan:
    """Search for the plan. A long search tells `report` its cost and gap as it goes.

    If `is_doomed` says of the first good plan that the day will be solved again anyway, its gap is left open.
    A `guess` is tried first. It is one course of orders that the site allows, such as an earlier plan of the same day.
    """
    started, budget = time.monotonic(), Budget.starting_now(problem.options)
    searches = SideBySide(problem, [Search(milp.problem, milp, guess) for milp in milps])
    with reporting(searches, report):
        driver = ShortNoticeSearch(searches.searches[0]) if has_short_notice(milps[0].problem) else searches
        driver.find_plans(budget)
        has_time = budget.left_s > _MOST_OF_THE_TIME * problem.options.time_limit_s
        if is_doomed and has_time and not searches.is_closed and is_doomed(rough := _plan_of(searches, started)):
            return rough
        driver.prove(budget)
    return with_auto_levels(_plan_of(searches, started))


def _plan_of(searches: SideBySide, started: float) -> Plan:
    plan = searches.plan
    bound = min(searches.bound, plan.objective)
    solution = Solution(
        plan.results, plan.cost_parts, plan.objective, bound, searches.is_closed, time.monotonic() - started
    )
    return assemble_plan(plan.problem, solution)
