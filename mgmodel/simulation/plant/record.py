"""The steps that a plant ran, as a plan of one scenario, so that the independent check can judge and price them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mgmodel.checks import require_sound, verify_physics
from mgmodel.checks.audit import Audit
from mgmodel.checks.cost import scenario_cost_parts
from mgmodel.checks.reserve import missing_reserve_kw
from mgmodel.options import SolveOptions
from mgmodel.plan.assemble import dispatch_table
from mgmodel.plan.plan import FORMAT_VERSION, Plan
from mgmodel.plant.stored_value import plain_value_per_kwh, with_ends
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Problem
from mgmodel.simulation.plant.controller import Plant
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.site.store_end import End
from mgmodel.timeseries.scenarios import Scenarios


def plan_of_log(plant: Plant, start: State, actual_kw: pd.DataFrame, log: list[list[float]]) -> Plan:
    """The plan of what `Plant.step` gave for each row of `actual_kw`, with the reserve that the check finds missing."""
    site, calendar = plant.site, plant.calendar
    options = SolveOptions(rules=plant.rules, demand_response=calendar.demand_response)
    problem = _problem(site, start, actual_kw, calendar.step_minutes, options)
    results = {column: actual_kw[column].to_numpy()[None] for column in site.power_columns}
    results |= dict(zip(plant.columns, np.array(log, dtype=float).T[:, None], strict=True))
    for store in stores_of(site, start):
        if store.water_m3 is not None:
            results[f"{store.name}_lower_end_m3"] = store.water_m3 - results[store.spec.level_column]
    surplus_kw = sum(results[pv.available_column] for pv in site.pv) - results["demand_kw"]
    surplus_kw -= sum(results[f"{user.name}_kw"] for user in [*site.sheddable, *site.energy_consumers])
    for farm in site.wind:
        surplus_kw += results[farm.available_column] / (farm.efficiency if plant.rules == "paper" else 1)
    plan = _bare_plan(problem, dispatch_table(problem, results | {"surplus_kw": surplus_kw}))
    missing_kw = missing_reserve_kw(Audit(plan, in_real_time=True))
    return replace(plan, dispatch=plan.dispatch.assign(**{column: kw[0] for column, kw in missing_kw.items()}))


def plan_of_table(site: Site, start: State, dispatch: pd.DataFrame, step_minutes: int) -> Plan:
    """The plan of a dispatch that is already a table."""
    actual_kw = dispatch.set_index("time")[site.power_columns]
    options = SolveOptions(rules=site.coordination.rules)
    return _bare_plan(_problem(site, start, actual_kw, step_minutes, options), dispatch)


def checked(plan: Plan) -> Plan:
    """The plan, if it keeps to every physical limit."""
    require_sound(verify_physics(plan))
    return plan


def cost_parts(plan: Plan) -> dict[str, float]:
    """The check's price of steps that were run, and the premiums of their emergency starts.

    The price that only drives a store back into its band is no cost.
    """
    parts = {part: float(cost[0]) for part, cost in scenario_cost_parts(Audit(plan)).items() if part != "outside_band"}
    return parts | {"emergency_starts": float(plan.dispatch["emergency_cost"].sum())}


def _problem(site: Site, start: State, actual_kw: pd.DataFrame, step_minutes: int, options: SolveOptions) -> Problem:
    """A plant runs on, so there is no end target: stored energy has its plain value."""
    ends = {
        store.name: End(target="none", value_per_kwh=plain_value_per_kwh(site, store))
        for store in stores_of(site, start)
    }
    site = with_ends(site, ends).model_copy(update={"lookahead_h": 0})
    return Problem(site, Scenarios.certain(actual_kw, step_minutes), options, start)


def _bare_plan(problem: Problem, dispatch: pd.DataFrame) -> Plan:
    """A plan with just enough of a summary to be checked and priced."""
    # Quiet hours and continuous ratings yield to the demand, and the need does not always show in the step itself.
    summary = {"format_version": FORMAT_VERSION, "mode": "two-stage", "limits_yield": True}
    summary |= {"rules": problem.options.rules, "demand_response": problem.options.demand_response}
    return Plan(site=problem.site, scenarios=problem.scenarios, state=problem.state, dispatch=dispatch, summary=summary)
