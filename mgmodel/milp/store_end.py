"""The level on which a store ends: its target, (19), (28) and (29), and the value of what is left in it."""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.plant.stored_value import fill_price_per_kwh, value_curve, worth
from mgmodel.plant.stores import Store
from mgmodel.site.store_end import ValueBand


def firm_end_kwh(model: Model, store: Store) -> float:
    """The end level that is a hard limit. An idle store meets it, so it never makes the day infeasible."""
    if store.spec.end.miss_cost_per_kwh is not None or model.problem.targets_yield:
        return 0.0
    return _idle_end_kwh(model, store)


def add_store_end(model: Model, store: Store, end_kwh: Linear) -> None:
    """Price the last level against the store's target and its value."""
    if curve := value_curve(model.site, store):
        _add_value(model, store, curve, end_kwh)

    prices, miss_cost = model.site.last_resort, store.spec.end.miss_cost_per_kwh
    if miss_cost is not None:
        _price_miss(model, store, end_kwh, store.target_kwh, miss_cost)
    elif not prices.demand_first:
        _price_miss(model, store, end_kwh, store.target_kwh, prices.missed_target_per_kwh)
    else:
        # No consumer is cut off to fill a store. Where the target yields, drawing the store down costs the full price.
        fill_price = fill_price_per_kwh(model.site, store, model.problem.peaks_kw)
        _price_miss(model, store, end_kwh, store.target_kwh, fill_price)
        _price_miss(model, store, end_kwh, _idle_end_kwh(model, store), prices.missed_target_per_kwh)


def _idle_end_kwh(model: Model, store: Store) -> float:
    """As much of the target as the store meets by doing nothing."""
    return min(store.target_kwh, store.start_kwh * store.retention(float(model.step_hours.sum())))


def _price_miss(model: Model, store: Store, end_kwh: Linear, wanted_kwh: float, price: float) -> None:
    if wanted_kwh > firm_end_kwh(model, store):
        missed_kwh = model.total_of_day(f"{store.name}_missed_kwh", wanted_kwh)
        # E[last] + missed ≥ the target   (19), (28), (29)
        model.require(f"store_end_target.{store.name}", end_kwh + missed_kwh >= wanted_kwh)
        model.pay("missed_targets", price * missed_kwh)


def _add_value(model: Model, store: Store, curve: list[ValueBand], end_kwh: Linear) -> None:
    """Pay V(E[start]) − V(E[last]). V is concave, so it is the top band's value less a surcharge below each edge."""
    start_worth = float(worth(curve, store.capacity_kwh, store.start_kwh))
    full_worth = float(worth(curve, store.capacity_kwh, store.capacity_kwh))
    end_worth = [full_worth - curve[-1].value_per_kwh * (store.capacity_kwh - end_kwh)]
    for band, drop_per_kwh in zip(curve, -np.diff([band.value_per_kwh for band in curve]), strict=False):
        edge_kwh = band.up_to_share * store.capacity_kwh
        below_kwh = model.total_of_day(f"{store.name}_below_edge_kwh", edge_kwh)
        # below ≥ the band's top − E[last]
        model.require(f"store_end_value.{store.name}", below_kwh >= edge_kwh - end_kwh)
        end_worth.append(-drop_per_kwh * below_kwh)
    model.pay("stored_value", start_worth - total(end_worth))
