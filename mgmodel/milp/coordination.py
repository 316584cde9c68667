"""The logical storage rules, (33) to (44).

The paper fixes y1, y2a and y2 in both directions. They only ever permit charging, so one direction is enough here,
and the plan's y columns are worked out afterwards from the surplus and the levels.
"""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.milp.storage import StorePart


def add_coordination(model: Model, stores: list[StorePart], surplus_kw: Linear) -> None:
    """Let the stores charge only from the renewable surplus, and in their order of priority."""
    if stores and model.problem.options.rules != "free":
        _charge_from_surplus(model, stores, surplus_kw)
        _fill_in_order(model, stores)


def _charge_from_surplus(model: Model, stores: list[StorePart], surplus_kw: Linear) -> None:
    """(43) and (44), linearised by (A6) and (A7)."""
    possible = model.highest(surplus_kw) > 0
    deepest_deficit_kw = np.maximum(-model.lowest(surplus_kw), 0)
    y1 = model.integer("y1", possible)
    charges_kw = [part.charge_kw for part in stores]
    model.round_by(y1, total(charges_kw))
    for part, charge_kw in zip(stores, charges_kw, strict=True):
        # charge ≤ M·y1   (34) to (36)
        model.require(f"charge_needs_surplus.{part.store.name}", charge_kw <= model.highest(charge_kw) * y1, possible)
    for charge_kw in [total(charges_kw)] if model.problem.options.rules == "green" else charges_kw:
        # charge ≤ surplus + M·(1 − y1)   (43), (44); the green rules take all the stores together
        model.require("charge_within_surplus", charge_kw <= surplus_kw + deepest_deficit_kw * (1 - y1), possible)


def _fill_in_order(model: Model, stores: list[StorePart]) -> None:
    """(37) to (42): a store charges only while every store ahead of it holds its threshold."""
    by_name = {part.store.name: part for part in stores}
    priority = model.site.coordination.priority
    for place, entry in enumerate(priority[:-1]):
        ahead = by_name[entry.store]
        lowest_kwh = model.lowest(ahead.level_kwh)
        gap_kwh = (entry.threshold or 0) * ahead.store.capacity_kwh - lowest_kwh
        for later in priority[place + 1 :]:
            charging = by_name[later.store].charging
            binds = (gap_kwh > 0) & (model.highest(charging) > 0)
            # E_ahead[t] ≥ φ·its capacity − M·(1 − the later store charges)   (37) to (42)
            model.require(f"charge_in_order.{later.store}", ahead.level_kwh >= lowest_kwh + gap_kwh * charging, binds)
