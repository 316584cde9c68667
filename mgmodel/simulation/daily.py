"""The policies that make one plan a day, and then leave the plant alone with its set-points."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import inf
from typing import Any

import pandas as pd

from mgmodel.control.value_curves import with_learned_values
from mgmodel.forecasting.forecast import Forecast
from mgmodel.options import SolveOptions
from mgmodel.plan.plan import Plan
from mgmodel.plan.setpoints import auto_level_columns, start_level_column, stop_level_column
from mgmodel.plant.stored_value import with_ends
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws
from mgmodel.simulation.period import DayOutcome, Past, Period, Policy, Row
from mgmodel.simulation.plant import Plant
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
    detail: pd.DataFrame | None = None  # the day again, where it was measured at a finer step


@dataclass(frozen=True)
class Handover:
    """What one day leaves to the next."""

    state: State = field(default_factory=State)
    foreseen: State = field(default_factory=State)  # that state, as it was expected when the next day was planned


class Published(Policy):
    """A day's set-points. Where they have levels for automatic mode, the engines follow those and not their orders."""

    def __init__(self, period: Period, setpoints: pd.DataFrame) -> None:
        site, steps = period.site, period.times.get_indexer(pd.DatetimeIndex(setpoints["time"]))
        for battery in site.batteries:
            start, stop = auto_level_columns(battery)
            if start in setpoints:
                in_automatic_mode: dict[str, Any] = {
                    **{column: 0 for unit in site.diesel for column in unit.columns()},
                    **{f"{plant.name}_limit_kw": inf for plant in site.renewables},
                    f"{battery.name}_kw": 0.0,
                    start_level_column(battery): setpoints[start],
                    stop_level_column(battery): setpoints[stop],
                    "balancing": battery.name,
                }
                setpoints = setpoints.assign(**in_automatic_mode)
        self.rows = dict(zip(steps.tolist(), setpoints.to_dict("records"), strict=True))

    def setpoints(self, step: int, plant: Plant, present_kw: Sequence[float] | None) -> Row:
        """The step's row, whatever has happened since it was made."""
        return self.rows[step]


def simulate_day(
    policy: str, site: Site, options: SolveOptions, handover: Handover, today: Day
) -> tuple[DayOutcome, Handover]:
    """Plan a day from the state that was foreseen for it, and run it from the state that it really began in."""
    plan = plan_day(policy, site, options, handover.foreseen, today.forecast)
    setpoints = plan.setpoints

    def run(steps: pd.DataFrame, detail: pd.DataFrame | None = None) -> DayOutcome:
        past = Past([today.day], pd.concat([today.before, steps]), state=handover.state, detail=detail)
        period = Period(site, past, options.rules, options.demand_response, by_levels="auto_levels" in plan.summary)
        return period.outcomes(policy, Published(period, setpoints))[0]

    outcome = run(today.actual, today.detail)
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
