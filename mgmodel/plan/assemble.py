"""From the solver's numbers to a plan: the dispatch table, the logical variables and the summary."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.plan.figures import totals
from mgmodel.plan.plan import FORMAT_VERSION, Plan, row_labels
from mgmodel.plan.warnings import warnings
from mgmodel.plant.diesel_costs import diesel_cost_per_h
from mgmodel.plant.stored_value import fill_price_per_kwh, value_curve, worth
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Problem
from mgmodel.site.storage import Battery
from mgmodel.version import __version__

Results = dict[str, np.ndarray]  # dispatch columns, with a row per scenario
_DECIMALS = 7
_ON_THRESHOLD = 1e-5


@dataclass(frozen=True)
class Solution:
    """What a search ends with."""

    results: Results
    cost_parts: dict[str, np.ndarray]  # by scenario, with chords for the quadratics
    objective: float
    bound: float
    proven: bool
    solve_s: float


def assemble_plan(problem: Problem, solution: Solution) -> Plan:
    """The plan, with its dispatch table and its summary."""
    results = {name: values.round(_DECIMALS) + 0.0 for name, values in solution.results.items()}  # + 0.0 clears -0.0
    site, scenarios, options = problem.site, problem.scenarios, problem.options
    stores = stores_of(site, problem.state)
    parts = solution.cost_parts | true_quadratics(problem, results)
    costs = np.sum(list(parts.values()), axis=0)
    bound = solution.bound if np.isfinite(solution.bound) else min(_least_conceivable_cost(problem), solution.objective)
    gap = (solution.objective - bound) / max(abs(solution.objective), 1e-6)
    summary = {
        "format_version": FORMAT_VERSION,
        "mgmodel_version": __version__,
        "site": problem.site.name,
        "day": problem.local_times[0].date().isoformat(),
        "start": problem.local_times[0].isoformat(),
        "valid_until": problem.end_of_orders.isoformat(),
        "step_minutes": scenarios.step_minutes,
        "status": "optimal" if solution.proven else "time_limit",
        "mode": options.mode,
        "rules": options.rules,
        "demand_response": options.demand_response,
        "solver": options.solver,
        "objective": solution.objective,
        "bound": bound,
        "gap": gap,
        "requested_gap": options.gap,
        "requested_absolute_gap": options.absolute_gap,
        "solve_s": round(solution.solve_s, 3),
        "currency": problem.site.currency,
        "expected_cost": float(scenarios.probabilities @ costs),
        "cost_parts": {part: float(scenarios.probabilities @ cost) + 0.0 for part, cost in parts.items()},
        "scenario_costs": dict(zip(scenarios.names, costs.tolist(), strict=True)),
        "value_curves": {store.name: [band.model_dump() for band in value_curve(site, store)] for store in stores},
        "fill_prices": {
            store.name: fill_price_per_kwh(site, store, problem.peaks_kw) for store in stores if store.target_kwh
        },
        "targets_yield": problem.targets_yield,
        "limits_yield": problem.limits_yield,
        "totals": totals(problem, results),
        "warnings": warnings(problem, results, None if solution.proven else gap),
        "degradation": [],
        "inputs": {},
    }
    if problem.order_prices:
        summary["order_prices"] = {column: prices.tolist() for column, prices in problem.order_prices.items()}
    return Plan(
        site=problem.site,
        scenarios=scenarios,
        state=problem.state,
        dispatch=dispatch_table(problem, results),
        summary=summary,
    )


def _least_conceivable_cost(problem: Problem) -> float:
    """The bound of a search that was cut short before it had one: nothing costs anything, and every store fills."""
    cost = sum(float(prices.clip(max=0).sum()) for prices in (problem.order_prices or {}).values())
    for store in stores_of(problem.site, problem.state):
        start, end = worth(
            value_curve(problem.site, store), store.capacity_kwh, np.array([store.start_kwh, store.ceiling_kwh])
        )
        cost += min(float(start - end), 0.0)
    return cost


def dispatch_table(problem: Problem, results: Results) -> pd.DataFrame:
    """A row per scenario and step, with the logical variables added."""
    site = problem.site
    results = results | _logical_variables(problem, results)
    by_asset = [column for asset in site.assets for column in asset.columns()]
    counts = {*problem.order_columns, *(f"{unit.name}_running" for unit in site.machines)}
    columns = {
        name: (results[name].round().astype(int) if name in counts else results[name]).ravel()
        for name in dict.fromkeys(["demand_kw", "curtailed_kw", *by_asset, *results])
    }
    return pd.DataFrame(row_labels(problem.scenarios) | columns)


def true_quadratics(problem: Problem, results: Results) -> dict[str, np.ndarray]:
    """The parts of each scenario's cost that the optimiser saw as chords."""
    site = problem.site
    per_h = {
        "diesel": [
            results[f"{unit.name}_on"] * diesel_cost_per_h(unit, results[f"{unit.name}_kw"]) for unit in site.diesel
        ],
        "battery_wear": [
            _wear_per_h(battery, results)
            for battery in site.batteries
            if battery.wear_cost_per_kw2_h or battery.wear_cost_per_kwh
        ],
    }
    return {part: np.sum(rates, axis=0) @ problem.step_hours for part, rates in per_h.items() if rates}


def _wear_per_h(battery: Battery, results: Results) -> np.ndarray:
    charge_kw, discharge_kw = results[f"{battery.name}_charge_kw"], results[f"{battery.name}_discharge_kw"]
    return battery.wear_cost_per_kw2_h * (charge_kw**2 + discharge_kw**2) + battery.wear_cost_per_kwh * discharge_kw


def _logical_variables(problem: Problem, results: Results) -> Results:
    """Table 1, extended to longer orders: y3a and y3 stand to the third store as y2a and y2 do to the second."""
    stores = {store.name: store for store in stores_of(problem.site, problem.state)}
    y1 = results["surplus_kw"] > _ON_THRESHOLD  # (34)
    variables, all_filled = {"y1": y1}, np.ones_like(y1)
    for place, entry in enumerate(problem.site.coordination.priority[:-1], start=2):
        store = stores[entry.store]
        level_kwh = results[store.spec.level_column] * store.kwh_per_unit
        all_filled = all_filled & (level_kwh >= (entry.threshold or 0) * store.capacity_kwh - _ON_THRESHOLD)  # (38)
        variables |= {f"y{place}a": all_filled, f"y{place}": y1 & all_filled}  # (37)
    return {name: values.astype(int) for name, values in variables.items()}
