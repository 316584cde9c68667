"""The reserve that a store offers: more power than is planned, for as long as the reserve must last.

With D that duration, p the planned power and x the extra, the energy must last from either end of the step. A store
that could not even keep up p for so long has a negative x, which others must make up.
"""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.machines import Flow
from mgmodel.milp.model import Model
from mgmodel.milp.storage import StorePart, tapered_limit_kw
from mgmodel.milp.store_end import firm_end_kwh


def add_extra_discharge(model: Model, part: StorePart, duration_h: float, spare_green_kw: np.ndarray) -> Linear:
    """How much more the running outflows could give, out of the energy that the plan is free to use."""
    store = part.store
    kw_per_kwh = min(flow.converter.efficiency for flow in part.outflows) / duration_h
    kept_kwh = np.maximum(store.floor_kwh, _locked_kwh(model, part, spare_green_kw))
    free_kwh = part.level_kwh - kept_kwh[:, 1:]
    free_at_start_kwh = np.maximum(store.start_kwh - kept_kwh[:, :1], 0)
    lasting_kw, lasting_at_start_kw = kw_per_kwh * free_kwh, kw_per_kwh * free_at_start_kwh
    return _add_extra(
        model, f"{store.name}_up", part.outflows, lasting_kw, lasting_at_start_kw, part.above_floor, duration_h
    )


def add_extra_charge(model: Model, part: StorePart, duration_h: float) -> Linear:
    """How much more the running inflows could take, into the room that is left."""
    store = part.store
    kw_per_kwh = 1 / (max(flow.converter.efficiency for flow in part.inflows) * duration_h)
    lasting_kw = kw_per_kwh * (store.ceiling_kwh - part.level_kwh)
    lasting_at_start_kw = kw_per_kwh * np.maximum(store.ceiling_kwh - store.start_kwh, 0)
    extra_kw = _add_extra(
        model, f"{store.name}_down", part.inflows, lasting_kw, lasting_at_start_kw, part.below_ceiling, duration_h
    )
    if store.taper_kw_per_kwh is not None:
        # p + x ≤ the tapered limit
        model.require(f"reserve_power.{store.name}_down", part.charge_kw + extra_kw <= tapered_limit_kw(model, part))
    return extra_kw


def _add_extra(
    model: Model,
    name: str,
    flows: list[Flow],
    lasting_kw: Linear,
    lasting_at_start_kw: np.ndarray,
    inside_band: Linear,
    duration_h: float,
) -> Linear:
    """`lasting_kw` is the power that the level at the end of each step could sustain for the duration."""
    planned_kw = total(flow.power_kw for flow in flows)
    rated_kw = sum(flow.converter.total_kw for flow in flows)
    may_fall_short = (duration_h > model.step_hours) | (len({flow.converter.efficiency for flow in flows}) > 1)
    extra_kw = model.variable(f"{name}_reserve_kw", rated_kw, lower=np.where(may_fall_short, -rated_kw, 0))

    # p + x ≤ P_max·the machines running
    running_kw = total(flow.converter.max_kw * flow.running for flow in flows)
    model.require(f"reserve_power.{name}", planned_kw + extra_kw <= running_kw)

    # Outside its band a store offers nothing, and M lifts its negative `lasting_kw` out of the way.
    inside_band = inside_band.broadcast(model.shape)
    lasting_kw -= model.lowest(lasting_kw).clip(max=0) * (1 - inside_band)
    for inside in (inside_band, inside_band.shifted(edge=1.0)):
        # p + x ≤ M·inside, at both ends of the step
        model.require(f"reserve_band.{name}", planned_kw + extra_kw <= rated_kw * inside, model.lowest(inside) < 1)

    # (p + x)·D ≤ the energy at the start of the step
    model.require(f"reserve_energy.{name}", planned_kw + extra_kw <= lasting_kw.shifted(edge=lasting_at_start_kw))
    # x·D ≤ the energy at its end
    model.require(f"reserve_energy.{name}", extra_kw <= lasting_kw)
    return extra_kw


def _locked_kwh(model: Model, part: StorePart, spare_green_kw: np.ndarray) -> np.ndarray:
    """What a firm target locks in at each edge of a step: the part that no later surplus could put back."""
    store = part.store
    refill_kw = np.full(model.shape, sum(way.total_kw for way in store.chargers))
    if model.problem.options.rules != "free":
        refill_kw = np.clip(spare_green_kw, 0, refill_kw)
    refill_kwh = model.step_hours * max(way.efficiency for way in store.chargers) * refill_kw
    still_to_come_kwh = np.pad(refill_kwh[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    return firm_end_kwh(model, store) - still_to_come_kwh
