"""When to use the daily contracts: energy consumers go in the valleys, and scarce disconnections on the peaks."""

from math import ceil

import numpy as np

from mgmodel.control.rule.equipment import Equipment
from mgmodel.plant.diesel_costs import cheapest_diesel_per_kwh
from mgmodel.plant.limits import Limits
from mgmodel.site import Site
from mgmodel.site.consumers import EnergyConsumer, Sheddable
from mgmodel.site.state import EnergyConsumerState, SheddableState, State

_INSTANT_H = 1e-6


def still_due_kwh(consumer: EnergyConsumer, state: State) -> float:
    """What an energy consumer has yet to get today."""
    so_far = state.energy_consumers.get(consumer.name)
    return max(consumer.energy_kwh - (so_far.received_kwh if so_far else 0.0), 0.0)


def consumer_schedule(
    equipment: Equipment, limits: Limits, step: int, state: State, net_kw: np.ndarray, first_h: float | None = None
) -> np.ndarray:
    """Each energy consumer's kW (a column) from this step on, so that each day's net load is as level as can be.

    A consumer whose shortfall costs less than any engine's fuel is left out. It gets only what would be spilled.
    """
    consumers, net_kw = equipment.site.energy_consumers, net_kw[: len(limits.times) - step]
    schedule_kw, first = np.zeros((len(net_kw), len(consumers))), 0
    hours = np.append(first_h or equipment.step_h, np.full(len(net_kw) - 1, equipment.step_h))
    while consumers and first < len(net_kw):
        next_day = limits.next_day[step + first] - step
        today = np.arange(first, min(next_day, len(net_kw)))
        for number in np.flatnonzero(equipment.shortfall_prices > equipment.cheapest_extra_per_kwh):
            due_kwh = consumers[number].energy_kwh if first else still_due_kwh(consumers[number], state)
            due_kwh *= len(today) / (next_day - first)
            slots = today[limits.consumer_max_kw[step + today, number] > 0]
            if len(slots) and due_kwh > 0:
                range_kw = limits.consumer_min_kw[step + slots, number], limits.consumer_max_kw[step + slots, number]
                base_kw = net_kw[slots] + schedule_kw[slots].sum(axis=1)
                schedule_kw[slots, number] = _filling_valleys(base_kw, hours[slots], *range_kw, due_kwh)
        first = next_day
    return schedule_kw


def _filling_valleys(
    base_kw: np.ndarray, hours: np.ndarray, least_kw: np.ndarray, most_kw: np.ndarray, due_kwh: float
) -> np.ndarray:
    """Powers that deliver the energy by raising the lowest loads to one level. Each is zero, or within its range."""
    if least_kw.any():  # it runs in the fewest steps that will do, as far as its minimum fits the energy
        order = np.argsort(base_kw, kind="stable")
        needed = np.searchsorted((most_kw * hours)[order].cumsum(), due_kwh - 1e-6) + 1
        fitting = np.searchsorted((least_kw * hours)[order].cumsum(), due_kwh + 1e-6)
        runs = np.isin(np.arange(len(order)), order[: min(needed, fitting)])
        least_kw, most_kw = np.where(runs, least_kw, 0.0), np.where(runs, most_kw, 0.0)
    levels_kw = np.sort(np.append(base_kw + least_kw, base_kw + most_kw))
    delivered_kwh = np.clip(levels_kw[:, None] - base_kw, least_kw, most_kw) @ hours
    return np.clip(np.interp(due_kwh, delivered_kwh, levels_kw) - base_kw, least_kw, most_kw)


def may_shed(consumer: Sheddable, state: State, hours: float) -> bool:
    """Whether what a sheddable consumer's contract has left allows a disconnection for so long."""
    so_far, hours = state.sheddable.get(consumer.name) or SheddableState(), hours - _INSTANT_H
    has_hours = consumer.max_shed_h is None or so_far.shed_h + hours <= consumer.max_shed_h
    may_go_on = consumer.max_event_h is None or so_far.disconnected_for_h + hours <= consumer.max_event_h
    may_begin = consumer.max_events is None or so_far.events < consumer.max_events
    return has_hours and may_go_on and (so_far.disconnected_for_h > 0 or may_begin)


def shedding_prices(equipment: Equipment, limits: Limits, step: int, state: State, today_kw: np.ndarray) -> np.ndarray:
    """The hourly cost of disconnecting each consumer now: its compensation, or what the hour would save later today."""
    consumers = equipment.site.sheddable
    prices = np.array([consumer.cost_per_h for consumer in consumers])
    later, (_, net_kw) = np.arange(1, len(today_kw)), equipment.load_and_net_kw(today_kw)
    for number, consumer in enumerate(consumers):
        left_h = 24.0 if consumer.max_events is None else consumer.max_events * (consumer.max_event_h or 24.0)
        if consumer.max_shed_h is not None:
            left_h = min(left_h, consumer.max_shed_h - (state.sheddable.get(consumer.name) or SheddableState()).shed_h)
        slots = later[limits.may_shed[step + later, number] & (net_kw[later] > 0)]
        if 1 <= (left := ceil(left_h / equipment.step_h - _INSTANT_H)) <= len(slots):
            saved_kw = np.sort(today_kw[slots, 1 + number])[-left]
            prices[number] = max(prices[number], cheapest_diesel_per_kwh(equipment.site) * saved_kw)
    return prices


def contracts_after(
    site: Site, state: State, row: dict[str, float], hours: float, *, ends_day: bool = False
) -> dict[str, dict]:
    """The state's blocks for the consumers, after so many hours of a row of the dispatch."""
    sheddable, energy_consumers = {}, {}
    for consumer in site.sheddable:
        so_far = state.sheddable.get(consumer.name) or SheddableState()
        used = {"shed_h": so_far.shed_h, "events": so_far.events, "disconnected_for_h": 0.0}
        if not row[f"{consumer.name}_connected"]:
            used["shed_h"] += hours
            used["events"] += 0 if so_far.disconnected_for_h else 1
            used["disconnected_for_h"] = so_far.disconnected_for_h + hours
        sheddable[consumer.name] = used | ({"shed_h": 0.0, "events": 0} if ends_day else {})
    for user in () if ends_day else site.energy_consumers:
        received_kwh = (state.energy_consumers.get(user.name) or EnergyConsumerState()).received_kwh
        energy_consumers[user.name] = {"received_kwh": received_kwh + hours * row[f"{user.name}_kw"]}
    return {"sheddable": sheddable, "energy_consumers": energy_consumers}
