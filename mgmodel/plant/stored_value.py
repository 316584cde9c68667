"""What the energy in a store is worth when a plan ends."""

import numpy as np

from mgmodel.plant.diesel_costs import cheapest_diesel_per_kwh, diesel_cost_knots
from mgmodel.plant.stores import Store
from mgmodel.site import Site
from mgmodel.site.storage import STORE_KINDS
from mgmodel.site.store_end import End, ValueBand

_KEPT_SHARE = 0.25  # of the working range
_DISCOUNT = 0.9  # energy that is kept may meet a surplus tomorrow, and be worth nothing
_WITHOUT_FUEL = 0.001  # of the price of unserved demand: enough to store a surplus rather than spill it


def value_curve(site: Site, store: Store) -> list[ValueBand]:
    """The curve that the plan uses: the site's own, or else the fuel's. It is empty if the energy has no value."""
    end = store.spec.end
    if end.is_left_open:
        return fuel_value_curve(site, store)
    if end.value_per_kwh:
        return [ValueBand(up_to_share=1, value_per_kwh=end.value_per_kwh)]
    return end.value_curve or []


def fuel_value_curve(site: Site, store: Store) -> list[ValueBand]:
    """The worth of the fuel that a stored kWh replaces.

    The lowest quarter of the working range can keep an engine off, and so is worth the engine's whole cost per kWh.
    The rest only lightens a running engine, and is worth a little less than the fuel which that saves.
    """
    whole_per_kwh = cheapest_diesel_per_kwh(site) or _WITHOUT_FUEL * site.last_resort.unserved_per_kwh
    extra_per_kwh = _DISCOUNT * min(_cheapest_extra_per_kwh(site) or whole_per_kwh, whole_per_kwh)
    efficiency = min(way.efficiency for way in store.dischargers)
    running_per_kwh = max((way.machine.cost_per_kwh for way in store.dischargers if way.machine), default=0.0)

    def band(up_to_share: float, replaced_per_kwh: float) -> ValueBand:
        value_per_kwh = efficiency * max(replaced_per_kwh - running_per_kwh, 0)
        return ValueBand(up_to_share=round(up_to_share, 6), value_per_kwh=round(value_per_kwh, 6))

    kept_kwh = store.floor_kwh + _KEPT_SHARE * (store.ceiling_kwh - store.floor_kwh)
    return [band(float(np.clip(kept_kwh / store.capacity_kwh, 0, 0.99)), whole_per_kwh), band(1, extra_per_kwh)]


def plain_value_per_kwh(site: Site, store: Store) -> float:
    """The worth of a stored kWh where nothing is learned: what the site says, or else the fuel that it replaces."""
    replaced = cheapest_diesel_per_kwh(site) * min(way.efficiency for way in store.dischargers)
    return store.spec.end.value_per_kwh or store.spec.end.miss_cost_per_kwh or replaced


def with_ends(site: Site, ends: dict[str, End]) -> Site:
    """The site with these stores' `end` replaced."""
    kinds = {
        kind.block: [
            store.model_copy(update={"end": ends.get(store.name, store.end)}) for store in getattr(site, kind.block)
        ]
        for kind in STORE_KINDS
    }
    return site.model_copy(update=kinds)


def fill_price_per_kwh(site: Site, store: Store, peaks_kw: dict[str, float]) -> float:
    """What the plan pays for each kWh by which it fails to fill a store to a firm target, under `demand_first`.

    It is the price of a missed target, unless a consumer could be cut off for less. Then it stays under that
    consumer's price, or is just the fuel that the energy could save.
    """
    cut_per_kwh = [consumer.shortfall_cost_per_kwh for consumer in site.energy_consumers]
    cut_per_kwh += [site.curtailment.cost_per_kwh] if site.curtailment else []
    for consumer in site.sheddable:
        if peak_kw := peaks_kw.get(consumer.name):
            cut_per_kwh.append(consumer.cost_per_h / peak_kw)
    under_cut_per_kwh = _DISCOUNT * min(way.efficiency for way in store.dischargers) * min(cut_per_kwh, default=np.inf)
    fuel_per_kwh = fuel_value_curve(site, store)[0].value_per_kwh
    return max(min(site.last_resort.missed_target_per_kwh, under_cut_per_kwh), fuel_per_kwh)


def worth(curve: list[ValueBand], capacity_kwh: float, level_kwh: float | np.ndarray) -> np.ndarray:
    """The worth of all the energy in a store at a level."""
    money, bottom_kwh = np.zeros(np.shape(level_kwh)), 0.0
    for band in curve:
        top_kwh = np.inf if band is curve[-1] else band.up_to_share * capacity_kwh
        money = money + band.value_per_kwh * (np.clip(level_kwh, bottom_kwh, top_kwh) - bottom_kwh)
        bottom_kwh = top_kwh
    return money


def _cheapest_extra_per_kwh(site: Site) -> float:
    """The least that one more kWh costs from a running engine, on average over its range."""
    slopes = []
    for unit in site.diesel:
        knots_kw, costs_per_h = diesel_cost_knots(unit)
        if len(knots_kw) > 1:
            slopes.append((costs_per_h[-1] - costs_per_h[0]) / (knots_kw[-1] - knots_kw[0]))
    return float(max(min(slopes, default=0.0), 0.0))
