"""The policies that make one plan a day, and then leave the plant alone with its set-points."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.results import with_ends
from mgmodel.control.value_curves import with_learned_values
from mgmodel.forecasting.forecast import Forecast
from mgmodel.options import SolveOptions
from mgmodel.plan.plan import Plan
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws
from mgmodel.simulation.follower import Follower
from mgmodel.simulation.period import Past, Period
from mgmodel.simulation.realised import DayOutcome, realised_day
from mgmodel.site import Site
from mgmodel.site.policy import Requirement, Reserve
from mgmodel.site.state import State
from mgmodel.site.store_end import End
from mgmodel.solving.solve import solve
from mgmodel.timeseries.clock import planning_moment
from mgmodel.timeseries.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class Day:
    """A past day, as it was forecast and as it came."""

    day: date
    forecast: Forecast  # made at planning time
    actual: pd.DataFrame  # the day's own steps
    before: pd.DataFrame | None = None  # the last measurement before them


@dataclass(frozen=True)
class Handover:
    """What one day leaves to the next."""

    state: State = field(default_factory=State)
    foreseen: State = field(default_factory=State)  # that state, as it was expected when the next day was planned


def simulate_day(
    policy: str, site: Site, options: SolveOptions, handover: Handover, today: Day
) -> tuple[DayOutcome, Handover]:
    """Plan a day from the state that was foreseen for it, and run it from the state that it really began in."""
    plan = plan_day(policy, site, options, handover.foreseen, today.forecast)

    def run(steps: pd.DataFrame) -> DayOutcome:
        past = Past([today.day], pd.concat([today.before, steps]), state=handover.state)
        period = Period(site, past, options.rules, options.demand_response)
        follower = Follower(period.equipment, period.timeline, plan.setpoints, period.last_powers, fresh=False)
        operation, _ = period.operate(follower, period.steps, Condition.of(period.equipment, handover.state))
        return realised_day(period, today.day, policy, handover.state, operation)

    outcome = run(today.actual)
    outcome.figures["time_limited"] = plan.summary["status"] != "optimal"
    tomorrow_planned = planning_moment(today.day + timedelta(days=1), site.timezone, site.operation.planning_time)
    known = today.actual[today.actual.index + pd.Timedelta(minutes=site.step_minutes) <= tomorrow_planned]
    foreseen = run(known.combine_first(today.forecast.to_frame().reindex(today.actual.index)))
    return outcome, Handover(outcome.end, foreseen.end)


def plan_day(policy: str, site: Site, options: SolveOptions, state: State, forecast: Forecast) -> Plan:
    """The day's plan. As for every other policy, no store has an end target: its energy has its learned value."""
    site, _ = with_learned_values(with_ends(site, {store.name: End() for store in site.storage}), forecast)
    settings = site.backtest
    price = settings.two_stage_unserved_per_kwh if policy == "two-stage" else settings.deterministic_unserved_per_kwh
    if price:
        prices = site.last_resort.model_copy(update={"unserved_per_kwh": price, "demand_first": False})
        site = site.model_copy(update={"last_resort": prices})
    if policy == "two-stage":
        scenarios = reduce_draws(site, draw(site, forecast)).scenarios
        return solve(site, scenarios, replace(options, mode="two-stage"), state=state)
    reserve = site.reserve or Reserve()
    own, margin = (reserve.up or Requirement()).model_dump(), settings.deterministic_reserve.model_dump()
    up = Requirement(**{term: max(own[term], margin[term]) for term in own})
    site = site.model_copy(update={"reserve": reserve.model_copy(update={"up": up})})
    return solve(site, Scenarios.certain(forecast.to_frame(), site.step_minutes), options, state=state)
