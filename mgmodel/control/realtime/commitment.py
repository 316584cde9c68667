"""Which orders can be obeyed, given run times, outages and contracts."""

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment, Running
from mgmodel.control.timeline import Terms

_INSTANT_H = 1e-6


def forced_states(equipment: Equipment, condition: Condition, terms: Terms) -> list[bool | None]:
    """For each engine: on or off if it has no choice in this step, and else None."""
    forced: list[bool | None] = []
    for number, engine in enumerate(equipment.engines):
        unit, held_h = engine.unit, condition.held_h[number] + _INSTANT_H
        if terms.out[number]:
            forced.append(False)
        elif condition.running[number]:
            must_stay = unit.must_run or held_h < unit.min_up_h or condition.engine_kw[number] > engine.stop_kw + 1e-6
            forced.append(True if must_stay else None)
        elif held_h < unit.min_down_h:
            forced.append(False)
        else:
            forced.append(True if unit.must_run else None)
    return forced


def allowed_running(equipment: Equipment, condition: Condition, forced: list[bool | None], wanted: Running) -> Running:
    """The wanted engines, as far as they have a choice, and enough others for `min_diesel_online`."""
    running = [wish if state is None else state for wish, state in zip(wanted, forced, strict=True)]
    if (missing := equipment.site.min_diesel_online - sum(running)) > 0:
        spare = [number for number, state in enumerate(forced) if state is None and not running[number]]
        spare.sort(key=lambda number: (not condition.running[number], equipment.engines[number].costs_per_h[0]))
        for number in spare[:missing]:
            running[number] = True
    return tuple(running)


def may_shed(equipment: Equipment, condition: Condition, terms: Terms, number: int) -> bool:
    """Whether a sheddable consumer's contract lets it be disconnected in this step."""
    consumer, step_h = equipment.site.sheddable[number], equipment.step_h - _INSTANT_H
    so_far_h = condition.disconnected_for_h[number]
    return (
        terms.sheddable[number]
        and (consumer.max_shed_h is None or condition.shed_h[number] + step_h <= consumer.max_shed_h)
        and (consumer.max_event_h is None or so_far_h + step_h <= consumer.max_event_h)
        and (consumer.max_events is None or so_far_h > 0 or condition.shed_events[number] < consumer.max_events)
    )


def most_consumer_kw(equipment: Equipment, condition: Condition, terms: Terms) -> list[float]:
    """What each energy consumer may take in this step."""
    return [
        min(open_share * consumer.max_kw, max(consumer.energy_kwh - received_kwh, 0.0) / equipment.step_h)
        for consumer, received_kwh, open_share in zip(
            equipment.site.energy_consumers, condition.received_kwh, terms.open, strict=True
        )
    ]
