"""Any store's level and band, (17), (18), (23) and (25) to (27). store_end.py says where it must end."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Constant, Linear, total
from mgmodel.milp.battery import add_inverter
from mgmodel.milp.machines import Flow, add_machines
from mgmodel.milp.model import Model
from mgmodel.milp.store_end import add_store_end, firm_end_kwh
from mgmodel.plant.stores import Store
from mgmodel.site.storage import Battery

_ROUNDING_KWH = 1e-7


@dataclass(frozen=True)
class StorePart:
    """A store's variables."""

    store: Store
    inflows: list[Flow]
    outflows: list[Flow]
    charging: Linear  # binary
    level_kwh: Linear  # at the end of each step
    above_floor: Linear  # binary, or 1 where the level cannot be outside its band
    below_ceiling: Linear

    @property
    def charge_kw(self) -> Linear:
        """Power drawn from the island."""
        return total(flow.power_kw for flow in self.inflows)

    @property
    def discharge_kw(self) -> Linear:
        """Power given to the island."""
        return total(flow.power_kw for flow in self.outflows)

    @property
    def stored_kw(self) -> Linear:
        """What is left of the charge after its losses."""
        return total(flow.converter.efficiency * flow.power_kw for flow in self.inflows)

    @property
    def released_kw(self) -> Linear:
        """The discharge with its losses."""
        return total(flow.power_kw / flow.converter.efficiency for flow in self.outflows)


def add_store(model: Model, store: Store, most_charge_kw: Constant) -> StorePart:
    """Add a store of any kind. It can take at most `most_charge_kw`, which the storage rules set."""
    name = store.name
    if isinstance(store.spec, Battery):
        inflow, outflow, charging = add_inverter(model, store, store.spec, most_charge_kw)
        inflows, outflows = [inflow], [outflow]
    else:
        inflows = [add_machines(model, group, most_charge_kw) for group in store.chargers]
        outflows = [add_machines(model, group) for group in store.dischargers]
        charging = _one_direction(model, name, inflows, outflows)

    part = StorePart(store, inflows, outflows, charging, *_add_level(model, store, inflows))
    # E[t] = retention·E[t−1] + Δt·(η_in·charge − discharge/η_out)   (17) for a battery; (25) and (26) for water
    kept_kwh = store.retention(model.step_hours) * part.level_kwh.shifted(edge=store.start_kwh)
    gain_kwh = model.step_hours * (part.stored_kw - part.released_kw)
    model.require(f"store_balance.{name}", part.level_kwh.equals(kept_kwh + gain_kwh))

    # discharge ≤ M·above_floor, and charge ≤ M·below_ceiling: a store is never driven out of its band
    for inside, power_kw in ((part.above_floor, part.discharge_kw), (part.below_ceiling, part.charge_kw)):
        outside_possible = model.lowest(inside) < 1
        model.require(f"store_recovery.{name}", power_kw <= model.highest(power_kw) * inside, where=outside_possible)
    if store.taper_kw_per_kwh is not None:
        # charge ≤ the taper's slope·(capacity − E[t])
        model.require(f"battery_taper.{name}", part.charge_kw <= tapered_limit_kw(model, part))
    add_store_end(model, store, part.level_kwh.at(slice(-1, None)))

    model.injections_kw.append(part.discharge_kw - part.charge_kw)
    model.publish(f"{name}_charge_kw", part.charge_kw)
    model.publish(f"{name}_discharge_kw", part.discharge_kw)
    level = model.publish(store.spec.level_column, part.level_kwh / store.kwh_per_unit)
    if store.water_m3 is not None:
        model.publish(f"{name}_lower_end_m3", store.water_m3 - level)
    return part


def tapered_limit_kw(model: Model, part: StorePart) -> Linear:
    """A tapering battery's charging limit at each step's last level. M lifts it where a meter reads over capacity."""
    assert part.store.taper_kw_per_kwh is not None
    limit_kw = part.store.taper_kw_per_kwh * (part.store.capacity_kwh - part.level_kwh)
    return limit_kw - model.lowest(limit_kw).clip(max=0) * (1 - part.below_ceiling)


def _one_direction(model: Model, name: str, inflows: list[Flow], outflows: list[Flow]) -> Linear:
    if len(inflows) == 1 and inflows[0].converter.count == 1:
        charging = inflows[0].running
    else:
        charging = model.integer(f"{name}_charging", model.highest(total(flow.running for flow in inflows)) > 0)
        model.round_by(charging, total(flow.running for flow in inflows))
        for flow in inflows:
            # pumps running ≤ their count·z   (23)
            model.require(f"store_one_direction.{name}", flow.running <= flow.converter.count * charging)
    for flow in outflows:
        # turbines running ≤ their count·(1 − z)   (23)
        model.require(f"store_one_direction.{name}", flow.running <= flow.converter.count * (1 - charging))
    return charging


def _add_level(model: Model, store: Store, inflows: list[Flow]) -> tuple[Linear, Linear, Linear]:
    """The level, and whether it is above its floor and below its ceiling."""
    # floor ≤ E[t] ≤ ceiling   (18), (27). Only the measured start and self-discharge can put a level outside.
    left_kwh = store.retention(model.step_hours.cumsum())
    lowest_kwh = min(store.start_kwh, store.floor_kwh) * left_kwh
    highest_kwh = np.maximum(store.start_kwh * left_kwh, store.ceiling_kwh)
    most_stored_kw = model.highest(total(flow.converter.efficiency * flow.power_kw for flow in inflows))
    highest_kwh = np.minimum(highest_kwh, store.start_kwh + (model.step_hours * most_stored_kw).cumsum(axis=-1))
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
    if most_kwh.max() <= _ROUNDING_KWH:
        return Linear.of(1.0)
    inside = model.integer(f"{store.name}_within_{edge}")
    outside_kwh = model.variable(f"{store.name}_beyond_{edge}_kwh", most_kwh)
    model.round_by(inside, _ROUNDING_KWH - excess_kwh)
    # the excess over the edge ≤ outside ≤ M·(1 − inside)
    model.require(f"store_band.{store.name}", outside_kwh >= excess_kwh)
    model.require(f"store_band.{store.name}", outside_kwh <= most_kwh * (1 - inside))
    model.pay_hourly("outside_band", model.site.last_resort.outside_band_per_kwh_h * outside_kwh)
    return inside
