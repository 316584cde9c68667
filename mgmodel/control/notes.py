"""A replan's notes on what could not be had, and on the site's keys that it does not use."""

from mgmodel.control.takeover import shortfalls_kwh
from mgmodel.phrases import phrase
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plan.plan import Plan
from mgmodel.site import Site

_ABOUT_SETTINGS = {"window", "fuel_curve", "azimuth"}  # kinds of warning that the daily plan gives too


def on_shortages(plan: Plan) -> list[str]:
    """The plan's warnings of missed limits, and each energy consumer's shortfall."""
    warnings, rules = plan.summary["warnings"], plan.summary["rules"]
    notes = [warning["message"] for warning in warnings if warning["kind"] not in _ABOUT_SETTINGS]
    could_charge = plan.site.storage and any(plan.values(f"{unit.name}_on").any() for unit in plan.site.diesel)
    if could_charge and rules != "free" and plan.values("unserved_kw").max() > NEGLIGIBLE_KWH:
        notes.append(
            phrase(
                f"Demand is expected to go unserved, and under the {rules} rules no engine may charge a store "
                "beforehand. `coordination.rules: free` would allow that."
            )
        )
    for consumer, short_kwh in zip(plan.site.energy_consumers, shortfalls_kwh(plan), strict=True):
        if short_kwh > 1e-3 * consumer.energy_kwh + NEGLIGIBLE_KWH:
            notes.append(
                phrase(
                    f"{consumer.name} is expected to get {short_kwh:,.1f} kWh less than agreed. The plant cannot give "
                    "more, or that would cost more than the compensation."
                )
            )
    return notes


def on_unused_keys(site: Site) -> list[str]:
    """The keys about the plant that are set, but bind only the daily plan."""
    keys = ["risk"] if site.risk.weight else []
    keys += [f"{store.name}.end" for store in site.storage if not store.end.is_left_open]
    keys += ["lookahead_h"] if site.lookahead_h else []
    return [phrase(f"Replans do not use {', '.join(keys)}. Only the daily plan does.")] if keys else []
