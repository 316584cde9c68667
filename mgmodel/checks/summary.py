"""Checks that a plan's summary tells the truth about its dispatch: its times, its totals and its warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.checks.audit import Audit
from mgmodel.checks.consumers import energy_due_kwh
from mgmodel.checks.diesel import UnitHistory
from mgmodel.checks.store_content import content_of

_NEGLIGIBLE = 1e-3  # kW or kWh
_SURELY = 1.2e-3  # so far above it that rounding cannot explain a missing warning
_FREQUENCY_WARNING = "frequency", "frequency_shortfall_kw", "The loss of one unit would pass the frequency limit"


def check_heading(audit: Audit) -> None:
    """The summary names the site, the day and the times that the dispatch has."""
    end = audit.times[audit.today_steps - 1] + pd.Timedelta(minutes=audit.step_minutes)
    wanted = {"site": audit.site.name, "day": str(audit.times[0].date()), "start": audit.times[0].isoformat()}
    wanted |= {} if audit.is_format_1 else {"valid_until": end.isoformat()}
    for key, value in wanted.items():
        if (stated := audit.plan.summary.get(key)) != value:
            audit.fail("summary", f"{key} is published as {stated}, but it is {value}")


def check_totals(audit: Audit) -> None:
    """Each of the day's totals follows from the dispatch."""
    published = dict(_flat(audit.plan.summary.get("totals")))
    for key, value in _flat(_totals(audit)):
        stated = published.get(key)
        if value is None and stated is None:
            continue
        if value is None or not isinstance(stated, int | float) or not abs(stated - value) <= 1e-4 + 1e-7 * abs(value):
            audit.fail("totals", f"{key} is published as {stated}, but the dispatch gives {value}")


def check_warnings(audit: Audit) -> None:
    """Everything that the operator must be warned of has its warning, with its size."""
    entries = audit.plan.summary.get("warnings")
    stated = [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []
    for kind, beginning in _due_warnings(audit):
        if not any(entry.get("kind") == kind and str(entry.get("message")).startswith(beginning) for entry in stated):
            audit.fail("warnings", f"a warning of the kind {kind} is missing: {beginning}…")


def _flat(totals: Any, prefix: str = "totals") -> Iterator[tuple[str, Any]]:
    if isinstance(totals, dict):
        for key, value in totals.items():
            yield from _flat(value, f"{prefix}.{key}")
    else:
        yield prefix, totals


def _totals(audit: Audit) -> dict[str, Any]:
    site, probabilities, today = audit.site, audit.plan.scenarios.probabilities, slice(audit.today_steps)

    def amount(per_h: np.ndarray) -> float:
        return float(probabilities @ per_h[:, today] @ audit.step_hours[today])

    diesel_kwh = amount(audit.total([f"{unit.name}_kw" for unit in site.diesel]))
    green_kwh = amount(audit.total([f"{plant.name}_kw" for plant in site.renewables]))
    litres, co2_kg, starts = 0.0, 0.0, 0.0
    for unit in site.diesel:
        history = UnitHistory(audit, unit)
        starts += amount(history.starts / audit.step_hours)
        if unit.fuel:
            curve = np.array([(point.power_kw, point.litres_per_h) for point in unit.fuel.curve])
            burnt = amount(history.on * np.interp(history.power_kw, *curve.T))
            litres, co2_kg = litres + burnt, co2_kg + burnt * unit.fuel.co2_kg_per_l
    knows_fuel = all(unit.fuel for unit in site.diesel)
    goes_short = audit["unserved_kw"][:, today] @ audit.step_hours[today] > _NEGLIGIBLE
    return {
        **{f"{name}_kwh": amount(audit[f"{name}_kw"]) for name in ("demand", "curtailed", "unserved", "dumped")},
        "diesel_kwh": diesel_kwh,
        "renewable_kwh": green_kwh,
        "spilled_kwh": amount(audit.total([plant.available_column for plant in site.renewables])) - green_kwh,
        "renewable_share": green_kwh / (green_kwh + diesel_kwh) if green_kwh else 0.0,
        "fuel_l": litres if knows_fuel else None,
        "co2_kg": co2_kg if knows_fuel else None,
        "diesel_starts": starts,
        "shed_h": {user.name: amount(audit[f"{user.name}_connected"] == 0) for user in site.sheddable},
        "served_kwh": {
            user.name: amount(audit[f"{user.name}_kw"]) for user in [*site.sheddable, *site.energy_consumers]
        },
        "unserved_probability": float(probabilities @ goes_short),
    }


def _due_warnings(audit: Audit) -> Iterator[tuple[str, str]]:
    """Each warning's kind, and the words with which it must begin."""
    summary = audit.plan.summary
    for kind, column, what in (
        ("unserved", "unserved_kw", "Demand goes unserved"),
        ("dumped", "dumped_kw", "Generation is dumped"),
        ("reserve_shortfall", "reserve_up_shortfall_kw", "Upward reserve falls short"),
        ("reserve_shortfall", "reserve_down_shortfall_kw", "Downward reserve falls short"),
        *([_FREQUENCY_WARNING] if audit.site.frequency else []),
    ):
        if column in audit.plan.dispatch and audit[column].max() > _SURELY:
            yield kind, f"{what}: up to {audit[column].max():,.2f} kW"
    yield from _due_store_warnings(audit)
    for unit in audit.site.diesel:
        if (audit[f"{unit.name}_on"] * audit.open_shares(unit.quiet_hours)).any():
            yield "quiet_hours", f"{unit.name} runs in its quiet hours"
        if audit[f"{unit.name}_kw"].max() > (unit.continuous_kw or np.inf) + _SURELY:
            yield "overload", f"{unit.name} runs above its continuous rating"
    for consumer in [] if summary["demand_response"] else audit.site.energy_consumers:
        today = audit.days()[0]
        least_kwh = (audit[f"{consumer.name}_kw"][:, today] @ audit.step_hours[today]).min()
        if energy_due_kwh(audit, consumer)[0] - least_kwh > _SURELY:
            yield "unserved", f"{consumer.name} is up to"
    if summary["status"] == "time_limit":
        yield "open_gap", "The time limit struck"
    if summary["mode"] == "per-scenario" and len(audit.zeros) > 1:
        yield "not_executable", "Each scenario has its own orders"
    if isinstance(unseen := summary.get("unseen"), dict) and unseen.get("unserved_probability"):
        yield "unserved_unseen", "Demand goes unserved in"


def _due_store_warnings(audit: Audit) -> Iterator[tuple[str, str]]:
    for store in audit.site.storage:
        content = content_of(audit, store)
        if max(content.floor - content.start, content.start - content.ceiling) > _SURELY:
            yield "outside_band", f"{store.name} starts"
        if np.maximum(content.floor - content.level, content.level - content.ceiling).max() > _SURELY:
            yield "outside_band", f"{store.name} is outside its band"
        if content.target(audit, store) - content.level[:, -1].min() > _SURELY:
            yield "missed_target", f"{store.name} misses its end target"
