"""Dispatched steps as the columns of a plan, so that the independent check can judge and price them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mgmodel.checks import require_sound, verify_physics
from mgmodel.checks.audit import Audit
from mgmodel.checks.reserve import missing_reserve_kw
from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.instruction import Dispatch
from mgmodel.control.timeline import Powers
from mgmodel.options import SolveOptions
from mgmodel.plan.assemble import Results, dispatch_table
from mgmodel.plan.plan import FORMAT_VERSION, Plan
from mgmodel.plant.stored_value import with_ends
from mgmodel.problem import Problem
from mgmodel.site.state import State
from mgmodel.site.store_end import End
from mgmodel.timeseries.scenarios import Scenarios


def problem_of_steps(
    equipment: Equipment, state: State, times: pd.DatetimeIndex, powers: Sequence[Powers], demand_response: bool = True
) -> Problem:
    """Steps with known powers. The loop has no end, so there is no end target: stored energy has its plain value."""
    values = zip(equipment.stores, equipment.plain_values, strict=True)
    site = with_ends(equipment.site, {store.name: End(target="none", value_per_kwh=value) for store, value in values})
    rows = [[step.demand_kw, *step.sheddable_kw, *step.available_kw] for step in powers]
    scenarios = Scenarios.certain(pd.DataFrame(rows, times, site.power_columns, dtype=float), site.step_minutes)
    options = SolveOptions(rules=equipment.rules, demand_response=demand_response)
    return Problem(site.model_copy(update={"lookahead_h": 0}), scenarios, options, state)


def checked_results(equipment: Equipment, problem: Problem, dispatches: Sequence[Dispatch]) -> tuple[Results, Plan]:
    """The dispatch columns, and a bare plan of them that has passed the physical check. The check finds the reserve."""
    results = {column: np.array([values], dtype=float) for column, values in _columns(equipment, problem, dispatches)}
    site, options = problem.site, problem.options
    surplus_kw = -sum(results[f"{user.name}_kw"] for user in [*site.sheddable, *site.energy_consumers])
    surplus_kw += sum(results[plant.available_column] for plant in site.pv) - results["demand_kw"]
    for farm in site.wind:
        surplus_kw += results[farm.available_column] / (farm.efficiency if options.rules == "paper" else 1)
    results["surplus_kw"] = surplus_kw

    table = dispatch_table(problem, results)
    plan = bare_plan(problem, table)
    if missing_kw := missing_reserve_kw(Audit(plan, in_real_time=True)):
        results |= missing_kw
        plan = replace(plan, dispatch=table.assign(**{column: kw[0] for column, kw in missing_kw.items()}))
    require_sound(verify_physics(plan))
    return results, plan


def bare_plan(problem: Problem, dispatch: pd.DataFrame) -> Plan:
    """A plan with just enough of a summary to be checked and priced."""
    options = problem.options
    summary = {"format_version": FORMAT_VERSION, "mode": "two-stage"}
    summary |= {"rules": options.rules, "demand_response": options.demand_response}
    return Plan(site=problem.site, scenarios=problem.scenarios, state=problem.state, dispatch=dispatch, summary=summary)


def _columns(equipment: Equipment, problem: Problem, steps: Sequence[Dispatch]) -> list[tuple[str, np.ndarray]]:
    site, series = equipment.site, problem.scenarios.series

    def field(name: str) -> np.ndarray:
        return np.array([getattr(step, name) for step in steps], dtype=float).T

    columns = [(column, series[column][0]) for column in site.power_columns if column not in site.demand_columns[1:]]
    columns += [(name, field(name)) for name in ("curtailed_kw", "unserved_kw", "dumped_kw")]
    for assets, suffix, name in (
        (site.diesel, "on", "running"),
        (site.diesel, "kw", "engine_kw"),
        (site.renewables, "kw", "renewable_kw"),
        (site.sheddable, "connected", "connected"),
        (site.energy_consumers, "kw", "consumer_kw"),
    ):
        columns += [(f"{asset.name}_{suffix}", values) for asset, values in zip(assets, field(name), strict=True)]
    for consumer, connected in zip(site.sheddable, field("connected"), strict=True):
        columns.append((f"{consumer.name}_kw", connected * series[f"{consumer.name}_kw"][0]))
    for number, (store, level_kwh) in enumerate(zip(equipment.stores, field("level_kwh"), strict=True)):
        columns.append((store.spec.level_column, level_kwh / store.kwh_per_unit))
        if store.water_m3 is not None:
            columns.append((f"{store.name}_lower_end_m3", store.water_m3 - level_kwh / store.kwh_per_unit))
        for direction, ways in (("charge", store.chargers), ("discharge", store.dischargers)):
            counts, powers_kw = np.array([getattr(step, f"{direction}rs")[number] for step in steps]).T
            columns.append((f"{store.name}_{direction}_kw", powers_kw.sum(axis=0)))
            for way, count, power_kw in zip(ways, counts, powers_kw, strict=True):
                if way.machine:
                    columns += [(f"{way.machine.name}_running", count), (f"{way.machine.name}_kw", power_kw)]
    return columns
