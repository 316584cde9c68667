"""A plan's headline figures, and what its operator must be warned of."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mgmodel.plant.diesel_costs import litres_per_h
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Problem
from mgmodel.site.state import EnergyConsumerState

NEGLIGIBLE_KWH = 1e-3


def totals(problem: Problem, results: dict[str, np.ndarray]) -> dict[str, Any]:
    """Expected amounts over the day, without its look-ahead."""
    site, scenarios, today = problem.site, problem.scenarios, slice(problem.day_steps)

    def over_day(per_h: np.ndarray) -> float:
        return float(scenarios.step_h * scenarios.probabilities @ per_h[:, today].sum(axis=1))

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
        starts += over_day(np.diff(on, prepend=int(bool(before and before.running))) > 0.5) / scenarios.step_h
    fuel_is_known = all(unit.fuel for unit in site.diesel)
    short = scenarios.step_h * results["unserved_kw"][:, today].sum(axis=1) > NEGLIGIBLE_KWH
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


def warnings(problem: Problem, results: dict[str, np.ndarray], open_gap: float | None) -> list[dict[str, str]]:
    """Every use of a last resort and every missed limit, with its time and size."""
    found = [*_power_warnings(problem, results), *_store_warnings(problem, results)]
    if not problem.options.demand_response:
        found += _shortfall_warnings(problem, results)
    if open_gap is not None:
        found.append(("open_gap", f"The time limit struck: a plan up to {open_gap:.2%} cheaper may exist."))
    if problem.options.mode == "per-scenario" and problem.scenarios.shape[0] > 1:
        message = "Each scenario has its own orders, so they cannot be issued. The cost is a lower bound."
        found.append(("not_executable", message))
    return [{"kind": kind, "message": message} for kind, message in found]


def _extent(problem: Problem, amounts: np.ndarray, unit: str) -> str:
    """How large, when and how likely, for amounts by scenario and step."""
    occurs = amounts > NEGLIGIBLE_KWH
    times = problem.local_times[occurs.any(axis=0)]
    when = f"at {times[0]:%H:%M}" if len(times) == 1 else f"in steps from {times[0]:%H:%M} to {times[-1]:%H:%M}"
    probability = problem.scenarios.probabilities @ occurs.any(axis=1)
    return f"up to {amounts.max():,.2f} {unit} {when}, probability {probability:.0%}"


def _power_warnings(problem: Problem, results: dict[str, np.ndarray]) -> Iterator[tuple[str, str]]:
    for kind, column, what in (
        ("unserved", "unserved_kw", "Demand goes unserved"),
        ("dumped", "dumped_kw", "Generation is dumped"),
        ("reserve_shortfall", "reserve_up_shortfall_kw", "Upward reserve falls short"),
        ("reserve_shortfall", "reserve_down_shortfall_kw", "Downward reserve falls short"),
    ):
        if column in results and results[column].max() > NEGLIGIBLE_KWH:
            yield kind, f"{what}: {_extent(problem, results[column], 'kW')}."


def _store_warnings(problem: Problem, results: dict[str, np.ndarray]) -> Iterator[tuple[str, str]]:
    for store in stores_of(problem.site, problem.state):
        level_kwh = results[store.spec.level_column] * store.kwh_per_unit
        outside_kwh = np.maximum(store.floor_kwh - level_kwh, level_kwh - store.ceiling_kwh)
        if (
            at_start_kwh := max(store.floor_kwh - store.start_kwh, store.start_kwh - store.ceiling_kwh)
        ) > NEGLIGIBLE_KWH:
            yield "outside_band", f"{store.name} starts {at_start_kwh:,.2f} kWh outside its band."
        if outside_kwh.max() > NEGLIGIBLE_KWH:
            yield "outside_band", f"{store.name} is outside its band by {_extent(problem, outside_kwh, 'kWh')}."
        missed_kwh = np.maximum(store.target_kwh - level_kwh[:, -1], 0)
        if missed_kwh.max() > NEGLIGIBLE_KWH:
            yield (
                "missed_target",
                f"{store.name} misses its end target of {store.target_kwh:,.2f} kWh by "
                f"{problem.scenarios.probabilities @ missed_kwh:,.2f} kWh on average, "
                f"and by up to {missed_kwh.max():,.2f}.",
            )


def _shortfall_warnings(problem: Problem, results: dict[str, np.ndarray]) -> Iterator[tuple[str, str]]:
    for consumer in problem.site.energy_consumers:
        earlier_kwh = problem.state.energy_consumers.get(consumer.name, EnergyConsumerState()).received_kwh
        least_kwh = problem.scenarios.step_h * results[f"{consumer.name}_kw"][:, : problem.day_steps].sum(axis=1).min()
        if (short_kwh := consumer.energy_kwh - earlier_kwh - least_kwh) > NEGLIGIBLE_KWH:
            yield "unserved", f"{consumer.name} is up to {short_kwh:,.2f} kWh short of its agreed energy."
