"""Engines pooled into one source, for the relaxation that bounds the cost and suggests the orders.

Where no ramp ties one step to the next, running engines can share their total output in any way. So one variable does
for all of them, and the relaxation stays small however many there are. Its cost never exceeds the true one.
"""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.diesel import DieselPart, hold_to_continuous
from mgmodel.milp.model import Model
from mgmodel.plant.diesel_costs import diesel_cost_knots, lower_envelope
from mgmodel.site.diesel import Diesel

_MOST_PRICES = 5  # each is a row for every scenario and step; five leave the bound about 0.05 % low


def add_engine_pool(model: Model, units: list[Diesel], orders: list[Linear]) -> DieselPart:
    """Add the pool's output and its running cost. `orders` says which of the units are on."""

    def of_running(values: list[float]) -> Linear:
        return total(value * on for value, on in zip(values, orders, strict=True))

    spans_kw = [unit.max_kw - unit.min_kw for unit in units]
    above_min_kw = model.variable("pool_above_min_kw", sum(spans_kw))
    power_kw = of_running([unit.min_kw for unit in units]) + above_min_kw
    model.injections_kw.append(power_kw)
    # q ≤ Σ S·u   (9), summed over the units
    headroom_kw = of_running(spans_kw) - above_min_kw
    model.require("pool_capacity", headroom_kw >= 0)
    planned_kw = [model.problem.engines[unit.name].limits.planned_kw for unit in units]
    if planned_kw != [unit.max_kw for unit in units]:
        hold_to_continuous(model, "pool", power_kw, of_running(planned_kw))

    curves = [lower_envelope(*diesel_cost_knots(unit)) for unit in units]
    floors_per_h = []
    for price in _marginal_prices(curves):
        # At any price π per kWh, a running unit costs at least π·p + the least of (its cost − π·p) over its range.
        margins_per_h = [float((costs - price * knots_kw).min()) for knots_kw, costs in curves]
        floors_per_h.append(price * power_kw + of_running(margins_per_h))
    above_per_h = model.variable("pool_cost_per_h")
    for floor_per_h in floors_per_h[1:]:
        # cost ≥ π·p + Σ margin·u, at each price
        model.require("pool_cost", floors_per_h[0] + above_per_h >= floor_per_h)
    model.pay_hourly("diesel", floors_per_h[0] + above_per_h)
    return DieselPart("pool", power_kw, above_min_kw, headroom_kw, np.inf)


def _marginal_prices(curves: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """The slopes of the curves' segments; of very many, some that are spread evenly over their range."""
    slopes = np.concatenate([np.diff(costs) / np.diff(knots_kw) for knots_kw, costs in curves])
    slopes = np.unique(slopes.round(9)) if len(slopes) else np.zeros(1)
    chosen = [0, len(slopes) - 1]
    while len(chosen) < min(_MOST_PRICES, len(slopes)):
        chosen.append(int(np.abs(slopes[:, None] - slopes[chosen]).min(axis=1).argmax()))
    return np.unique(slopes[chosen])
