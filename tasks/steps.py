"""The pipeline's tasks. Each is thin, and takes only what its result depends on, since that makes its cache key."""

from typing import Any

from prefect import task

from mgmodel.checks import require_sound, verify
from mgmodel.milp.assembly import Milp
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plausible import Range, check_demand_size
from mgmodel.problem import Problem
from mgmodel.scenarios.draw import Forecast, draw
from mgmodel.scenarios.reduce import Reduction, reduce_draws
from mgmodel.scenarios.table import Scenarios
from mgmodel.site import Site
from mgmodel.solving.solve import build_milps, solve_milps
from mgmodel.solving.trial import try_orders
from tasks import notify, publishing
from tasks.ingest import Delivery, deliver
from tasks.offers import Offer, make_offers
from tasks.outlook import DayInputs, choose_forecast
from tasks.report.day import day_report
from tasks.window import Window
from tasks.workspace import Workspace


def weather_view(site: Site) -> Site:
    """The site without its prices and its dispatchable plant, which no step before the MILP depends on."""
    return Site(
        **site.model_dump(include={"name", "timezone", "latitude", "longitude", "step_minutes", "uncertainty"}),
        inputs=site.inputs,
        pv=[plant.model_copy(update={"cost_per_kwh": 0.0}) for plant in site.pv],
        wind=[farm.model_copy(update={"cost_per_kwh": 0.0}) for farm in site.wind],
        sheddable=[{"name": consumer.name, "cost_per_h": 0.0} for consumer in site.sheddable],
    )


ingest = task(name="ingest")(deliver)


@task(name="quality")
def check_quality(deliveries: list[Delivery], window: Window, ranges: dict[str, Range]) -> list[Offer]:
    return [offer for delivery in deliveries for offer in make_offers(delivery, window, ranges)]


@task(name="forecast")
def make_forecast(site: Site, window: Window, offers: list[Offer]) -> DayInputs:
    return choose_forecast(site, window, offers)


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
    return notify.post_orders(plan)
