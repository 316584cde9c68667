"""Cuts that stop the relaxation from netting one combination of orders' deficit against another's surplus.

With half a diesel unit or half a consumer, the relaxation meets any demand exactly. Here each step's orders become a
mix of whole combinations, and supply must cover the mix of their deficits. These rows are faces of the convex hull of
the step's balance; stating them directly needs no copy of the dispatch for each combination.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.consumers import Consumers
from mgmodel.milp.diesel import DieselPart
from mgmodel.milp.model import Model
from mgmodel.milp.renewables import Renewables
from mgmodel.milp.storage import StorePart

MAX_ORDERS = 5  # the combinations double with each order, so larger plants go without


def add_order_cuts(
    model: Model, fleet: list[DieselPart], renewables: Renewables, consumers: Consumers, stores: list[StorePart]
) -> None:
    orders = [model.results[column] for column in model.problem.order_columns]
    if model.given_orders is not None or not 0 < len(orders) <= MAX_ORDERS:
        return
    # The first axis runs over combinations: the units that are on, then the consumers who are connected.
    combinations = np.array(list(product((0.0, 1.0), repeat=len(orders))))
    shares = model.add_variables("combination_share", (len(combinations), 1, len(model.steps)), 0, 1)

    def mix(values: np.ndarray) -> Linear:
        mixed = (shares * values).sum(axis=0)
        return Linear(mixed.constant[0], mixed.weights[0], mixed.columns[0])

    def by_combination(values: Sequence[float | np.ndarray]) -> np.ndarray:
        return np.tensordot(combinations, np.stack([np.broadcast_to(value, model.shape) for value in values]), 1)

    model.require("cut_combination", mix(np.ones(1)).equals(1.0))
    for order, states in zip(orders, combinations.T, strict=True):
        model.require("cut_combination", mix(states[:, None, None]).equals(order))

    sheddable_kw = [model.series[f"{consumer.name}_kw"] for consumer in model.site.sheddable]
    load_kw = model.series["demand_kw"] + by_combination([*[0.0] * len(fleet), *sheddable_kw])
    base_kw = by_combination([part.unit.min_kw for part in fleet] + [0.0] * len(sheddable_kw))
    span_kw = by_combination([part.unit.max_kw - part.unit.min_kw for part in fleet] + [0.0] * len(sheddable_kw))
    deficit_kw = load_kw - renewables.available_kw - base_kw

    def cover(supply_kw: Linear, need_kw: np.ndarray) -> None:
        straddles = (need_kw.max(axis=0) > 0) & (need_kw.min(axis=0) < 0)  # elsewhere the balance implies the row
        model.require("cut_deficit", supply_kw >= mix(np.maximum(need_kw, 0)), where=straddles)

    relief_kw = consumers.curtailed_kw + model.results["unserved_kw"]
    supply_kw = relief_kw + total(part.above_min_kw for part in fleet) + total(part.discharge_kw for part in stores)
    cover(supply_kw, deficit_kw)
    for limited_kw in [consumers.curtailed_kw, *(part.discharge_kw for part in stores)]:
        if (most_kw := model.highest(limited_kw)).any():
            cover(supply_kw - limited_kw, deficit_kw - most_kw)
    if fleet:
        cover(relief_kw + total(part.discharge_kw for part in stores), deficit_kw - span_kw)

    if model.problem.options.rules != "free":
        surplus_kw = np.maximum(renewables.potential_kw - load_kw, 0)
        varies = np.ptp(surplus_kw, axis=0) > 0
        for part in stores:
            most_kw = np.minimum(surplus_kw, model.highest(part.charge_kw))
            model.require(f"cut_surplus.{part.store.name}", part.charge_kw <= mix(most_kw), where=varies)
        if len(stores) > 1 and model.problem.options.rules == "green":
            model.require("cut_surplus", total(part.charge_kw for part in stores) <= mix(surplus_kw), where=varies)
