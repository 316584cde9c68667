"""Any store's level, band and end target, (17) to (19), (23) and (25) to (29)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Constant, Linear, total
from mgmodel.milp.battery import add_inverter
from mgmodel.milp.machines import Flow, add_machines
from mgmodel.milp.model import Model
from mgmodel.plant.stores import Store
from mgmodel.site.storage import Battery

_NOISE = 1e-9  # of capacity: a level this close to its band is inside it


@dataclass(frozen=True)
class StorePart:
    store: Store
    inflows: list[Flow]
    outflows: list[Flow]
    charging: Linear  # binary
    level_kwh: Linear  # at the end of each step
    above_floor: Linear  # binary, or 1 where the level cannot be outside its band
    below_ceiling: Linear

    @property
    def charge_kw(self) -> Linear:
        return total(flow.power_kw for flow in self.inflows)

    @property
    def discharge_kw(self) -> Linear:
        return total(flow.power_kw for flow in self.outflows)

    @property
    def stored_kw(self) -> Linear:
        return total(flow.converter.efficiency * flow.power_kw for flow in self.inflows)

    @property
    def released_kw(self) -> Linear:
        return total(flow.power_kw / flow.converter.efficiency for flow in self.outflows)


def add_store(model: Model, store: Store, most_charge_kw: Constant) -> StorePart:
    name = store.name
    if isinstance(store.spec, Battery):
        inflow, outflow, charging = add_inverter(model, store, store.spec, most_charge_kw)
        inflows, outflows = [inflow], [outflow]
    else:
        inflows = [add_machines(model, group, most_charge_kw) for group in store.chargers]
        outflows = [add_machines(model, group) for group in store.dischargers]
        charging = _one_direction(model, name, inflows, outflows)

    part = StorePart(store, inflows, outflows, charging, *_add_level(model, store))
    kept_kwh = store.retention(model.step_h) * part.level_kwh.shifted(edge=store.start_kwh)
    gain_kwh = model.step_h * (part.stored_kw - part.released_kw)
    model.require(f"store_balance.{name}", part.level_kwh.equals(kept_kwh + gain_kwh))
    for inside, power_kw in ((part.above_floor, part.discharge_kw), (part.below_ceiling, part.charge_kw)):
        outside_possible = model.lowest(inside) < 1
        model.require(f"store_recovery.{name}", power_kw <= model.highest(power_kw) * inside, where=outside_possible)
    _price_end(model, store, part.level_kwh.at(slice(-1, None)))

    model.injections_kw.append(part.discharge_kw - part.charge_kw)
    model.publish(f"{name}_charge_kw", part.charge_kw)
    model.publish(f"{name}_discharge_kw", part.discharge_kw)
    level = model.publish(store.spec.level_column, part.level_kwh / store.kwh_per_unit)
    if store.water_m3 is not None:
        model.publish(f"{name}_lower_end_m3", store.water_m3 - level)
    return part


def firm_end_kwh(model: Model, store: Store) -> float:
    """The end level that is a hard limit. An idle store meets it, so it never makes the day infeasible."""
    if store.spec.end.miss_cost_per_kwh is not None:
        return 0.0
    return min(store.target_kwh, store.start_kwh * store.retention(model.step_h * len(model.steps)))


def _one_direction(model: Model, name: str, inflows: list[Flow], outflows: list[Flow]) -> Linear:
    if len(inflows) == 1 and inflows[0].converter.count == 1:
        charging = inflows[0].running
    else:
        charging = model.integer(f"{name}_charging", model.highest(total(flow.running for flow in inflows)) > 0)
        for flow in inflows:
            model.require(f"store_one_direction.{name}", flow.running <= flow.converter.count * charging)
    for flow in outflows:
        model.require(f"store_one_direction.{name}", flow.running <= flow.converter.count * (1 - charging))
    return charging


def _add_level(model: Model, store: Store) -> tuple[Linear, Linear, Linear]:
    """The level, and whether it is above its floor and below its ceiling."""
    # Only the measured start and self-discharge can put a level outside its band.
    left_kwh = store.retention(model.step_h) ** (model.steps + 1)
    lowest_kwh = min(store.start_kwh, store.floor_kwh) * left_kwh
    highest_kwh = np.maximum(store.start_kwh * left_kwh, store.ceiling_kwh)
    at_end_kwh = (model.steps == model.steps[-1]) * firm_end_kwh(model, store)
    lowest_kwh = np.clip(at_end_kwh, lowest_kwh, highest_kwh)
    # Counted from the start, a large reservoir's dead volume stays out of the solver's numbers.
    gained_kwh = model.variable(f"{store.name}_gained_kwh", highest_kwh - store.start_kwh, lowest_kwh - store.start_kwh)
    level_kwh = store.start_kwh + gained_kwh
    return (
        level_kwh,
        _inside_band(model, store, "floor", store.floor_kwh - level_kwh),
        _inside_band(model, store, "ceiling", level_kwh - store.ceiling_kwh),
    )


def _inside_band(model: Model, store: Store, edge: str, excess_kwh: Linear) -> Linear:
    most_kwh = np.maximum(model.highest(excess_kwh), 0)
    if most_kwh.max() <= _NOISE * store.capacity_kwh:
        return Linear.of(1.0)
    inside = model.integer(f"{store.name}_within_{edge}")
    outside_kwh = model.variable(f"{store.name}_beyond_{edge}_kwh", most_kwh)
    model.require(f"store_band.{store.name}", outside_kwh >= excess_kwh)
    model.require(f"store_band.{store.name}", outside_kwh <= most_kwh * (1 - inside))
    model.pay_hourly("outside_band", model.site.last_resort.outside_band_per_kwh_h * outside_kwh)
    return inside


def _price_end(model: Model, store: Store, end_kwh: Linear) -> None:
    end = store.spec.end
    if end.value_per_kwh:
        model.pay("stored_value", end.value_per_kwh * (store.start_kwh - end_kwh))
    if store.target_kwh > firm_end_kwh(model, store):
        missed_kwh = model.add_variables(f"{store.name}_missed_kwh", end_kwh.shape, 0, store.target_kwh)
        model.require(f"store_end_target.{store.name}", end_kwh + missed_kwh >= store.target_kwh)
        price = model.site.last_resort.missed_target_per_kwh if end.miss_cost_per_kwh is None else end.miss_cost_per_kwh
        model.pay("missed_targets", price * missed_kwh)
