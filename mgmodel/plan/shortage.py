"""A quick estimate of where a plan's orders would leave other scenarios short, for a thousand of them at once.

It only picks the draws that are worth a closer look, so it is a simple simulation: the engines give all that they can,
and the stores cover the rest for as long as they last.
"""

import numpy as np

from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plant.renewable_power import available_kw
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Orders, Problem
from mgmodel.timeseries.scenarios import Scenarios


def avoidable_shortage_kw(plan: Plan, draws: Scenarios) -> np.ndarray:
    """For each draw and step, the demand that the plan's firm orders leave unserved, and others might not."""
    problem, likeliest = problem_of(plan), plan.scenarios.probabilities.argmax()
    site, steps = plan.site, np.arange(len(draws.times))
    utmost = {
        f"{name}_on": np.where(engine.held_off | engine.quiet, 0.0, 1.0) for name, engine in problem.engines.items()
    }
    for consumer, may_shed in zip(site.sheddable, problem.limits.may_shed.T, strict=True):
        utmost[f"{consumer.name}_connected"] = np.where(may_shed, 0.0, 1.0)
    notices_h = [unit.notice_h for unit in site.diesel] + [consumer.notice_h for consumer in site.sheddable]
    orders = {}
    for column, notice_h in zip(utmost, notices_h, strict=True):
        is_firm = steps < problem.steps_within_notice(notice_h)
        orders[column] = np.where(is_firm, plan.values(column)[likeliest], utmost[column])

    green_kw = sum(available_kw(site, draws).values(), np.zeros(draws.shape))
    shortage_kw = _shortage_kw(problem, draws, green_kw, orders) - _shortage_kw(problem, draws, green_kw, utmost)
    return np.where(shortage_kw > NEGLIGIBLE_KWH, shortage_kw, 0.0)


def _shortage_kw(problem: Problem, draws: Scenarios, green_kw: np.ndarray, orders: Orders) -> np.ndarray:
    site = problem.site
    net_kw = draws.series["demand_kw"] - green_kw
    for consumer in site.sheddable:
        net_kw = net_kw + draws.series[f"{consumer.name}_kw"] * orders[f"{consumer.name}_connected"]
    surplus_kw = np.maximum(-net_kw, 0)
    net_kw = net_kw - sum(engine.reach_kw(orders[f"{name}_on"]) for name, engine in problem.engines.items())
    net_kw = net_kw - problem.limits.curtailable_share * draws.series["demand_kw"]
    short_kw = np.maximum(net_kw, 0)
    if problem.options.rules == "free":
        surplus_kw = np.maximum(-net_kw, 0)

    for store in stores_of(site, problem.state):
        into, out_of = (min(way.efficiency for way in ways) for ways in (store.chargers, store.dischargers))
        most_in_kw, most_out_kw = (sum(way.total_kw for way in ways) for ways in (store.chargers, store.dischargers))
        # A firm target keeps back what no later surplus can replace.
        refill_kwh = problem.step_hours * into * np.minimum(surplus_kw, most_in_kw)
        is_firm = store.spec.end.miss_cost_per_kwh is None and not site.last_resort.demand_first
        kept_kwh = is_firm * min(store.target_kwh, store.start_kwh) - refill_kwh[:, ::-1].cumsum(axis=1)[:, ::-1]
        level_kwh = np.full(len(net_kw), store.start_kwh)
        for step, step_h in enumerate(problem.step_hours):
            free_kwh = np.maximum(level_kwh - np.maximum(store.floor_kwh, kept_kwh[:, step]), 0)
            given_kw = np.minimum(short_kw[:, step], np.minimum(most_out_kw, free_kwh * out_of / step_h))
            taken_kwh = np.clip(store.ceiling_kwh - level_kwh, 0, refill_kwh[:, step])
            taken_kwh = np.minimum(taken_kwh, store.charge_limit_kw(level_kwh, step_h) * into * step_h)
            level_kwh = level_kwh + taken_kwh - given_kw * step_h / out_of
            short_kw[:, step] -= given_kw
            surplus_kw[:, step] -= taken_kwh / into / step_h
    return short_kw
