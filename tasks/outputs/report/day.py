"""The day's report."""

from typing import Any

import numpy as np

from mgmodel.forecasting.forecast import Forecast
from mgmodel.plan.orders import clock_text, order_ranges, range_text
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plant.stores import stores_of
from mgmodel.site.state import EnergyConsumerState
from mgmodel.timeseries.scenarios import Scenarios
from tasks.outputs.report import stack, words
from tasks.outputs.report.charts import Chart, faded
from tasks.outputs.report.page import render

_WEATHER = {
    "irradiance_w_m2": ("Irradiance", "W/m²", "#e69f00"),
    "temperature_c": ("Temperature", "°C", "#8c6d31"),
    "wind_speed_m_s": ("Wind speed", "m/s", "#2f86b8"),
    "demand_kw": ("Local demand", "kW", "#595959"),
}
_MOST_LINES = 30


def day_report(plan: Plan, forecast: Forecast | None = None, draws: Scenarios | None = None) -> str:
    parts = {words.COST_PARTS[part]: cost for part, cost in plan.summary["cost_parts"].items() if abs(cost) >= 0.005}
    return render(
        "day.html",
        title=words.title(plan),
        site=plan.site,
        summary=plan.summary,
        alerts=words.alerts(plan),
        lookahead=words.lookahead_words(plan),
        facts=words.facts(plan),
        timeline=_timeline(plan),
        dispatch=dispatch_chart(plan),
        levels=_level_charts(plan),
        fans=fan_charts(plan, forecast, draws),
        cost_parts=sorted(parts.items(), key=lambda part: -part[1]),
        largest_part=max(map(abs, parts.values()), default=1),
        consumers=_consumers(plan),
    )


def _timeline(plan: Plan) -> dict[str, Any]:
    problem, colours, orders = problem_of(plan), stack.colours(plan.site), order_ranges(plan)
    times = problem.local_times[: problem.day_steps]
    length_s = problem.day_steps * plan.scenarios.step_minutes * 60

    def percent(time: Any) -> float:
        return round(100 * (time - times[0]).total_seconds() / length_s, 3)

    rows = [
        {
            "name": name,
            "text": text,
            "colour": colours[name],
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


def dispatch_chart(plan: Plan) -> Chart:
    caption = "Expected values. Below the axis: what the stores and the energy consumers take."
    chart = Chart.over(problem_of(plan).local_times, "Supply against demand", "kW", caption=caption, tall=True)
    for layer in stack.layers(plan):
        chart.bars(layer.name, layer.power_kw, layer.colour)
    return chart.line("Demand, with connected consumers", stack.demand_kw(plan), stack.INK, shape="hvh")


def _level_charts(plan: Plan) -> list[Chart]:
    charts, colours = [], stack.colours(plan.site)
    for store in stores_of(plan.site, plan.state):
        column, colour = store.spec.level_column, colours[store.name]
        levels, unit = plan.values(column), words.level_unit(store.spec)
        chart = Chart.over(problem_of(plan).local_times, f"{store.name}, at the end of each step", unit)
        chart.band("Range over scenarios", levels.min(axis=0), levels.max(axis=0), colour)
        chart.line("Expected", stack.expected(plan, column), colour)
        for limit_kwh in (store.floor_kwh, store.ceiling_kwh):
            chart.line(
                "Limits",
                np.full(levels.shape[1], limit_kwh / store.kwh_per_unit),
                "#8c8c8c",
                width=1,
                dash="dot",
                hover=False,
            )
        charts.append(chart)
    return charts


def fan_charts(plan: Plan, forecast: Forecast | None, draws: Scenarios | None) -> list[Chart]:
    charts, colours = [], stack.colours(plan.site)
    owners = {f"{name}{suffix}": name for name in colours for suffix in ("_kw", "_available_kw")}
    for column, medoids in plan.scenarios.series.items():
        title, unit, colour = _WEATHER.get(column) or (
            column.removesuffix("_kw").replace("_available", ", available"),
            "kW",
            colours.get(owners.get(column, ""), stack.INK),
        )
        chart = Chart.over(problem_of(plan).local_times, title, unit)
        if draws:
            low, high = np.quantile(draws.series[column], [0.1, 0.9], axis=0)
            chart.band("80 % of draws", low, high, colour)
        for values in medoids[:_MOST_LINES]:
            chart.line("Scenarios planned on", values, faded(colour, 0.75), width=1, hover=False)
        centre = forecast.series[column].values if forecast else plan.scenarios.probabilities @ medoids
        charts.append(chart.line("Forecast" if forecast else "Mean", centre, stack.INK))
    return charts


def _consumers(plan: Plan) -> list[dict[str, Any]]:
    site, totals, flexible = plan.site, plan.summary["totals"], plan.summary["demand_response"]
    today = slice(problem_of(plan).day_steps)

    def row(name: str, contract: str, wanted_kwh: float, served_kwh: float, paid: float) -> dict[str, Any]:
        share = served_kwh / wanted_kwh if wanted_kwh else None
        return {
            "name": name,
            "contract": contract,
            "wanted_kwh": wanted_kwh,
            "served_kwh": served_kwh,
            "share": share,
            "paid": paid,
        }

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
        wanted_kwh = (
            plan.scenarios.step_h
            * plan.scenarios.probabilities
            @ plan.scenarios.series[f"{shed.name}_kw"][:, today].sum(axis=1)
        )
        hours = totals["shed_h"][shed.name]
        rows.append(
            row(shed.name, f"shed {hours:.3g} h", wanted_kwh, totals["served_kwh"][shed.name], hours * shed.cost_per_h)
        )
    for user in site.energy_consumers:
        due_kwh = max(
            user.energy_kwh - plan.state.energy_consumers.get(user.name, EnergyConsumerState()).received_kwh, 0
        )
        price, served_kwh = (
            user.shortfall_cost_per_kwh if flexible else site.last_resort.unserved_per_kwh,
            totals["served_kwh"][user.name],
        )
        rows.append(row(user.name, "energy", due_kwh, served_kwh, (due_kwh - served_kwh) * price))
    return rows
