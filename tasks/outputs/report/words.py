"""A plan in words, shared by the terminal, the report and the Prefect UI."""

from mgmodel.plan.orders import order_ranges, range_text
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.site.storage import Storage

COST_PARTS = {
    "diesel": "Diesel",
    "diesel_starts": "Diesel starts and stops",
    "renewables": "PV and wind",
    "battery_wear": "Battery wear",
    "storage_running": "Storage machines",
    "storage_starts": "Storage starts and stops",
    "stored_value": "Stored energy drawn down",
    "curtailment": "Curtailment",
    "shedding": "Shedding",
    "energy_shortfall": "Energy not delivered",
    "reserve_shortfall": "Missing reserve",
    "outside_band": "Stores outside their bands",
    "missed_targets": "Missed end targets",
    "unserved": "Unserved demand",
    "dumped": "Dumped generation",
}
BASES = {
    "forecast": "the forecast of the time",
    "stored forecast": "stored forecasts, which were issued after the planning time",
    "hindsight": "observations in hindsight",
}


def money(amount: float, currency: str) -> str:
    return f"{round(amount, 2) + 0.0:,.2f} {currency}".strip()


def level_unit(store: Storage) -> str:
    return {"kwh": "kWh", "m3": "m³, upper reservoir", "kg": "kg"}[store.level_column.rpartition("_")[2]]


def alerts(plan: Plan) -> list[str]:
    """What is wrong, with degraded data first."""
    summary = plan.summary
    return [
        *(f"Degraded: {reason}." for reason in summary["degradation"]),
        *(entry["message"] for entry in summary["warnings"]),
    ]


def title(plan: Plan) -> str:
    summary = plan.summary
    since = "" if summary["start"][11:16] == "00:00" else f" from {summary['start'][11:16]}"
    revision = f", revision {summary['revision']}" if summary.get("revision", 1) > 1 else ""
    return f"{plan.site.name}, {summary['day']}{since}{revision}"


def lookahead_words(plan: Plan) -> str:
    """Costs cover the look-ahead too, where the other totals are the day's own."""
    hours = (plan.scenarios.shape[1] - problem_of(plan).day_steps) * plan.scenarios.step_h
    return f", with {hours:g} h of look-ahead" if hours else ""


def order_lines(plan: Plan) -> list[tuple[str, str]]:
    """A line for each diesel unit and sheddable consumer."""
    orders, site = order_ranges(plan), plan.site

    def line(name: str, verb: str, otherwise: str) -> tuple[str, str]:
        ranges = ", ".join(range_text(order) for order in orders if order.asset == name)
        return name, f"{verb} {ranges}" if ranges else otherwise

    return [
        *(line(unit.name, "run", "stays off") for unit in site.diesel),
        *(line(consumer.name, "disconnect", "stays connected") for consumer in site.sheddable),
    ]


def facts(plan: Plan) -> list[tuple[str, str]]:
    summary, totals, currency = plan.summary, plan.summary["totals"], plan.site.currency
    fuel = "" if totals["fuel_l"] is None else f", {totals['fuel_l']:,.0f} l of fuel, {totals['co2_kg']:,.0f} kg of CO2"
    count, status = plan.scenarios.shape[0], summary["status"].replace("_", " ")
    model = f"{summary['mode']}, {summary['rules']} rules" + (
        "" if summary["demand_response"] else ", no demand response"
    )
    cost = f"{money(summary['expected_cost'], currency)} over {count} scenario{'s' * (count > 1)}"
    lines = [("Expected cost", cost + lookahead_words(plan))]
    if unseen := summary.get("unseen"):
        cost = (
            f"{money(unseen['expected_cost'], currency)} ± {unseen['standard_error']:,.0f} over {unseen['scenarios']}"
        )
        lines.append(("Unseen scenarios", f"{cost}, with unserved demand in {unseen['unserved_probability']:.0%}"))
    lines += [
        ("Diesel", f"{totals['diesel_kwh']:,.0f} kWh{fuel}"),
        ("Renewables", f"{totals['renewable_share']:.0%} of generation; {totals['spilled_kwh']:,.0f} kWh spilled"),
        ("Solve", f"{status}, objective {summary['objective']:,.2f}, gap {summary['gap']:.2%}, {model}"),
    ]
    if basis := summary.get("basis"):
        lines.append(("Planned on", BASES[basis]))
    if origin := summary.get("state_from"):
        lines.append(("Starts from", origin))
    lines += [
        ("Gap filled", f"{entry['column']} of {entry['source']}, {spans}")
        for entry in summary.get("quality", [])
        for spans in entry["filled"]
    ]
    return lines


def summary_text(plan: Plan) -> str:
    rows = [*order_lines(plan), ("", ""), *facts(plan)]
    width = max(len(name) for name, _ in rows)
    lines = [f"{title(plan)} ({plan.site.timezone})", *filter(None, [plan.site.description]), ""]
    if found := alerts(plan):
        lines += [*(f"! {alert}" for alert in found), ""]
    return "\n".join([*lines, *(f"  {name:<{width}}  {text}".rstrip() for name, text in rows)])
