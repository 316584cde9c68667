"""A site's plant as the plain numbers that a step needs."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf

import numpy as np

from mgmodel.plant.diesel_costs import best_cost_per_kwh, cheapest_diesel_per_kwh, diesel_cost_knots
from mgmodel.plant.stored_value import plain_value_per_kwh
from mgmodel.plant.stores import Store, stores_of
from mgmodel.site import Site
from mgmodel.site.consumers import Sheddable
from mgmodel.site.diesel import Diesel
from mgmodel.site.policy import Rules
from mgmodel.site.state import State

Running = tuple[bool, ...]  # for each diesel unit, whether it is on


class Engine:
    """A diesel unit, with its limits for one step."""

    def __init__(self, unit: Diesel, site: Site) -> None:
        self.unit, self.min_kw, self.max_kw = unit, unit.min_kw, unit.max_kw
        self.rise_kw = (unit.ramp_up_kw_per_h or inf) * site.step_h
        self.fall_kw = (unit.ramp_down_kw_per_h or inf) * site.step_h
        self.start_kw = max(self.rise_kw, unit.min_kw) if unit.start_max_kw is None else unit.start_max_kw
        self.stop_kw = max(self.fall_kw, unit.min_kw) if unit.stop_max_kw is None else unit.stop_max_kw
        self.premium = 0.0 if unit.notice_h == 0 else site.backtest.emergency_start_per_kw * unit.max_kw
        knots_kw, costs_per_h = diesel_cost_knots(unit)
        self.knots_kw, self.costs_per_h = knots_kw.tolist(), costs_per_h.tolist()
        self.slopes = (np.diff(costs_per_h) / np.diff(knots_kw)).tolist()

    def start_cost(self, rested_h: float) -> float:
        """The cost of a start after so long a rest."""
        unit = self.unit
        if unit.cold_start_cost is not None and rested_h > (unit.cold_after_h or inf) - 1e-6:
            return unit.cold_start_cost
        return unit.start_cost


@dataclass(frozen=True)
class Segment:
    """A stretch of one engine's output with one cost for each further kWh."""

    rank_per_kwh: float  # the dearest slope up to here, since an engine's stretches come in order
    engine: int
    start_kw: float
    end_kw: float
    cost_per_kwh: float


class Fleet:
    """A set of running engines, loaded in merit order."""

    def __init__(self, engines: list[Engine], running: Running) -> None:
        self.running = running
        self.members = [number for number, on in enumerate(running) if on]
        self.min_kw = sum(engines[number].min_kw for number in self.members)
        self.max_kw = sum(engines[number].max_kw for number in self.members)
        self.largest_kw = max((engines[number].max_kw for number in self.members), default=0.0)
        self.least_cost_per_h = sum(engines[number].costs_per_h[0] for number in self.members)
        self.segments: list[Segment] = []
        for number in self.members:
            engine, rank = engines[number], -inf
            for (start_kw, end_kw), slope in zip(pairwise(engine.knots_kw), engine.slopes, strict=True):
                rank = max(rank, slope)
                self.segments.append(Segment(rank, number, start_kw, end_kw, slope))
        self.segments.sort(key=lambda segment: segment.rank_per_kwh)
        widths_kw = np.array([0.0, *(segment.end_kw - segment.start_kw for segment in self.segments)])
        slopes = np.array([0.0, *(segment.cost_per_kwh for segment in self.segments)])
        self.knots_kw = self.min_kw + widths_kw.cumsum()
        self.costs_per_h = self.least_cost_per_h + (widths_kw * slopes).cumsum()

    def output_below_kw(self, price_per_kwh: float) -> float:
        """The output up to which a further kWh costs no more than this."""
        return float(self.knots_kw[sum(segment.rank_per_kwh <= price_per_kwh for segment in self.segments)])


class Equipment:
    """The plant. Its stores stand in the order in which they are filled and drawn on."""

    def __init__(self, site: Site, state: State, rules: Rules | None = None) -> None:
        self.site, self.step_h = site, site.step_h
        self.rules = rules or site.coordination.rules
        self.engines = [Engine(unit, site) for unit in site.diesel]
        self.merit = sorted(range(len(site.diesel)), key=lambda at: best_cost_per_kwh(site.diesel[at]))
        places = {entry.store: place for place, entry in enumerate(site.coordination.priority)}
        self.stores = sorted(
            stores_of(site, state), key=lambda store: (places.get(store.name, len(places)), -round_trip(store))
        )
        self.every_store = tuple(range(len(self.stores)))
        self.thresholds_kwh = [  # of the first stores: the next in the list waits until they hold this
            (entry.threshold or 0.0) * store.capacity_kwh
            for entry, store in zip(site.coordination.priority, self.stores, strict=False)
            if self.rules != "free"
        ]
        self.diesel_per_kwh = cheapest_diesel_per_kwh(site)
        self.plain_values = [plain_value_per_kwh(site, store) for store in self.stores]
        self.renewable_order = sorted(range(len(site.renewables)), key=lambda at: site.renewables[at].cost_per_kwh)
        self.renewable_costs = [plant.cost_per_kwh for plant in site.renewables]
        # An asset without a notice takes one step's, unless a daily plan fixes it.
        self.notice_steps = [
            1 if asset.notice_h is None else ceil(asset.notice_h / site.step_h - 1e-9) for asset in ordered_assets(site)
        ]
        self._fleets: dict[Running, Fleet] = {}

    def fleet(self, running: Running) -> Fleet:
        """The fleet in which these engines run."""
        if running not in self._fleets:
            self._fleets[running] = Fleet(self.engines, running)
        return self._fleets[running]


def ordered_assets(site: Site) -> list[Diesel | Sheddable]:
    """What is switched by orders: the engines, and then the sheddable consumers."""
    return [*site.diesel, *site.sheddable]


def round_trip(store: Store) -> float:
    """The share of a kWh that a store gives back, at best."""
    return max(way.efficiency for way in store.chargers) * max(way.efficiency for way in store.dischargers)
