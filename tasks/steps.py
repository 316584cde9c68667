"""The pipeline's tasks. Each is thin, and takes only what its result depends on, since that makes its cache key."""

from typing import Any

from prefect import task

from mgmodel.checks import require_sound, verify
from mgmodel.forecasting.forecast import Forecast
from mgmodel.milp.assembly import Milp
from mgmodel.plan.plan import Plan, problem_of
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
    return solve_milps(problem, milps)


@task(name="verify")
def verify_plan(plan: Plan) -> None:
    require_sound(verify(plan))


@task(name="trial")
def try_on_unseen(problem: Problem, plan: Plan, forecast: Forecast) -> dict[str, float] | None:
    if not problem.site.uncertainty.unseen or problem.options.mode == "per-scenario":
        return None
    orders = {column: plan.values(column)[0] for column in problem_of(plan).order_columns}
    return try_orders(problem, orders, draw(problem.site, forecast, unseen=True))


@task(name="publish")
def publish_plan(workspace: Workspace, plan: Plan, forecast: Forecast, draws: Scenarios) -> Plan:
    return publishing.publish(workspace, plan, lambda final: day_report(final, forecast, draws))


@task(name="post")
def post_orders(plan: Plan) -> dict[str, Any]:
    return webhook.post_orders(plan)
