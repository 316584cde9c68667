"""What a day cost as it was run. The independent check prices it, so every policy is measured alike."""

from typing import Any

import numpy as np
import pandas as pd

from mgmodel.checks import require_sound, verify_physics
from mgmodel.checks.audit import Audit
from mgmodel.checks.cost import scenario_cost_parts
from mgmodel.plan.assemble import dispatch_table
from mgmodel.plan.figures import totals
from mgmodel.plan.plan import Plan
from mgmodel.plant.diesel_costs import cheapest_diesel_per_kwh
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Problem
from mgmodel.simulation.operate import OperatedDay
from mgmodel.site import Site
from mgmodel.site.state import State

_FIGURES = ("diesel_kwh", "renewable_kwh", "fuel_l", "co2_kg", "unserved_kwh", "curtailed_kwh", "diesel_starts")


def stored_values(site: Site) -> dict[str, float]:
    """The worth of a stored kWh: what the site says, or else the cheapest diesel that it could replace."""
    values = {}
    for store in stores_of(site, State()):
        replaced = cheapest_diesel_per_kwh(site) * min(way.efficiency for way in store.dischargers)
        values[store.name] = store.spec.end.value_per_kwh or store.spec.end.miss_cost_per_kwh or replaced
    return values


def realised_figures(problem: Problem, operation: OperatedDay) -> tuple[dict[str, Any], pd.DataFrame]:
    """The day's figures and its dispatch. The cost includes the value of the energy drawn from the stores."""
    site, results, options = problem.site, operation.results, problem.options
    summary = {"mode": "two-stage", "rules": options.rules, "demand_response": options.demand_response}
    day = Plan(
        site=site,
        scenarios=problem.scenarios,
        state=problem.state,
        dispatch=dispatch_table(problem, results),
        summary=summary,
    )
    require_sound(verify_physics(day))

    emergency_starts, emergency_cost = 0, 0.0
    for unit in site.diesel:
        was_running = unit.name in problem.state.diesel and problem.state.diesel[unit.name].running
        starts = np.diff(results[f"{unit.name}_on"][0], prepend=was_running) > 0.5
        unordered = int((starts & (operation.ordered[f"{unit.name}_on"] < 0.5)).sum())
        emergency_starts += unordered
        emergency_cost += unordered * unit.max_kw * site.backtest.emergency_start_per_kw
    parts = {part: float(cost[0]) for part, cost in scenario_cost_parts(Audit(day)).items() if part != "outside_band"}
    amounts = totals(problem, results)
    figures = {
        "cost": sum(parts.values()) + emergency_cost,
        "stored_value": parts.get("stored_value", 0.0),
        **{name: amounts[name] for name in _FIGURES},
        "emergency_starts": emergency_starts,
        "shed_h": sum(amounts["shed_h"].values()),
    }
    return figures, day.dispatch.drop(columns="scenario")
