"""The merit order: who takes up the difference between the set-points and what the step really brings."""

from math import inf, isnan

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment, Fleet
from mgmodel.control.realtime.commitment import most_consumer_kw
from mgmodel.control.realtime.instruction import Dispatch, Instruction
from mgmodel.control.realtime.prices import dispatch_cost, reserve_short_kw
from mgmodel.control.realtime.stores import TINY_KW, StorePowers
from mgmodel.control.timeline import Powers, Terms


def balance(
    equipment: Equipment, condition: Condition, terms: Terms, instruction: Instruction, powers: Powers
) -> Dispatch:
    """Dispatch one step under an instruction whose orders are allowed. Nothing is started or disconnected here."""
    fleet = equipment.fleet(instruction.running)
    lows_kw, highs_kw = _engine_ranges(equipment, condition, fleet)
    low_kw, high_kw, available_kw = sum(lows_kw), sum(highs_kw), sum(powers.available_kw)
    load_kw = powers.demand_kw + sum(
        kw for kw, on in zip(powers.sheddable_kw, instruction.connected, strict=True) if on
    )
    consumer_kw = list(instruction.consumer_kw)
    net_kw = load_kw + sum(consumer_kw) - available_kw

    stores = StorePowers(equipment, condition, -net_kw, spinning=instruction.spinning)
    _move_stores(stores, instruction, net_kw, (low_kw, high_kw), available_kw)
    firm_kw = net_kw - sum(stores.power_kw)  # left for the engines and for curtailment
    if firm_kw < low_kw and consumer_kw:
        spare_kw = low_kw - firm_kw
        if (charge_kw := -sum(min(power_kw, 0.0) for power_kw in stores.power_kw)) > 0:
            spare_kw = min(spare_kw, stores.most_charge_kw - charge_kw)
        firm_kw += _absorb(equipment, most_consumer_kw(equipment, condition, terms), consumer_kw, spare_kw)

    curtailed_kw, curtailment = 0.0, equipment.site.curtailment
    if curtailment and terms.curtailable_share:
        cheaper_kw = min(max(fleet.output_below_kw(curtailment.cost_per_kwh), low_kw), high_kw)
        curtailed_kw = min(max(firm_kw - cheaper_kw, 0.0), terms.curtailable_share * powers.demand_kw)
    excess_kw, unserved_kw = max(low_kw - firm_kw, 0.0), max(firm_kw - curtailed_kw - high_kw, 0.0)
    dispatch = Dispatch(
        running=instruction.running,
        connected=instruction.connected,
        consumer_kw=consumer_kw,
        engine_kw=_loaded(fleet, lows_kw, highs_kw, firm_kw - curtailed_kw),
        renewable_kw=_renewables_in_use(equipment, powers.available_kw, available_kw - excess_kw),
        chargers=stores.chargers,
        dischargers=stores.dischargers,
        level_kwh=stores.level_kwh,
        curtailed_kw=curtailed_kw,
        unserved_kw=unserved_kw,
        dumped_kw=max(excess_kw - available_kw, 0.0),
        lacking_kw=max(firm_kw - high_kw, 0.0),
    )
    dispatch.reserve_short_kw = reserve_short_kw(equipment.site.reserve, dispatch, stores, highs_kw, load_kw)
    dispatch.cost = dispatch_cost(equipment, condition, dispatch)
    return dispatch


def _engine_ranges(equipment: Equipment, condition: Condition, fleet: Fleet) -> tuple[list[float], list[float]]:
    """Each engine's lowest and highest output, given its ramps."""
    lows_kw, highs_kw = [0.0] * len(fleet.running), [0.0] * len(fleet.running)
    for number in fleet.members:
        engine, before_kw = equipment.engines[number], condition.engine_kw[number]
        low_kw, high_kw = engine.min_kw, engine.max_kw
        if not condition.running[number]:
            high_kw = min(high_kw, engine.start_kw)
        elif not isnan(before_kw):
            low_kw, high_kw = max(low_kw, before_kw - engine.fall_kw), min(high_kw, before_kw + engine.rise_kw)
        lows_kw[number], highs_kw[number] = low_kw, high_kw
    return lows_kw, highs_kw


def _move_stores(
    stores: StorePowers, instruction: Instruction, net_kw: float, engines_kw: tuple[float, float], available_kw: float
) -> None:
    """First to their set-points, then the balancing ones, and then all for what the engines cannot do."""
    (low_kw, high_kw), power_kw = engines_kw, stores.power_kw
    every_store = stores.equipment.every_store
    for number in every_store:
        stores.move(number, instruction.store_kw[number] if instruction.store_kw else 0.0)
    set_kw = min(max(instruction.engines_kw, low_kw), high_kw)
    for number in instruction.balancing:
        stores.move(number, power_kw[number] + net_kw - sum(power_kw) - set_kw)
    for number in every_store:
        if (short_kw := net_kw - sum(power_kw) - high_kw) > TINY_KW:
            stores.move(number, power_kw[number] + short_kw, excess_kw=high_kw - low_kw + available_kw)
    for number in every_store:
        if (over_kw := low_kw - net_kw + sum(power_kw)) > TINY_KW:
            wanted_kw = power_kw[number] - over_kw
            if number in instruction.resting:
                wanted_kw = max(wanted_kw, min(power_kw[number], 0.0, wanted_kw + available_kw))
            stores.move(number, wanted_kw, excess_kw=inf if power_kw[number] > 0 else 0.0)
    for number in every_store if instruction.spinning else ():
        least_kw = min(way.min_kw for way in stores.equipment.stores[number].dischargers)
        others_kw = sum(power_kw) - power_kw[number]
        if power_kw[number] < least_kw <= net_kw + available_kw - low_kw - others_kw and least_kw > 0:
            stores.move(number, least_kw)
            for later in range(number + 1, len(stores.equipment.thresholds_kwh)):  # they may have lost their turn
                stores.move(later, power_kw[later])


def _absorb(equipment: Equipment, most_kw: list[float], consumer_kw: list[float], spare_kw: float) -> float:
    """Give the energy consumers what would be spilled, if that pays. Returns how much they took."""
    taken_kw, cheapest = 0.0, min(equipment.renewable_costs, default=0.0)
    for number, consumer in enumerate(equipment.site.energy_consumers):
        if consumer.shortfall_cost_per_kwh >= cheapest:
            more_kw = max(min(spare_kw - taken_kw, most_kw[number] - consumer_kw[number]), 0.0)
            consumer_kw[number] += more_kw
            taken_kw += more_kw
    return taken_kw


def _loaded(fleet: Fleet, lows_kw: list[float], highs_kw: list[float], total_kw: float) -> list[float]:
    engine_kw, left_kw = list(lows_kw), total_kw - sum(lows_kw)
    for segment in fleet.segments:
        if left_kw <= 0:
            break
        more_kw = min(min(segment.end_kw, highs_kw[segment.engine]) - engine_kw[segment.engine], left_kw)
        if more_kw > 0:
            engine_kw[segment.engine] += more_kw
            left_kw -= more_kw
    return engine_kw


def _renewables_in_use(equipment: Equipment, available_kw: list[float], total_kw: float) -> list[float]:
    used_kw = [0.0] * len(available_kw)
    for number in equipment.renewable_order:
        used_kw[number] = max(min(available_kw[number], total_kw), 0.0)
        total_kw -= used_kw[number]
    return used_kw
