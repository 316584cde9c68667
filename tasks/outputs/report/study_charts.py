"""The equivalents of the paper's Figures 6 to 11."""

import numpy as np

from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plan.study_variants import CASES
from mgmodel.plant.stores import Store, stores_of
from tasks.outputs.report import stack, words
from tasks.outputs.report.charts import Chart, faded

_FLAGS = {"y1": "#e69f00", "y2a": "#009e73", "y2": "#0072b2"}
_CASE_STYLES = (("#0072b2", "solid"), ("#d55e00", "dot"))


def logic_charts(plan: Plan) -> list[Chart]:
    """The paper's logical variables against what decides them, in the likeliest scenario."""
    times, row = problem_of(plan).local_times, plan.scenarios.probabilities.argmax()

    def shaded(title: str, unit: str, flag: str, name: str, values: np.ndarray) -> Chart:
        chart = Chart.over(times, title, unit).shade(f"{flag} is 1", plan.values(flag)[row], faded(_FLAGS[flag], 0.25))
        return chart.line(name, values, stack.INK, shape="hvh")

    charts = [shaded("y1 against the surplus", "kW", "y1", "Surplus", plan.values("surplus_kw")[row])]
    if "y2" in plan.dispatch:
        first = plan.site.coordination.priority[0]
        store = next(store for store in stores_of(plan.site, plan.state) if store.name == first.store)
        charge = 100 * plan.values(store.spec.level_column)[row] * store.kwh_per_unit / store.capacity_kwh
        charts.append(shaded(f"y2a against the charge of {store.name}", "% of capacity", "y2a", "Charge", charge))
        threshold = np.full(len(times) + 1, 100 * (first.threshold or 0))
        charts[-1].line("Threshold φ", threshold, "#8c8c8c", width=1, dash="dot")
        together = Chart.over(times, "y2 is y1 and y2a", "0 or 1").shade(
            "y2 is 1", plan.values("y2")[row], faded(_FLAGS["y2"], 0.25)
        )
        for flag, dash in (("y1", "solid"), ("y2a", "dot")):
            together.line(flag, plan.values(flag)[row], _FLAGS[flag], shape="hvh", dash=dash)
        charts.append(together)
    return charts


def case_charts(plans: list[Plan]) -> list[Chart]:
    """The two cases side by side: what is served, the surplus, and the stores' levels."""
    site, times = plans[0].site, problem_of(plans[0]).local_times

    def both(title: str, unit: str, courses: list[np.ndarray], shape: str) -> Chart:
        chart = Chart.over(times, title, unit)
        for case, values, (colour, dash) in zip(CASES, courses, _CASE_STYLES, strict=True):
            chart.line(case, values, colour, dash=dash, shape=shape)
        return chart

    def power(title: str, column: str, *less: str) -> Chart:
        courses = [stack.expected(plan, column) - sum(stack.expected(plan, other) for other in less) for plan in plans]
        return both(title, "kW", courses, "hvh")

    def level(store: Store) -> Chart:
        courses = [plan.scenarios.probabilities @ stack.levels(plan, store) for plan in plans]
        return both(store.name, words.level_unit(store.spec), courses, "linear")

    def lower_level(name: str) -> Chart:
        courses = [np.insert(stack.expected(plan, f"{name}_lower_end_m3"), 0, np.nan) for plan in plans]
        return both(name, "m³, lower reservoir", courses, "linear")

    return [
        power("Local demand served", "demand_kw", "curtailed_kw", "unserved_kw"),
        *(power(f"{consumer.name} served", f"{consumer.name}_kw") for consumer in site.sheddable),
        power("Surplus", "surplus_kw"),
        *map(level, stores_of(site, plans[0].state)),
        *(lower_level(plant.name) for plant in site.pumped_hydro),
    ]
