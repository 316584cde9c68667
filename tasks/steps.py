"""The pipeline's tasks. Each is thin, and takes only what its result depends on, since that makes its cache key."""

from typing import Any

from prefect import get_run_logger, task

from mgmodel.checks import require_sound, verify
from mgmodel.forecasting.forecast import Forecast
from mgmodel.milp.assembly import Milp
from mgmodel.plan.plan import Plan
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.problem import Problem
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import Reduction, reduce_draws
from mgmodel.site import Site
from mgmodel.solving.out_of_sample import try_orders
from mgmodel.solving.solve import build_milps, solve_milps
from mgmodel.timeseries.scenarios import Scenarios
from tasks.outputs import publishing, webhook
from tasks.outputs.report.day import day_report
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace


@task(name="scenarios")
def generate_scenarios(site: Site, forecast: Forecast) -> Scenarios:
    return draw(site, forecast)


@task(name="reduce")
def reduce_scenarios(site: Site, draws: Scenarios) -> Reduction:
    return reduce_draws(site, draws)


@task(name="build")
def build_milp(problem: Problem) -> list[Milp]:
    check_demand_size(problem.site, problem.scenarios.series["demand_kw"], f"site {problem.site.name}")
    return build_milps(problem)


@task(name="solve")
def solve_milp(problem: Problem, milps: list[Milp]) -> Plan:
    """Search for the plan. A long search shows how it stands in the terminal and in Prefect's log."""
    run_log = get_run_logger()

    def report(standing: str) -> None:
        progress.info("%-10s %s", "solve", standing)
        run_log.info(standing)

    return solve_milps(problem, milps, report)


@task(name="verify")
def verify_plan(plan: Plan) -> None:
    require_sound(verify(plan))


@task(name="trial")
def try_on_unseen(problem: Problem, plan: Plan, forecast: Forecast) -> dict[str, float] | None:
    if not problem.site.uncertainty.unseen or problem.options.mode == "per-scenario":
        return None
    return try_orders(problem, plan, draw(problem.site, forecast, unseen=True))


@task(name="publish")
def publish_plan(workspace: Workspace, plan: Plan, forecast: Forecast, draws: Scenarios) -> Plan:
    return publishing.publish(workspace, plan, lambda final: day_report(final, forecast, draws))


@task(name="post")
def post_orders(plan: Plan) -> dict[str, Any]:
    return webhook.post_orders(plan)
