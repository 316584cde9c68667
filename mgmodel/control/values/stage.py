"""The real-time rule for many cases at once: what a step costs, and where it leaves the stores.

Arrays have the axes mode, fleet, level and load. Ramps are left out, and a machine's start is spread over its run.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mgmodel.control.equipment import Equipment, Running
from mgmodel.control.values.emergency import Spare, rescue_costs
from mgmodel.control.values.store_flows import StoreFlows


@dataclass(frozen=True)
class Mode:
    """A way to run a step. Stores are given by their place in the `Equipment`."""

    loading: float  # the engines' set-point, from 0 at their minimum to 1 at their maximum
    balancing: tuple[int, ...]
    resting: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Loads:
    """Cases of a step's demand and renewable power."""

    net_kw: np.ndarray
    load_kw: np.ndarray
    curtailable_kw: np.ndarray
    renewable_per_kwh: float


@dataclass(frozen=True, eq=False)
class Cases:
    """What comes of a step."""

    costs: np.ndarray
    after_kwh: list[np.ndarray]  # each store's level
    is_short: np.ndarray  # of power or of reserve, whatever the mode, which is therefore no axis


@dataclass(frozen=True, eq=False)
class _Rest:
    """How the rest of the plant meets what the stores leave."""

    engines_kw: np.ndarray
    curtailed_kw: np.ndarray
    used_kw: np.ndarray  # of the renewable power; negative if power is dumped
    short_kw: np.ndarray
    missing_kw: np.ndarray  # of upward reserve


def modes_of(equipment: Equipment, stores: list[int], loadings: int) -> list[Mode]:
    """First the engines balance alone. Then one store or all do, at several loadings. A dear store may also rest."""
    dear = tuple(
        number
        for number in stores
        if (machine := equipment.stores[number].chargers[0].machine) and (number != stores[0] or machine.start_cost)
    )
    groups = dict.fromkeys([tuple(stores), *((number,) for number in stores[:2])]) if stores else {}
    shares = np.linspace(0, 1, loadings if equipment.engines else 1).tolist()
    modes = [Mode(0.0, ()), *(Mode(share, group) for group, share in product(groups, shares))]
    if dear:
        modes += [Mode(0.0, (), dear), Mode(0.0, tuple(number for number in stores if number not in dear), dear)]
    return list(dict.fromkeys(modes))


class Stage:
    """A step of these fleets, in these modes. The first mode spares the stores."""

    def __init__(self, equipment: Equipment, stores: list[int], fleets: list[Running], modes: list[Mode]) -> None:
        self.equipment, self.stores, self.modes = equipment, stores, modes
        self.fleets = [equipment.fleet(running) for running in fleets]
        self.running = np.array(fleets, dtype=bool).reshape(len(fleets), len(equipment.engines))

        def by_fleet(values: list[float]) -> np.ndarray:
            return np.array(values)[:, None, None]

        def by_mode(values: list) -> np.ndarray:
            return np.array(values)[:, None, None, None]

        self.low_kw = by_fleet([fleet.min_kw for fleet in self.fleets])
        self.high_kw = by_fleet([fleet.max_kw for fleet in self.fleets])
        self.largest_kw = by_fleet([fleet.largest_kw for fleet in self.fleets])
        curtailment = equipment.site.curtailment
        self.curtail_per_kwh = curtailment.cost_per_kwh if curtailment else 0.0
        self.cheaper_kw = by_fleet([fleet.output_below_kw(self.curtail_per_kwh) for fleet in self.fleets])
        self.set_kw = self.low_kw + by_mode([mode.loading for mode in modes]) * (self.high_kw - self.low_kw)
        self.balances = [by_mode([number in mode.balancing for mode in modes]) for number in stores]
        self.fills = [by_mode([number not in mode.resting for mode in modes]) for number in stores]
        self.spare, self.rescue_costs = Spare.of(equipment, self.running), rescue_costs(equipment, self.running)
        # All cost curves side by side on one axis, so that one interpolation serves every fleet.
        offsets_kw = (self.high_kw.max() + 1) * np.arange(len(fleets))
        self.offsets_kw = offsets_kw[:, None, None]
        self.knots_kw = np.concatenate([fleet.knots_kw + at for fleet, at in zip(self.fleets, offsets_kw, strict=True)])
        self.costs_per_h = np.concatenate([fleet.costs_per_h for fleet in self.fleets])

    def run(self, levels_kwh: list[np.ndarray], loads: Loads, flows_kw: list[float] | None = None) -> Cases:
        """Each mode and fleet at each of these levels and loads. `flows_kw` are the stores' powers just before."""
        site, step_h = self.equipment.site, self.equipment.step_h
        flows = StoreFlows(self.equipment, self.stores, [levels[:, None] for levels in levels_kwh], loads.net_kw)
        for place, balances in enumerate(self.balances):
            flows.move(place, balances * (flows.left_kw - self.set_kw))
        for place in range(len(self.stores)):
            flows.move(place, np.maximum(flows.left_kw - self.high_kw, 0), rounding_up=True)
        for place, fills in enumerate(self.fills):
            over_kw = np.maximum(self.low_kw - flows.left_kw, 0)
            flows.move(place, -np.where(fills, over_kw, over_kw.clip(max=np.maximum(flows.power_kw[place], 0))), True)

        rest = self._rest(flows, loads)
        if site.reserve and flows.spin(self.spare.reserve_cost(rest.missing_kw), rest.engines_kw - self.low_kw):
            rest = self._rest(flows, loads)

        per_h = np.interp(rest.engines_kw + self.offsets_kw, self.knots_kw, self.costs_per_h)
        per_h += self.curtail_per_kwh * rest.curtailed_kw
        per_h += rest.used_kw * np.where(rest.used_kw > 0, loads.renewable_per_kwh, -site.last_resort.dumped_per_kwh)
        cost = step_h * per_h + flows.cost(flows_kw) + self.spare.shortage_cost(rest.short_kw)
        after_kwh, is_short = flows.level_kwh, rest.short_kw[0] > 1e-6
        if site.reserve:
            penalty = self.spare.reserve_cost(rest.missing_kw)
            cost += penalty
            is_short = is_short | (penalty[0] > 1e-6)
            spares = penalty > penalty[0] + 1e-6  # the plant then falls back on the first mode
            cost = np.where(spares, cost[0], cost)
            after_kwh = [np.where(spares, (levels + 0 * cost)[0], levels) for levels in after_kwh]
        return Cases(cost, [np.broadcast_to(levels, cost.shape) for levels in after_kwh], is_short)

    def _rest(self, flows: StoreFlows, loads: Loads) -> _Rest:
        firm_kw = flows.left_kw + 0 * self.set_kw  # with every axis
        curtailed_kw = np.minimum(np.maximum(firm_kw - self.cheaper_kw, 0), loads.curtailable_kw)
        engines_kw = np.minimum(np.maximum(firm_kw - curtailed_kw, self.low_kw), self.high_kw)
        used_kw = loads.load_kw - loads.net_kw - np.maximum(self.low_kw - firm_kw, 0)
        missing_kw = np.zeros((1, 1, 1, 1))
        if (reserve := self.equipment.site.reserve) and (reserve.up or reserve.largest_unit):
            needed_kw = self.largest_kw * reserve.largest_unit
            if up := reserve.up:
                by_share_kw = up.fixed_kw + up.demand_share * loads.load_kw + up.renewable_share * used_kw
                needed_kw = np.maximum(needed_kw, by_share_kw)
            missing_kw = needed_kw - (self.high_kw - engines_kw) - flows.spare_kw(reserve.duration_h)
        return _Rest(engines_kw, curtailed_kw, used_kw, firm_kw - curtailed_kw - engines_kw, missing_kw)
