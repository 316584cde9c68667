"""A plan's headline figures."""

from typing import Any

import numpy as np

from mgmodel.plant.diesel_costs import litres_per_h
from mgmodel.problem import Problem

NEGLIGIBLE_KWH = 1e-3


def totals(problem: Problem, results: dict[str, np.ndarray]) -> dict[str, Any]:
    """Expected amounts over the day, without its look-ahead."""
    site, scenarios, today = problem.site, problem.scenarios, slice(problem.day_steps)

    def over_day(per_h: np.ndarray) -> float:
        return float(scenarios.probabilities @ per_h[:, today] @ problem.step_hours[today])

    def energy_kwh(*columns: str) -> float:
        return sum(over_day(results[column]) for column in columns)

    diesel_kwh = energy_kwh(*(f"{unit.name}_kw" for unit in site.diesel))
    renewable_kwh = energy_kwh(*(f"{plant.name}_kw" for plant in site.renewables))
    litres, co2_kg, starts = 0.0, 0.0, 0.0
    for unit in site.diesel:
        on, before = results[f"{unit.name}_on"], problem.state.diesel.get(unit.name)
        unit_litres = over_day(on * litres_per_h(unit, results[f"{unit.name}_kw"]))
        litres += unit_litres
        co2_kg += unit_litres * (unit.fuel.co2_kg_per_l if unit.fuel else 0)
        starts += over_day((np.diff(on, prepend=int(bool(before and before.running))) > 0.5) / problem.step_hours)
    fuel_is_known = all(unit.fuel for unit in site.diesel)
    short = results["unserved_kw"][:, today] @ problem.step_hours[today] > NEGLIGIBLE_KWH
    return {
        "demand_kwh": energy_kwh("demand_kw"),
        "diesel_kwh": diesel_kwh,
        "renewable_kwh": renewable_kwh,
        "spilled_kwh": energy_kwh(*(plant.available_column for plant in site.renewables)) - renewable_kwh,
        "renewable_share": renewable_kwh / (renewable_kwh + diesel_kwh) if renewable_kwh else 0.0,
        "fuel_l": litres if fuel_is_known else None,
        "co2_kg": co2_kg if fuel_is_known else None,
        "diesel_starts": starts,
        "curtailed_kwh": energy_kwh("curtailed_kw"),
        "shed_h": {shed.name: over_day(1 - results[f"{shed.name}_connected"]) for shed in site.sheddable},
        "served_kwh": {user.name: energy_kwh(f"{user.name}_kw") for user in [*site.sheddable, *site.energy_consumers]},
        "unserved_kwh": energy_kwh("unserved_kw"),
        "unserved_probability": float(scenarios.probabilities @ short),
        "dumped_kwh": energy_kwh("dumped_kw"),
    }
