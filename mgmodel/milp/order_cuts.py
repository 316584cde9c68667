"""Cuts that stop the relaxation from netting one combination's deficit against another's surplus.

Each has the form: what can meet a need ≥ Σ share·max(the combination's need, 0). They are faces of the convex hull of
the step's choices, and stating them directly needs no copy of the dispatch for each combination.
"""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.combinations import Combinations
from mgmodel.milp.consumers import Consumers
from mgmodel.milp.diesel import DieselPart
from mgmodel.milp.model import Model
from mgmodel.milp.renewables import Renewables
from mgmodel.milp.reserve import UpwardReserve
from mgmodel.milp.storage import StorePart
from mgmodel.plant.reserve import bearable_loss_kw, kinetic_energy_kws, required_kw, required_up_kw


def add_balance_cuts(
    model: Model,
    combinations: Combinations,
    fleet: list[DieselPart],
    renewables: Renewables,
    consumers: Consumers,
    stores: list[StorePart],
) -> None:
    """Each combination's own deficit must be supplied, and only its own surplus can be stored."""
    relief_kw = consumers.curtailed_kw + model.results["unserved_kw"] + combinations.shed_kw
    discharge_kw = total(part.discharge_kw for part in stores)
    supply_kw = relief_kw + discharge_kw + total(part.above_min_kw for part in fleet)
    net_load_kw = combinations.load_kw - renewables.available_kw

    # Beyond the engines' minimum; and the same again where one limited source gives all that it can.
    _cover(model, combinations, "cut_deficit", supply_kw, net_load_kw - combinations.min_kw)
    for limited_kw in [consumers.curtailed_kw, *(part.discharge_kw for part in stores)]:
        if (most_kw := model.highest(limited_kw)).any():
            _cover(
                model, combinations, "cut_deficit", supply_kw - limited_kw, net_load_kw - combinations.min_kw - most_kw
            )
    if fleet:  # beyond their maximum
        _cover(model, combinations, "cut_deficit", relief_kw + discharge_kw, net_load_kw - combinations.max_kw)
    if fleet and (model.site.frequency or any(unit.continuous_kw for unit in model.site.diesel)):
        allowed_kw, missed_kw = (
            _allowed_output_kw(model, combinations),
            model.results.get("frequency_shortfall_kw", 0.0),
        )
        excess_kw = total(model.overloads_kw) + len(model.site.diesel) * missed_kw
        # Σ p ≤ Σ share·what the combination may give + the overload + each engine's miss of the frequency limit
        model.require("cut_output", total(part.power_kw for part in fleet) <= combinations.mix(allowed_kw) + excess_kw)
        _cover(model, combinations, "cut_deficit", relief_kw + discharge_kw + excess_kw, net_load_kw - allowed_kw)

    if model.problem.options.rules != "free":
        surplus_kw = np.maximum(renewables.potential_kw - combinations.load_kw, 0)
        varies = np.ptp(surplus_kw, axis=0) > 0
        charges_kw = [part.charge_kw for part in stores]
        if len(stores) > 1 and model.problem.options.rules == "green":
            charges_kw.append(total(charges_kw))
        for charge_kw in charges_kw:
            # charge ≤ Σ share·min(the combination's surplus, the store's limit)
            storable_kw = combinations.mix(np.minimum(surplus_kw, model.highest(charge_kw))) + combinations.shed_kw
            model.require("cut_surplus", charge_kw <= storable_kw, where=varies)


def add_reserve_cuts(
    model: Model,
    combinations: Combinations,
    reserve: UpwardReserve,
    renewables: Renewables,
    consumers: Consumers,
    stores: list[StorePart],
) -> None:
    """What each combination's engines lack for demand and reserve together, the stores must stand ready with."""
    terms = model.site.reserve
    assert terms
    asked_kw = required_up_kw(terms, combinations.load_kw, renewables.available_kw, combinations.largest_kw)
    lacking_kw = combinations.load_kw - renewables.available_kw + asked_kw - combinations.max_kw

    spared_reserve_kw = (terms.up.demand_share if terms.up else 0.0) * combinations.shed_kw
    relief_kw = consumers.curtailed_kw + model.results["unserved_kw"] + combinations.shed_kw + spared_reserve_kw
    ready_kw = total(part.discharge_kw for part in stores) + total(reserve.extra_discharges_kw)
    _cover(model, combinations, "cut_reserve_deficit", ready_kw + relief_kw + reserve.shortfall_kw, lacking_kw)
    if stores:
        rated_kw = sum(_most_ready_kw(model, part, terms.duration_h) for part in stores)
        _cover(model, combinations, "cut_reserve_deficit", relief_kw + reserve.shortfall_kw, lacking_kw - rated_kw)

    # However strong the sun, the engines give their minimum, and so have no more headroom than their span.
    least_asked_kw = required_up_kw(terms, model.series["demand_kw"], 0.0, combinations.largest_kw)
    lacking_kw = least_asked_kw - combinations.span_kw
    charge_kw = total(part.charge_kw for part in stores)
    _cover(model, combinations, "cut_reserve_deficit", ready_kw + charge_kw + reserve.shortfall_kw, lacking_kw)


def add_spare_reserve_cuts(
    model: Model, reserve: UpwardReserve, load_kw: Linear, renewables: Renewables, stores: list[StorePart]
) -> None:
    """No store need offer more than the whole requirement, so a fifth of a turbine cannot cover all of it."""
    terms = model.site.reserve
    assert terms
    largest_kw = max((unit.max_kw for unit in model.site.diesel if terms.largest_unit), default=0.0)
    asked_kw = model.highest(required_kw(terms.up, load_kw, renewables.used_kw))
    if any(model.lowest(extra_kw).min() < 0 for extra_kw in reserve.extra_discharges_kw) and len(stores) > 1:
        return  # one store may have to make up for another as well
    for part, extra_kw in zip(stores, reserve.extra_discharges_kw, strict=True):
        running = total(flow.running for flow in part.outflows)
        # extra ≤ the requirement·the machines running
        offered_kw = np.maximum(asked_kw, largest_kw) * running
        model.require(f"cut_reserve.{part.store.name}", extra_kw <= offered_kw, where=model.lowest(running) < 1)


def _allowed_output_kw(model: Model, combinations: Combinations) -> np.ndarray:
    """The most that each combination's engines give within their continuous ratings and the frequency limit."""
    site, families, engines = model.site, combinations.families, model.problem.engines
    running = combinations.counts[:, : len(families)]
    each_kw = np.array([max(engines[unit.name].planned_kw.max() for unit in family) for family in families])
    if site.frequency:
        each_kws = np.array([max(map(kinetic_energy_kws, family)) for family in families])
        spinning_kws = running @ each_kws + sum(group.count * kinetic_energy_kws(group) for group in site.machines)
        fast_kw = sum(battery.grid_forming_kw for battery in site.batteries)
        each_kw = np.minimum(each_kw, bearable_loss_kw(site.frequency, spinning_kws[:, None] - each_kws, fast_kw))
    return np.minimum((running * each_kw).sum(axis=1)[:, None, None], combinations.max_kw)


def _most_ready_kw(model: Model, part: StorePart, duration_h: float) -> np.ndarray:
    """The most that a store can stand ready with, from the highest level that it can have when each step starts."""
    store = part.store
    usable_kwh = np.maximum(model.highest(part.level_kwh.shifted(edge=store.start_kwh)) - store.floor_kwh, 0)
    lasting_kw = usable_kwh * min(way.efficiency for way in store.dischargers) / duration_h
    return np.minimum(lasting_kw, sum(way.total_kw for way in store.dischargers))


def _cover(model: Model, combinations: Combinations, name: str, supply_kw: Linear, need_kw: np.ndarray) -> None:
    straddles = (need_kw.max(axis=0) > 0) & (need_kw.min(axis=0) < 0)  # elsewhere the model implies the row
    # supply ≥ Σ share·max(need, 0)
    model.require(name, supply_kw >= combinations.mix(np.maximum(need_kw, 0)), where=straddles)
