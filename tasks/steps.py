"""The pipeline's tasks. Each is thin, and takes only what its result depends on, since that makes its cache key."""

from dataclasses import replace
from typing import Any

from prefect import get_run_logger, task

from mgmodel.checks import require_sound, verify
from mgmodel.forecasting.forecast import Forecast
from mgmodel.milp.assembly import Milp
from mgmodel.plan.plan import Plan, likeliest_orders
from mgmodel.plan.shortage import avoidable_shortage_kw
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.problem import Orders, Problem
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import Reduction, reduce_draws, with_failing_draws
from mgmodel.site import Site
from mgmodel.solving.out_of_sample import try_orders
from mgmodel.solving.solve import build_milps, solve_milps, with_security_cost
from mgmodel.timeseries.scenarios import Scenarios
from tasks.outputs import publishing, webhook
from tasks.outputs.report.day import day_report
from tasks.runtime.cache import Run
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace

_MOST_ROUNDS = 2  # of bringing failing draws into the set
Screen = tuple[Scenarios, Reduction]  # all the draws, and those that stand for them


@task(name="scenarios")
def generate_scenarios(site: Site, forecast: Forecast) -> Scenarios:
    """Draw many possible days around the forecast."""
    return draw(site, forecast)


@task(name="reduce")
def reduce_scenarios(site: Site, draws: Scenarios) -> Reduction:
    """Pick the few draws that stand for them all."""
    return reduce_draws(site, draws)


@task(name="build")
def build_milp(problem: Problem) -> list[Milp]:
    """Build the programs that the search begins with."""
    check_demand_size(problem.site, problem.scenarios.series["demand_kw"], f"site {problem.site.name}")
    return build_milps(problem)


@task(name="solve")
def solve_milp(problem: Problem, milps: list[Milp], screen: Screen | None = None, guess: Orders | None = None) -> Plan:
    """Search for the plan. A long search shows how it stands in the terminal and in Prefect's log.

    A first plan that fails the `screen` is returned unproven, since the day will be solved again.
    """
    run_log = get_run_logger()

    def report(standing: str) -> None:
        progress.info("%-10s %s", "solve", standing)
        run_log.info(standing)

    return solve_milps(
        problem, milps, report, (lambda plan: bool(screen_draws.fn(plan, *screen))) if screen else None, guess
    )


@task(name="verify")
def verify_plan(plan: Plan) -> None:
    """Stop the run if the plan fails its independent check."""
    require_sound(verify(plan))


@task(name="screen")
def screen_draws(plan: Plan, draws: Scenarios, reduction: Reduction) -> Reduction | None:
    """The scenarios with those draws added that the plan's orders would fail. None if they fail none."""
    return with_failing_draws(draws, reduction, avoidable_shortage_kw(plan, draws))


@task(name="security")
def price_security(problem: Problem, plan: Plan) -> Plan:
    """Solve the day again without its frequency limit, to say what that limit costs."""
    return with_security_cost(plan, problem.options)


@task(name="trial")
def try_on_unseen(problem: Problem, plan: Plan, forecast: Forecast) -> dict[str, float] | None:
    """Try the plan's orders on fresh draws."""
    if not problem.site.uncertainty.unseen or problem.options.mode == "per-scenario":
        return None
    return try_orders(problem, plan, draw(problem.site, forecast, unseen=True))


@task(name="publish")
def publish_plan(workspace: Workspace, plan: Plan, forecast: Forecast, draws: Scenarios) -> Plan:
    """Write the plan's folder and its report."""
    return publishing.publish(workspace, plan, lambda final: day_report(final, forecast, draws))


@task(name="post")
def post_orders(plan: Plan) -> dict[str, Any]:
    """Send the orders to the site's webhook."""
    return webhook.post_orders(plan)


def optimise(run: Run, problem: Problem, screen: Screen | None = None, guess: Orders | None = None) -> Plan:
    """Build, solve and verify."""
    plan = run.cached(solve_milp, problem, run.cached(build_milp, problem), screen, guess)
    run.cached(verify_plan, plan)
    return plan


def optimise_against_draws(run: Run, problem: Problem, draws: Scenarios, reduction: Reduction) -> Plan:
    """Optimise, and do so again with the draws that the orders would fail. All rounds share one time limit."""
    left_s, guess = problem.options.time_limit_s, None
    for _ in range(_MOST_ROUNDS if problem.options.mode == "two-stage" else 0):
        plan = optimise(run, problem, (draws, reduction), guess)
        left_s -= plan.summary["solve_s"]
        if left_s < plan.summary["solve_s"] or not (wider := run.cached(screen_draws, plan, draws, reduction)):
            return plan
        options = replace(problem.options, time_limit_s=left_s)
        reduction, problem = wider, Problem.checked(problem.site, wider.scenarios, options, problem.state)
        guess = None if plan.summary["limits_yield"] else likeliest_orders(plan)
    return optimise(run, problem, None, guess)
