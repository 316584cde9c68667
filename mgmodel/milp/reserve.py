"""Upward and downward reserve."""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.diesel import DieselPart
from mgmodel.milp.model import Model
from mgmodel.milp.storage import StorePart
from mgmodel.site.policy import Requirement, Reserve


def add_reserve(
    model: Model,
    reserve: Reserve,
    fleet: list[DieselPart],
    stores: list[StorePart],
    load_kw: Linear,
    green_kw: Linear,
    *,
    cuts: bool,
) -> None:
    def required_kw(requirement: Requirement) -> Linear:
        return requirement.fixed_kw + requirement.demand_share * load_kw + requirement.renewable_share * green_kw

    def shortfall_kw(direction: str) -> Linear:
        column = f"reserve_{direction}_shortfall_kw"
        missing_kw = model.publish(column, model.variable(column))
        model.pay_hourly("reserve_shortfall", reserve.shortfall_cost_per_kwh * missing_kw)
        return missing_kw

    if reserve.up or reserve.largest_unit:
        extras_kw = [_store_up_kw(model, part, reserve.duration_h) for part in stores]
        held_kw = shortfall_kw("up") + total(part.headroom_kw for part in fleet)
        held_kw += total([*extras_kw, *(part.charge_kw for part in stores)])  # a store can stop charging
        if cuts:
            largest_kw = max((part.unit.max_kw for part in fleet if reserve.largest_unit), default=0.0)
            most_kw = np.maximum(model.highest(required_kw(reserve.up or Requirement())), largest_kw)
            _cut_spare_reserve(model, fleet, stores, extras_kw, most_kw)
        if reserve.up:
            model.require("reserve_up", held_kw >= required_kw(reserve.up))
        for part in fleet if reserve.largest_unit else []:
            model.require(f"reserve_unit_loss.{part.unit.name}", held_kw - part.headroom_kw >= part.power_kw)
    if reserve.down:
        held_kw = shortfall_kw("down") + total(_diesel_down_kw(model, part) for part in fleet)
        held_kw += total(_store_down_kw(model, part, reserve.duration_h) for part in stores)
        model.require("reserve_down", held_kw >= required_kw(reserve.down))


def _cut_spare_reserve(
    model: Model, fleet: list[DieselPart], stores: list[StorePart], extras_kw: list[Linear], most_kw: np.ndarray
) -> None:
    """No provider need offer more than the whole requirement, so a fifth of a turbine cannot cover all of it."""
    for unit in fleet:
        matters = most_kw < model.highest(unit.headroom_kw)
        model.require(f"cut_reserve.{unit.unit.name}", unit.headroom_kw <= most_kw * unit.commitment.on, matters)
    for store, extra_kw in zip(stores, extras_kw, strict=True):
        running = total(flow.running for flow in store.outflows)
        model.require(f"cut_reserve.{store.store.name}", extra_kw <= most_kw * running, model.lowest(running) < 1)


def _diesel_down_kw(model: Model, part: DieselPart) -> Linear:
    if part.unit.ramp_down_kw_per_h is None:
        return part.above_min_kw
    footroom_kw = model.variable(f"{part.unit.name}_reserve_down_kw", part.unit.ramp_down_kw_per_h * model.step_h)
    model.require(f"reserve_power.{part.unit.name}", footroom_kw <= part.above_min_kw)
    return footroom_kw


def _store_up_kw(model: Model, part: StorePart, duration_h: float) -> Linear:
    """A store can raise its running outflows for as long as its energy lasts."""
    spare_kw = total(flow.converter.max_kw * flow.running - flow.power_kw for flow in part.outflows)
    delivered_share = min(flow.converter.efficiency for flow in part.outflows)
    lasting_kw = (part.level_kwh - part.store.floor_kwh) * delivered_share / duration_h
    return _extra_kw(model, f"{part.store.name}_up", spare_kw, lasting_kw, part.above_floor)


def _store_down_kw(model: Model, part: StorePart, duration_h: float) -> Linear:
    """A store can lower its outflows to their minimum, and raise its running inflows for as long as it has room."""
    lowered_kw = total(flow.power_kw - flow.converter.min_kw * flow.running for flow in part.outflows)
    spare_kw = total(flow.converter.max_kw * flow.running - flow.power_kw for flow in part.inflows)
    stored_share = max(flow.converter.efficiency for flow in part.inflows)
    lasting_kw = (part.store.ceiling_kwh - part.level_kwh) / (stored_share * duration_h)
    return lowered_kw + _extra_kw(model, f"{part.store.name}_down", spare_kw, lasting_kw, part.below_ceiling)


def _extra_kw(model: Model, name: str, spare_kw: Linear, lasting_kw: Linear, inside_band: Linear) -> Linear:
    extra_kw = model.variable(f"{name}_reserve_kw")
    model.require(f"reserve_power.{name}", extra_kw <= spare_kw)
    # Outside its band a store offers nothing, and `lasting_kw` is negative.
    model.require(
        f"reserve_energy.{name}", extra_kw <= lasting_kw - model.lowest(lasting_kw).clip(max=0) * (1 - inside_band)
    )
    model.require(
        f"reserve_energy.{name}", extra_kw <= model.highest(spare_kw) * inside_band, model.lowest(inside_band) < 1
    )
    return extra_kw
