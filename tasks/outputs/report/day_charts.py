"""The charts of a day's report."""

import numpy as np

from mgmodel.forecasting.forecast import Forecast
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plan.security import rocof_hz_s
from mgmodel.plant.stores import stores_of
from mgmodel.timeseries.scenarios import Scenarios
from tasks.outputs.report import stack, words
from tasks.outputs.report.charts import Chart, faded
from tasks.outputs.report.setpoint_table import likeliest_reserve_kw

_WEATHER = {
    "irradiance_w_m2": ("Irradiance", "W/m²", "#e69f00"),
    "temperature_c": ("Temperature", "°C", "#8c6d31"),
    "wind_speed_m_s": ("Wind speed", "m/s", "#2f86b8"),
    "demand_kw": ("Local demand", "kW", "#595959"),
}
_MOST_LINES = 30


def dispatch_chart(plan: Plan) -> Chart:
    """Who supplies the demand in each step, and who takes the rest."""
    caption = "The course that the set-points follow. Below the axis: what the stores and the energy consumers take."
    chart = Chart.over(problem_of(plan).local_times, "Supply against demand", "kW", caption=caption, tall=True)
    for layer in stack.layers(plan):
        chart.bars(layer.name, layer.power_kw, layer.colour)
    return chart.line("Demand, with connected consumers", stack.demand_kw(plan), stack.INK, shape="hvh")


def level_charts(plan: Plan) -> list[Chart]:
    """Each store's level, from the start to the end of the last step."""
    charts, colours = [], stack.colours(plan.site)
    for store in stores_of(plan.site, plan.state):
        levels, colour = stack.levels(plan, store), colours[store.name]
        chart = Chart.over(problem_of(plan).local_times, store.name, words.level_unit(store.spec))
        chart.band("Range over scenarios", levels.min(axis=0), levels.max(axis=0), colour)
        chart.line("As in the set-points", levels[plan.scenarios.probabilities.argmax()], colour)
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


def reserve_charts(plan: Plan) -> list[Chart]:
    """The reserve that the set-points hold against what the site asks for, in each direction."""
    return [
        Chart.over(problem_of(plan).local_times, f"{direction.capitalize()}ward reserve", "kW")
        .bars("Held", held_kw, "#9fb3c8")
        .line("Required", required_kw, stack.INK, shape="hvh")
        for direction, (held_kw, required_kw) in likeliest_reserve_kw(plan).items()
    ]


def frequency_chart(plan: Plan) -> Chart | None:
    """How fast the frequency would fall after the worst loss of one unit in each step, against the site's limit."""
    if not plan.site.frequency:
        return None
    rocof, limit = rocof_hz_s(plan), plan.site.frequency.max_rocof_hz_s
    finite = np.where(np.isfinite(rocof), rocof, np.nan)
    chart = Chart.over(problem_of(plan).local_times, "Rate of change of frequency after the worst loss", "Hz/s")
    if (has_no_mass := np.isinf(rocof).any(axis=0)).any():
        chart.shade("No rotating mass would remain", has_no_mass.astype(float), faded(stack.UNSERVED, 0.2))
    chart.bars("Under the set-points", finite[plan.scenarios.probabilities.argmax()], "#9fb3c8")
    if len(rocof) > 1:
        chart.line("Worst scenario", finite.max(axis=0), stack.UNSERVED, width=1, shape="hvh")
    return chart.line("Limit", np.full(rocof.shape[1], limit), stack.INK, shape="hvh")


def fan_charts(plan: Plan, forecast: Forecast | None, draws: Scenarios | None) -> list[Chart]:
    """Each series' forecast, with the scenarios that were planned on and the spread of the draws."""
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
