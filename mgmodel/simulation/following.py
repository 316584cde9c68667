"""Load following, as small plants are run: enough units for the last measured net load, and a margin."""

from collections.abc import Mapping

import numpy as np

from mgmodel.plant.diesel_costs import best_cost_per_kwh
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Orders
from mgmodel.site import Site
from mgmodel.site.state import State


def following_orders(site: Site, state: State, measured: Mapping[str, float], steps: int) -> Orders:
    """`measured` holds the last step's demands and available powers. Stores come first, then units by merit."""
    settings, margin = site.backtest, site.backtest.following_reserve
    load_kw = sum(measured[column] for column in site.demand_columns)
    renewable_kw = sum(measured[plant.available_column] for plant in site.renewables)
    needed_kw = margin.fixed_kw + (1 + margin.demand_share) * load_kw - (1 - margin.renewable_share) * renewable_kw
    for store in stores_of(site, state):
        deliverable_kwh = max(store.start_kwh - store.floor_kwh, 0) * min(way.efficiency for way in store.dischargers)
        needed_kw -= min(sum(way.total_kw for way in store.dischargers), deliverable_kwh / settings.following_storage_h)

    def merit(unit_name: str, cost_per_kwh: float) -> tuple[bool, float]:
        return not (unit_name in state.diesel and state.diesel[unit_name].running), cost_per_kwh

    orders = {f"{consumer.name}_connected": np.ones(steps) for consumer in site.sheddable}
    for unit in sorted(site.diesel, key=lambda unit: merit(unit.name, best_cost_per_kwh(unit))):
        orders[f"{unit.name}_on"] = np.full(steps, float(needed_kw > 0))
        needed_kw -= unit.max_kw
    return orders
