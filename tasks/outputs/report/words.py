"""A plan in words, shared by the terminal, the report and the Prefect UI."""

import pandas as pd

from mgmodel.plan.orders import clock_text, order_ranges, outlook_starts, range_text, stops_at_the_start
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.site.storage import Storage
from tasks.outputs.report.costs import Costs
from tasks.outputs.report.origins import series_lines, stored_energy_lines
from tasks.outputs.report.setpoint_table import SetpointTable
from tasks.outputs.report.text_table import text_table

_TERMINAL_EVERY_H = 3


def money(amount: float, currency: str) -> str:
    """Such as 1,234.50 EUR."""
    return f"{round(amount, 2) + 0.0:,.2f} {currency}".strip()


def level_unit(store: Storage) -> str:
    """The unit of a store's level, for a chart's axis."""
    return {"kwh": "kWh", "m3": "m³, upper reservoir", "kg": "kg"}[store.level_column.rpartition("_")[2]]


def alerts_with_advice(plan: Plan) -> list[tuple[str, str]]:
    """What is wrong, with degraded data first; and why it arose and what would remove it, where the plan says so."""
    summary = plan.summary
    return [
        *((f"Degraded: {reason}.", "") for reason in summary["degradation"]),
        *((entry["message"], entry.get("advice", "")) for entry in summary["warnings"]),
    ]


def alerts(plan: Plan) -> list[str]:
    """Each alert and its advice, as one text."""
    return [f"{message} {advice}".rstrip() for message, advice in alerts_with_advice(plan)]


def title(plan: Plan) -> str:
    """The site and the day, with a late start or a revision if there is one."""
    summary = plan.summary
    problem = problem_of(plan)
    start = problem.local_times[0] + pd.Timedelta(hours=problem.gone_h).round("s")
    since = "" if (start.hour, start.minute) == (0, 0) else f" from {start:%H:%M}"
    revision = f", revision {summary['revision']}" if summary.get("revision", 1) > 1 else ""
    return f"{plan.site.name}, {summary['day']}{since}{revision}"


def lookahead_words(plan: Plan) -> str:
    """Costs cover the look-ahead too, where the other totals are the day's own."""
    hours = (plan.scenarios.shape[1] - problem_of(plan).day_steps) * plan.scenarios.step_h
    return f", with {hours:g} h of look-ahead" if hours else ""


def valid_until_words(plan: Plan) -> str:
    """When the set-points end, such as 24:00 on 2016-05-03."""
    problem = problem_of(plan)
    return f"{clock_text(plan.valid_until, is_end=True)} on {problem.local_times[problem.day_steps - 1]:%Y-%m-%d}"


def security_cost_words(plan: Plan) -> str:
    """What the frequency limit adds to the day's cost. Empty if that was not worked out."""
    if not (security := plan.summary.get("security_cost")):
        return ""
    margin = f" ± {security['within']:,.0f}" if round(security["within"]) else ""
    return f"{money(security['cost'], plan.site.currency)}{margin} more than the same day without the frequency limit"


def order_lines(plan: Plan) -> list[tuple[str, str]]:
    """A line for each diesel unit and sheddable consumer."""
    orders, outlooks, stops = order_ranges(plan), outlook_starts(plan), stops_at_the_start(plan)
    start = problem_of(plan).local_times[0]

    def line(name: str, verb: str, otherwise: str, stop: str) -> tuple[str, str]:
        ranges = ", ".join(range_text(order) for order in orders if order.asset == name)
        text = f"{verb} {ranges}" if ranges else otherwise
        if name in stops:
            text = f"{stop} at {clock_text(start)}, then {text}"
        if name not in outlooks:
            return name, text
        if outlooks[name] == start:
            return name, f"outlook: {text}"
        return name, f"{text} (firm until {clock_text(outlooks[name])}, then an outlook)"

    return [
        *(line(unit.name, "run", "stays off", "stop") for unit in plan.site.diesel),
        *(line(consumer.name, "disconnect", "stays connected", "reconnect") for consumer in plan.site.sheddable),
    ]


def facts(plan: Plan) -> list[tuple[str, str]]:
    """The plan's cost and totals, how it was solved, and what it rests on."""
    summary, totals = plan.summary, plan.summary["totals"]
    fuel = "" if totals["fuel_l"] is None else f", {totals['fuel_l']:,.0f} l of fuel, {totals['co2_kg']:,.0f} kg of CO2"
    status = summary["status"].replace("_", " ")
    model = f"{summary['mode']}, {summary['rules']} rules" + (
        "" if summary["demand_response"] else ", no demand response"
    )
    lines = [
        *_cost_lines(plan),
        ("Diesel", f"{totals['diesel_kwh']:,.0f} kWh{fuel}"),
        ("Renewables", f"{totals['renewable_share']:.0%} of generation; {totals['spilled_kwh']:,.0f} kWh spilled"),
        *stored_energy_lines(plan),
        ("Solve", f"{status}, objective {summary['objective']:,.2f}, gap {summary['gap']:.2%}, {model}"),
        *series_lines(summary),
    ]
    if origin := summary.get("state_from"):
        lines.append(("Starts from", origin))
    lines += [
        ("Gap filled", f"{entry['column']} of {entry['source']}, {spans}")
        for entry in summary.get("quality", [])
        for spans in entry["filled"]
    ]
    return lines


def _cost_lines(plan: Plan) -> list[tuple[str, str]]:
    summary, currency, count = plan.summary, plan.site.currency, plan.scenarios.shape[0]
    cost = f"{money(summary['expected_cost'], currency)} over {count} scenario{'s' * (count > 1)}"
    lines, costs = [("Expected cost", cost + lookahead_words(plan))], Costs.of(summary)
    if costs.penalties or costs.stored_value:
        stored = "stored energy used up" if costs.stored_value > 0 else "stored energy gained"
        others = {"penalties": costs.penalty_total, stored: costs.stored_value}
        parts = [f"{name} {money(amount, currency)}" for name, amount in others.items() if amount]
        lines.append(("Of which", "; ".join([f"money {money(costs.money_total, currency)}", *parts])))
    if security := security_cost_words(plan):
        lines.append(("Security", security))
    if unseen := summary.get("unseen"):
        cost = (
            f"{money(unseen['expected_cost'], currency)} ± {unseen['standard_error']:,.0f} over {unseen['scenarios']}"
        )
        lines.append(("Unseen scenarios", f"{cost}, with unserved demand in {unseen['unserved_probability']:.0%}"))
    return lines


def summary_text(plan: Plan) -> str:
    """What the terminal shows of a plan: alerts, orders, set-points and facts."""
    heading = "\n".join(filter(None, [f"{title(plan)} ({plan.site.timezone})", plan.site.description]))
    warned = "\n".join(f"! {message}\n  {advice}".rstrip() for message, advice in alerts_with_advice(plan))
    orders, figures = (_indented(text_table(["", ""], lines)) for lines in (order_lines(plan), facts(plan)))
    return "\n\n".join(filter(None, [heading, warned, orders, _setpoints_text(plan), figures]))


def _setpoints_text(plan: Plan) -> str:
    table = SetpointTable(plan, _TERMINAL_EVERY_H)
    columns = [column for column in table.columns if not column.is_detail]
    headers = ["from", *(f"{column.name}\n{column.unit}" for column in columns)]
    rows = zip(table.starts, *(column.cells for column in columns), strict=True)
    lines = [f"Set-points until {valid_until_words(plan)}, as means over each row. setpoints.csv has every step."]
    if plan.site.storage:
        lines.append("A store charges at negative kW, and `aim` is its level at the row's end.")
    if "auto_levels" in plan.summary:
        lines.append(
            "Without a data link, set the generator to start and stop at the `auto` levels, in place of the orders."
        )
    return "\n".join([*lines, _indented(text_table(headers, rows))])


def _indented(text: str) -> str:
    return "\n".join(f"  {line}" for line in text.splitlines())
