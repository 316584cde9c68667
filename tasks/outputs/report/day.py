"""The day's report."""

from typing import Any

import pandas as pd

from mgmodel.forecasting.forecast import Forecast
from mgmodel.plan.orders import clock_text, order_ranges, outlook_starts, range_text
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.site.state import EnergyConsumerState
from mgmodel.timeseries.scenarios import Scenarios
from tasks.outputs.report import stack, words
from tasks.outputs.report.costs import Costs
from tasks.outputs.report.day_charts import dispatch_chart, fan_charts, frequency_chart, level_charts, reserve_charts
from tasks.outputs.report.page import render
from tasks.outputs.report.setpoint_table import SetpointTable


def day_report(plan: Plan, forecast: Forecast | None = None, draws: Scenarios | None = None) -> str:
    """The page of a plan. It is made as the plan is published, so the present is its time of issue."""
    costs = Costs.of(plan.summary)
    parts = [*costs.money.values(), *costs.penalties.values(), costs.stored_value]
    return render(
        "day.html",
        title=words.title(plan),
        site=plan.site,
        summary=plan.summary,
        issued=f"{pd.Timestamp.now(plan.site.timezone):%H:%M on %Y-%m-%d}",
        valid_until=words.valid_until_words(plan),
        alerts=words.alerts_with_advice(plan),
        lookahead=words.lookahead_words(plan),
        facts=words.facts(plan),
        timeline=_timeline(plan),
        setpoints=SetpointTable(plan, every_h=1),
        dispatch=dispatch_chart(plan),
        levels=level_charts(plan),
        reserves=reserve_charts(plan),
        frequency=frequency_chart(plan),
        security_cost=words.security_cost_words(plan),
        fans=fan_charts(plan, forecast, draws),
        costs=costs,
        largest_part=max(map(abs, parts)) or 1,
        consumers=_consumers(plan),
    )


def _timeline(plan: Plan) -> dict[str, Any]:
    problem, colours, orders = problem_of(plan), stack.colours(plan.site), order_ranges(plan)
    times, outlooks = problem.local_times[: problem.day_steps], outlook_starts(plan)
    length_s = problem.day_steps * plan.scenarios.step_minutes * 60

    def percent(time: Any) -> float:
        return round(100 * (time - times[0]).total_seconds() / length_s, 3)

    rows = [
        {
            "name": name,
            "text": text,
            "colour": colours[name],
            "outlook": percent(outlooks[name]) if name in outlooks else None,
            "bars": [
                (percent(order.start), percent(order.end), range_text(order)) for order in orders if order.asset == name
            ],
        }
        for name, text in words.order_lines(plan)
    ]
    every_h = 3 if length_s > 12 * 3600 else 1
    return {
        "rows": rows,
        "ticks": [
            (percent(time), clock_text(time)[:2]) for time in times if not time.minute and not time.hour % every_h
        ],
    }


def _consumers(plan: Plan) -> list[dict[str, Any]]:
    site, totals, flexible = plan.site, plan.summary["totals"], plan.summary["demand_response"]
    today = slice(problem_of(plan).day_steps)
    step_hours = problem_of(plan).step_hours[today]

    def row(name: str, contract: str, wanted_kwh: float, served_kwh: float, paid: float) -> dict[str, Any]:
        share = served_kwh / wanted_kwh if wanted_kwh else None
        return {"name": name, "contract": contract, "served_kwh": served_kwh, "share": share, "paid": paid}

    paid = totals["curtailed_kwh"] * site.curtailment.cost_per_kwh if site.curtailment else 0.0
    served_kwh = totals["demand_kwh"] - totals["curtailed_kwh"] - totals["unserved_kwh"]
    rows = [
        row(
            "Local demand",
            "curtailable" if site.curtailment else "firm",
            totals["demand_kwh"],
            max(served_kwh, 0),
            paid,
        )
    ]
    for shed in site.sheddable:
        wanted_kwh = plan.scenarios.probabilities @ plan.scenarios.series[f"{shed.name}_kw"][:, today] @ step_hours
        hours = totals["shed_h"][shed.name]
        rows.append(
            row(shed.name, f"shed {hours:.3g} h", wanted_kwh, totals["served_kwh"][shed.name], hours * shed.cost_per_h)
        )
    for user in site.energy_consumers:
        due_kwh = max(
            user.energy_kwh - plan.state.energy_consumers.get(user.name, EnergyConsumerState()).received_kwh, 0
        )
        price = user.shortfall_cost_per_kwh if flexible else 0.0  # without demand response, a shortfall is a penalty
        served_kwh = totals["served_kwh"][user.name]
        rows.append(row(user.name, "energy", due_kwh, served_kwh, (due_kwh - served_kwh) * price))
    return rows
