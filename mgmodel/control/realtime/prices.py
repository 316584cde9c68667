"""What a step's dispatch costs, as the controller reckons it. A backtest's figures come from the check instead."""

from bisect import bisect_right

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Engine, Equipment
from mgmodel.control.realtime.instruction import Dispatch
from mgmodel.control.realtime.machines import machine_cost
from mgmodel.control.realtime.stores import StorePowers
from mgmodel.site.policy import Reserve
from mgmodel.site.storage import Battery


def reserve_short_kw(
    reserve: Reserve | None, dispatch: Dispatch, stores: StorePowers, highs_kw: list[float], load_kw: float
) -> float:
    """How much upward reserve is missing. `highs_kw` is the most that each engine could give."""
    if reserve is None:
        return 0.0
    needed_kw = max(highs_kw, default=0.0) if reserve.largest_unit else 0.0
    if up := reserve.up:
        needed_kw = max(
            needed_kw, up.fixed_kw + up.demand_share * load_kw + up.renewable_share * sum(dispatch.renewable_kw)
        )
    return max(needed_kw - sum(highs_kw) + sum(dispatch.engine_kw) - stores.spare_kw(reserve.duration_h), 0.0)


def dispatch_cost(equipment: Equipment, condition: Condition, dispatch: Dispatch) -> float:
    """The cost of a step that begins in this condition."""
    site, step_h, cost = equipment.site, equipment.step_h, 0.0
    per_h = dispatch.unserved_kw * site.last_resort.unserved_per_kwh
    per_h += dispatch.dumped_kw * site.last_resort.dumped_per_kwh
    per_h += dispatch.curtailed_kw * site.curtailment.cost_per_kwh if site.curtailment else 0.0
    per_h += dispatch.reserve_short_kw * site.reserve.shortfall_cost_per_kwh if site.reserve else 0.0
    for price, power_kw in zip(equipment.renewable_costs, dispatch.renewable_kw, strict=True):
        per_h += price * power_kw
    for consumer, connected in zip(site.sheddable, dispatch.connected, strict=True):
        per_h += 0.0 if connected else consumer.cost_per_h
    for number, engine in enumerate(equipment.engines):
        if dispatch.running[number]:
            per_h += _cost_per_h(engine, dispatch.engine_kw[number])
            cost += 0.0 if condition.running[number] else engine.start_cost(condition.held_h[number])
        elif condition.running[number]:
            cost += engine.unit.stop_cost
    for number, store in enumerate(equipment.stores):
        chargers, dischargers = dispatch.chargers[number], dispatch.dischargers[number]
        if isinstance(store.spec, Battery):
            per_h += store.spec.wear_cost_per_kw2_h * (chargers[0][1] + dischargers[0][1]) ** 2
        else:
            cost += machine_cost(store.chargers, condition.chargers[number], chargers, step_h)
            cost += machine_cost(store.dischargers, condition.dischargers[number], dischargers, step_h)
    return cost + per_h * step_h


def _cost_per_h(engine: Engine, power_kw: float) -> float:
    if not engine.slopes:
        return engine.costs_per_h[0]
    at = min(max(bisect_right(engine.knots_kw, power_kw), 1), len(engine.slopes)) - 1
    return engine.costs_per_h[at] + engine.slopes[at] * (power_kw - engine.knots_kw[at])
