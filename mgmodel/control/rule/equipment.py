"""A site's plant as the real-time rule sees it."""

from math import ceil

import numpy as np

from mgmodel.plant.diesel_costs import diesel_cost_knots
from mgmodel.plant.limits import EngineLimits
from mgmodel.plant.reserve import shortfall_price_per_kwh
from mgmodel.plant.stored_value import plain_value_per_kwh, with_ends
from mgmodel.plant.stores import Store, stores_of
from mgmodel.site import Site
from mgmodel.site.consumers import Sheddable
from mgmodel.site.diesel import Diesel
from mgmodel.site.policy import Rules
from mgmodel.site.state import State
from mgmodel.site.store_end import End


class Engine:
    """A diesel unit, with its limits and costs for one step."""

    def __init__(self, unit: Diesel, site: Site) -> None:
        self.unit, self.limits = unit, EngineLimits.of(unit, site.step_h)
        self.starts_unordered = (unit.notice_h or 0) <= max(site.step_h, 1.0)
        self.premium = 0.0 if unit.notice_h == 0 else site.backtest.emergency_start_per_kw * unit.max_kw
        self.knots_kw, self.costs_per_h = diesel_cost_knots(unit)
        self.slopes = np.diff(self.costs_per_h) / np.diff(self.knots_kw)

    def start_cost(self, rested_h: float) -> float:
        """The cost of a start after so long a rest."""
        unit = self.unit
        is_cold = unit.cold_after_h is not None and rested_h > unit.cold_after_h - 1e-6
        return unit.cold_start_cost if is_cold and unit.cold_start_cost is not None else unit.start_cost


class Equipment:
    """The plant. Its stores stand in the order in which they are filled and drawn on."""

    def __init__(self, site: Site, state: State, rules: Rules | None = None, demand_response: bool = True) -> None:
        self.site, self.step_h, self.demand_response = site, site.step_h, demand_response
        self.rules = rules or site.coordination.rules
        self.engines = [Engine(unit, site) for unit in site.diesel]
        self.stores = self.stores_in(state)
        self.plain_values = [plain_value_per_kwh(site, store) for store in self.stores]
        # The loop has no end, so no store has an end target. Its plans count stored energy at the plain value.
        values = zip(self.stores, self.plain_values, strict=True)
        ends = {store.name: End(target="none", value_per_kwh=value) for store, value in values}
        self.endless_site = with_ends(site, ends).model_copy(update={"lookahead_h": 0})
        # Stores of one kind are kept at the same share of their range, so that they act as one.
        blocks = [store.spec.block for store in self.stores]
        self.kinds = [tuple(at for at, own in enumerate(blocks) if own == block) for block in dict.fromkeys(blocks)]
        priority = site.coordination.priority if self.rules != "free" else []
        self.thresholds_kwh = [  # of the first stores: the next in the list waits until they hold this
            (entry.threshold or 0.0) * store.capacity_kwh for entry, store in zip(priority, self.stores, strict=False)
        ]
        self.renewable_prices = np.array([plant.cost_per_kwh for plant in site.renewables])
        self.shortfall_prices = np.array(
            [
                consumer.shortfall_cost_per_kwh if demand_response else site.last_resort.unserved_per_kwh
                for consumer in site.energy_consumers
            ]
        )
        self.cheapest_consumers = np.argsort(self.shortfall_prices, kind="stable").tolist()
        self.missing_reserve_per_kwh = shortfall_price_per_kwh(site)
        slopes = [slope for engine in self.engines for slope in engine.slopes]
        self.cheapest_extra_per_kwh = min(slopes, default=0.0)  # from an engine that runs anyway
        # An asset without a notice takes one step's, unless a daily plan fixes it.
        notices_h = [site.step_h if asset.notice_h is None else asset.notice_h for asset in ordered_assets(site)]
        self.notice_steps = np.array([steps_covering(hours, site.step_h) for hours in notices_h], dtype=int)

    def stores_in(self, state: State) -> list[Store]:
        """The stores at the levels of a state: by the site's priority, and then the most efficient first."""
        places = {entry.store: place for place, entry in enumerate(self.site.coordination.priority)}
        return sorted(
            stores_of(self.site, state), key=lambda store: (places.get(store.name, len(places)), -_round_trip(store))
        )

    def renewable_per_kwh(self, available_kw: np.ndarray) -> float:
        """What a renewable kWh costs on average, given each plant's power."""
        return float(self.renewable_prices @ available_kw / (available_kw.sum() + 1e-9))

    def load_and_net_kw(self, powers_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The load and the net load of rows of the site's `power_columns`, with every sheddable consumer connected."""
        demands = 1 + len(self.site.sheddable)
        load_kw = powers_kw[..., :demands].sum(axis=-1)
        return load_kw, load_kw - powers_kw[..., demands:].sum(axis=-1)


def ordered_assets(site: Site) -> list[Diesel | Sheddable]:
    """What is switched by orders: the engines, and then the sheddable consumers."""
    return [*site.diesel, *site.sheddable]


def steps_covering(hours: float, step_h: float) -> int:
    """The fewest steps that last at least so long."""
    return ceil(hours / step_h - 1e-6) if hours > 0 else 0


def _round_trip(store: Store) -> float:
    return max(way.efficiency for way in store.chargers) * max(way.efficiency for way in store.dischargers)
