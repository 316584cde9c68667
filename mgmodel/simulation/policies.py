"""The policies that a backtest compares, each for one day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from mgmodel.forecasting.forecast import Forecast
from mgmodel.options import SolveOptions
from mgmodel.plan.end_state import state_after
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plant.renewable_power import available_kw
from mgmodel.problem import Orders, Problem
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws
from mgmodel.simulation.operate import OperatedDay, follow_load, run_orders
from mgmodel.simulation.realised import realised_figures, stored_values
from mgmodel.site import Site
from mgmodel.site.policy import Reserve
from mgmodel.site.state import State
from mgmodel.site.storage import End
from mgmodel.solving.solve import solve
from mgmodel.timeseries.clock import planning_moment
from mgmodel.timeseries.scenarios import Scenarios

POLICIES = ("two-stage", "deterministic", "load-following", "perfect-foresight")
FORESIGHT_DAYS = 3  # beyond the day itself


@dataclass(frozen=True, eq=False)
class Day:
    day: date
    forecast: Forecast  # made at planning time
    actual: pd.DataFrame  # the day's own steps


@dataclass(frozen=True)
class Handover:
    """What one day leaves to the next."""

    state: State = field(default_factory=State)
    foreseen: State = field(default_factory=State)  # that state, as it was expected when the next day was planned
    measured: Mapping[str, float] | None = None  # in the last step


@dataclass(frozen=True, eq=False)
class DayOutcome:
    figures: dict[str, Any]
    orders: Orders
    dispatch: pd.DataFrame
    handover: Handover


def simulate_day(
    policy: str, site: Site, options: SolveOptions, handover: Handover, today: Day, future: list[pd.DataFrame]
) -> DayOutcome:
    """Plan and run a day. `future` holds the next days' actual values, and is for perfect foresight alone."""
    plant, actual, status = _in_real_time(site), today.actual, "optimal"
    if policy == "load-following":
        measured = handover.measured or _measured(site, today.forecast.to_frame().iloc[:1])
        operation = follow_load(plant, options, handover.state, measured, actual)
    elif policy == "perfect-foresight":
        known = pd.concat([actual, *future])
        far_sighted = plant.model_copy(update={"lookahead_h": round(site.step_h * (len(known) - len(actual)))})
        plan = solve(far_sighted, Scenarios.certain(known, site.step_minutes), options, state=handover.state)
        results = {column: plan.values(column)[:, : len(actual)] for column in plan.dispatch.columns[2:]}
        operation, status = OperatedDay(results, _orders(plan)), plan.summary["status"]
    else:
        plan = plan_day(policy, site, options, handover.foreseen, today.forecast)
        tomorrow_planned = planning_moment(today.day + timedelta(days=1), site.timezone, site.operation.planning_time)
        forecast, status = today.forecast.to_frame(), plan.summary["status"]
        operation = run_orders(plant, options, handover.state, _orders(plan), forecast, actual, tomorrow_planned)

    as_run = Problem.checked(plant, Scenarios.certain(actual, site.step_minutes), options, handover.state)
    figures, dispatch = realised_figures(as_run, operation)
    last = state_after(as_run, operation.results.__getitem__, len(actual))
    end, foreseen = (state.model_copy(update={"time": None}) for state in (last, operation.foreseen or last))
    figures = {"day": str(today.day), "policy": policy, **figures, "time_limited": status != "optimal"}
    return DayOutcome(figures, operation.ordered, dispatch, Handover(end, foreseen, _measured(site, actual.iloc[-1:])))


def plan_day(policy: str, site: Site, options: SolveOptions, state: State, forecast: Forecast) -> Plan:
    settings = site.backtest
    if (
        price := settings.two_stage_unserved_per_kwh
        if policy == "two-stage"
        else settings.deterministic_unserved_per_kwh
    ):
        site = site.model_copy(update={"last_resort": site.last_resort.model_copy(update={"unserved_per_kwh": price})})
    if policy == "two-stage":
        return solve(
            site, reduce_draws(site, draw(site, forecast)).scenarios, replace(options, mode="two-stage"), state=state
        )
    reserve = (site.reserve or Reserve()).model_copy(update={"up": settings.deterministic_reserve})
    point = Scenarios.certain(forecast.to_frame(), site.step_minutes)
    return solve(site.model_copy(update={"reserve": reserve}), point, options, state=state)


def _in_real_time(site: Site) -> Site:
    """Reserve is there to be used, and no end target is worth a blackout: a stored kWh has just its value."""
    values = stored_values(site)
    stores = {
        kind: [
            store.model_copy(update={"end": End(target="none", value_per_kwh=values[store.name])})
            for store in getattr(site, kind)
        ]
        for kind in ("batteries", "pumped_hydro", "hydrogen")
    }
    return site.model_copy(update={"reserve": None, "lookahead_h": 0, **stores})


def _orders(plan: Plan) -> Orders:
    return {column: plan.orders[column].to_numpy(dtype=float) for column in problem_of(plan).order_columns}


def _measured(site: Site, step: pd.DataFrame) -> dict[str, float]:
    powers_kw = available_kw(site, Scenarios.certain(step, site.step_minutes))
    return step.iloc[0].to_dict() | {
        plant.available_column: float(powers_kw[plant.name][0, 0]) for plant in site.renewables
    }
