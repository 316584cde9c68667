"""When to use the daily contracts: energy consumers go in the valleys, and scarce disconnections on the peaks."""

import numpy as np

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.timeline import Timeline


def worth_serving(equipment: Equipment, number: int) -> bool:
    """Whether an energy consumer's shortfall costs more than an engine's fuel. If not, it gets only a surplus."""
    return equipment.site.energy_consumers[number].shortfall_cost_per_kwh > equipment.diesel_per_kwh


def consumer_schedule(
    equipment: Equipment, timeline: Timeline, step: int, condition: Condition, net_kw: np.ndarray
) -> np.ndarray:
    """Each energy consumer's kW (a column) from this step on, in the steps of lowest net load of each day."""
    consumers, step_h = equipment.site.energy_consumers, equipment.step_h
    schedule_kw, first = np.zeros((len(net_kw), len(consumers))), 0
    while consumers and first < len(net_kw):
        day_end = timeline.day_end[step + first] - step
        today = np.arange(first, min(day_end, len(net_kw)))
        for number, consumer in enumerate(consumers):
            if worth_serving(equipment, number):
                due_kwh = consumer.energy_kwh - (condition.received_kwh[number] if first == 0 else 0.0)
                due_kwh *= len(today) / (day_end - first)
                slots = today[timeline.open[step + today, number] > 0]
                slots = slots[np.argsort(net_kw[slots] + schedule_kw[slots].sum(axis=1), kind="stable")]
                most_kw = consumer.max_kw * timeline.open[step + slots, number]
                schedule_kw[slots, number] = (due_kwh / step_h - most_kw.cumsum() + most_kw).clip(0, most_kw)
        first = day_end
    return schedule_kw


def shedding_prices(
    equipment: Equipment, timeline: Timeline, step: int, condition: Condition, path_kw: np.ndarray, net_kw: np.ndarray
) -> np.ndarray:
    """The cost of disconnecting each consumer now: its compensation, and what the hours would save later today."""
    consumers, step_h = equipment.site.sheddable, equipment.step_h
    prices = step_h * np.array([consumer.cost_per_h for consumer in consumers])
    later = np.arange(1, min(timeline.day_end[step] - step, len(net_kw)))
    for number, consumer in enumerate(consumers):
        hours = min(
            np.inf if consumer.max_shed_h is None else consumer.max_shed_h - condition.shed_h[number],
            np.inf if consumer.max_events is None else consumer.max_events * (consumer.max_event_h or 24),
        )
        slots = later[timeline.sheddable[step + later, number] & (net_kw[later] > 0)]
        if 1 <= (left := min(hours, 48) / step_h + 1e-6) < len(slots) + 1:
            saved_kw = np.sort(path_kw[slots, 1 + number])[-int(left)]
            prices[number] = max(prices[number], step_h * equipment.diesel_per_kwh * saved_kw)
    return prices
