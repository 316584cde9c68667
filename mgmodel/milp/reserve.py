"""Upward and downward reserve: power that could be added or taken away at once. The paper has none."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.diesel import DieselPart
from mgmodel.milp.model import Model
from mgmodel.milp.renewables import Renewables
from mgmodel.milp.storage import StorePart
from mgmodel.milp.store_reserve import add_extra_charge, add_extra_discharge
from mgmodel.plant.reserve import required_kw
from mgmodel.site.policy import Reserve


@dataclass(frozen=True)
class UpwardReserve:
    """The upward reserve, and the parts of it that do not come from engines."""

    held_kw: Linear  # all of it, with the shortfall
    shortfall_kw: Linear
    extra_discharges_kw: list[Linear]  # by store


def add_reserve(
    model: Model,
    reserve: Reserve,
    fleet: list[DieselPart],
    stores: list[StorePart],
    load_kw: Linear,
    renewables: Renewables,
) -> UpwardReserve | None:
    """Add the reserve in both directions. `load_kw` is the connected demand."""
    green_kw, spare_green_kw = renewables.used_kw, renewables.potential_kw - model.series["demand_kw"]
    if reserve.down:
        held_kw = _add_shortfall(model, reserve, "down") + total(_footroom_kw(model, part) for part in fleet)
        for part in stores:
            held_kw += total(flow.power_kw - flow.converter.min_kw * flow.running for flow in part.outflows)
            held_kw += add_extra_charge(model, part, reserve.duration_h)
        # engines and turbines down to their minimum + more charging + shortfall ≥ the requirement
        model.require("reserve_down", held_kw >= required_kw(reserve.down, load_kw, green_kw))
    if not (reserve.up or reserve.largest_unit):
        return None

    shortfall_kw = _add_shortfall(model, reserve, "up")
    extras_kw = [add_extra_discharge(model, part, reserve.duration_h, spare_green_kw) for part in stores]
    # held = the engines' headroom + charging that can stop + more discharge + shortfall
    held_kw = total(part.headroom_kw for part in fleet) + total(part.charge_kw for part in stores)
    held_kw += total(extras_kw) + shortfall_kw
    if reserve.up:
        # held ≥ the requirement
        model.require("reserve_up", held_kw >= required_kw(reserve.up, load_kw, green_kw))
    return UpwardReserve(held_kw, shortfall_kw, extras_kw)


def cover_loss(model: Model, reserve: UpwardReserve, name: str, lost_kw: Linear) -> None:
    """Hold enough for the loss of a unit, which takes its output p and its own headroom r with it."""
    # held ≥ p + r
    model.require(f"reserve_unit_loss.{name}", reserve.held_kw >= lost_kw)


def _add_shortfall(model: Model, reserve: Reserve, direction: str) -> Linear:
    column = f"reserve_{direction}_shortfall_kw"
    missing_kw = model.publish(column, model.variable(column))
    model.pay_hourly("reserve_shortfall", reserve.shortfall_cost_per_kwh * missing_kw)
    return missing_kw


def _footroom_kw(model: Model, part: DieselPart) -> Linear:
    if np.isinf(part.fall_kw):
        return part.above_min_kw
    # footroom ≤ the output above the minimum, and ≤ one step's ramp
    footroom_kw = model.variable(f"{part.name}_reserve_down_kw", part.fall_kw)
    model.require(f"reserve_power.{part.name}", footroom_kw <= part.above_min_kw)
    return footroom_kw
