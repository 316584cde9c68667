"""Recomputes a plan's cost from its dispatch."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.consumers import energy_due_kwh
from mgmodel.checks.diesel import UnitHistory
from mgmodel.checks.store_content import Content, content_of
from mgmodel.site.policy import Reserve
from mgmodel.site.storage import Battery, Storage

Charges = Iterator[tuple[str, np.ndarray]]  # a part of the cost, and amounts with a row per scenario


def scenario_cost_parts(audit: Audit, *, chords: bool = False) -> dict[str, np.ndarray]:
    """Each scenario's cost by part; with `chords`, as the optimiser sees the quadratics."""
    parts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(audit.zeros)))
    for charges in (_diesel(audit, chords), _storage(audit, chords), _consumers(audit), _system(audit)):
        for part, amounts in charges:
            parts[part] += amounts.sum(axis=1)
    return dict(parts)


def check_cost(audit: Audit) -> None:
    """The summary's costs, gap and status follow from the dispatch."""
    summary, risk, probabilities = audit.plan.summary, audit.site.risk, audit.plan.scenarios.probabilities
    parts = scenario_cost_parts(audit)
    slack = 0.01 + 1e-7 * sum(float(probabilities @ np.abs(costs)) for costs in parts.values())

    def compare(name: str, published: float, recomputed: float) -> None:
        if not abs(published - recomputed) <= slack:
            audit.fail("cost", f"{name} is published as {published:.4f}, but the dispatch gives {recomputed:.4f}")

    compare("expected_cost", summary["expected_cost"], sum(float(probabilities @ costs) for costs in parts.values()))
    for part in sorted({*parts, *summary["cost_parts"]}):
        recomputed = float(probabilities @ parts[part]) if part in parts else 0.0
        compare(f"cost_parts.{part}", summary["cost_parts"].get(part, 0.0), recomputed)

    published = summary.get("scenario_costs")
    for name, cost in zip(audit.plan.scenarios.names, np.sum(list(parts.values()), axis=0), strict=True):
        stated = published.get(name) if isinstance(published, dict) else None
        if not (isinstance(stated, int | float) and abs(stated - cost) <= slack + 1e-7 * abs(cost)):
            audit.fail("cost", f"scenario {name}'s cost is published as {stated}, but the dispatch gives {cost:.4f}")

    costs = np.sum(list(scenario_cost_parts(audit, chords=True).values()), axis=0)
    cvar = min(cost + probabilities @ np.maximum(costs - cost, 0) / (1 - risk.level) for cost in costs)
    objective, bound = summary["objective"], summary["bound"]
    compare("objective", objective, (1 - risk.weight) * probabilities @ costs + risk.weight * cvar)
    if not (bound <= objective + slack and abs(summary["gap"] * abs(objective) - (objective - bound)) <= slack):
        audit.fail(
            "cost", f"a gap of {summary['gap']:.4%} does not fit objective {objective:.4f} and bound {bound:.4f}"
        )
    scale = max(float(probabilities @ np.abs(costs)), abs(objective))
    asked = max(summary.get("requested_gap", 0) * scale, summary.get("requested_absolute_gap", 0))
    if summary["status"] not in ("optimal", "time_limit", "replanned"):
        audit.fail("status", f"{summary['status']!r} is no status")
    elif summary["status"] == "optimal" and objective - bound > asked + slack + 1e-5 * abs(objective):
        audit.fail("cost", f"the status is optimal, but the gap of {summary['gap']:.4%} is more than was asked for")


def _square(values: np.ndarray, low: float, high: float, segments: int, chords: bool) -> np.ndarray:
    knots = np.linspace(low, high, segments + 1)
    return np.interp(values, knots, knots**2) if chords else values**2


def _diesel(audit: Audit, chords: bool) -> Charges:
    for unit in audit.site.diesel:
        history, terms = UnitHistory(audit, unit), unit.running_cost
        squared = _square(history.power_kw, unit.min_kw, unit.max_kw, terms.segments, chords)
        per_h = terms.per_h + terms.per_kwh * history.power_kw + terms.per_kw2_h * squared
        if unit.fuel:
            powers_kw, litres = zip(*((point.power_kw, point.litres_per_h) for point in unit.fuel.curve), strict=True)
            per_h += unit.fuel.price_per_l * np.interp(history.power_kw, powers_kw, litres)
        yield "diesel", history.on * per_h * audit.step_hours
        yield "diesel_starts", history.starts * unit.start_cost + history.stops * unit.stop_cost
        if unit.cold_start_cost is not None and unit.cold_after_h is not None:
            cold = history.starts & (history.held_h > unit.cold_after_h - 1e-6)
            yield "diesel_starts", cold * (unit.cold_start_cost - unit.start_cost)


def _storage(audit: Audit, chords: bool) -> Charges:
    prices = audit.site.last_resort
    for store in audit.site.storage:
        if isinstance(store, Battery):
            widest_kw = max(store.max_charge_kw, store.max_discharge_kw)
            for direction in ("charge", "discharge"):
                squared = _square(audit[f"{store.name}_{direction}_kw"], 0, widest_kw, store.wear_segments, chords)
                yield "battery_wear", store.wear_cost_per_kw2_h * squared * audit.step_hours
            yield "battery_wear", store.wear_cost_per_kwh * audit[f"{store.name}_discharge_kw"] * audit.step_hours
        for machine in store.machines:
            running, state = audit[f"{machine.name}_running"], audit.state.machines.get(machine.name)
            change = running - audit.before(running, state.running if state else 0)
            yield "storage_running", machine.cost_per_kwh * audit[f"{machine.name}_kw"] * audit.step_hours
            yield "storage_starts", np.where(change > 0, machine.start_cost, machine.stop_cost) * np.abs(change)
        content = content_of(audit, store)
        outside_kwh = np.maximum(content.floor - content.level, 0) + np.maximum(content.level - content.ceiling, 0)
        yield "outside_band", prices.outside_band_per_kwh_h * outside_kwh * audit.step_hours
        yield from _store_end(audit, store, content)


def _store_end(audit: Audit, store: Storage, content: Content) -> Charges:
    """What mgmodel itself took the energy to be worth is an input here, which the summary states."""
    end, prices, last_kwh, summary = store.end, audit.site.last_resort, content.level[:, -1:], audit.plan.summary
    bands = [band.model_dump() for band in end.value_curve or []] or [{"value_per_kwh": end.value_per_kwh}]
    if end.is_left_open:
        bands = summary.get("value_curves", {}).get(store.name) or bands
    edges_kwh = [-np.inf, *(band["up_to_share"] * content.capacity for band in bands[:-1]), np.inf]
    for band, (low_kwh, high_kwh) in zip(bands, pairwise(edges_kwh), strict=True):
        drawn_kwh = np.clip(content.start, low_kwh, high_kwh) - np.clip(last_kwh, low_kwh, high_kwh)
        yield "stored_value", band["value_per_kwh"] * drawn_kwh

    missed_kwh = np.maximum(content.target(audit, store) - last_kwh, 0)
    if end.miss_cost_per_kwh is not None:
        yield "missed_targets", end.miss_cost_per_kwh * missed_kwh
    elif prices.demand_first:
        yield "missed_targets", summary.get("fill_prices", {}).get(store.name, 0.0) * missed_kwh
        yield "missed_targets", prices.missed_target_per_kwh * np.maximum(content.idle_end(audit, store) - last_kwh, 0)
    else:
        yield "missed_targets", prices.missed_target_per_kwh * missed_kwh


def _consumers(audit: Audit) -> Charges:
    site = audit.site
    if site.curtailment:
        yield "curtailment", site.curtailment.cost_per_kwh * audit["curtailed_kw"] * audit.step_hours
    for sheddable in site.sheddable:
        yield "shedding", sheddable.cost_per_h * (audit[f"{sheddable.name}_connected"] == 0) * audit.step_hours
    for consumer in site.energy_consumers:
        due_kwh = energy_due_kwh(audit, consumer)[[day.start for day in audit.days()]].sum()
        short_kwh = due_kwh - audit[f"{consumer.name}_kw"] @ audit.step_hours[:, None]
        agreed = audit.plan.summary["demand_response"]
        yield (
            "energy_shortfall",
            short_kwh * (consumer.shortfall_cost_per_kwh if agreed else site.last_resort.unserved_per_kwh),
        )


def _system(audit: Audit) -> Charges:
    site = audit.site
    for plant in site.renewables:
        yield "renewables", plant.cost_per_kwh * audit[f"{plant.name}_kw"] * audit.step_hours
    yield "unserved", site.last_resort.unserved_per_kwh * audit["unserved_kw"] * audit.step_hours
    yield "dumped", site.last_resort.dumped_per_kwh * audit["dumped_kw"] * audit.step_hours
    for column in ("reserve_up_shortfall_kw", "reserve_down_shortfall_kw"):
        if site.reserve and column in audit.plan.dispatch:
            yield "reserve_shortfall", site.reserve.shortfall_cost_per_kwh * audit[column] * audit.step_hours
    if site.frequency:
        default_price = min(Reserve().shortfall_cost_per_kwh, site.last_resort.unserved_per_kwh / 2)
        price = site.reserve.shortfall_cost_per_kwh if site.reserve else default_price
        yield "frequency_shortfall", price * audit["frequency_shortfall_kw"] * audit.step_hours
    for column, prices in audit.plan.summary.get("order_prices", {}).items():
        yield "departures", audit[column] * prices
