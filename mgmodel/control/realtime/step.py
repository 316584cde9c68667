"""One step of the plant: obey the instruction, and depart from it only for a shortage of power or of reserve."""

from collections.abc import Iterator
from dataclasses import replace

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.balance import balance
from mgmodel.control.realtime.commitment import allowed_running, forced_states, may_shed, most_consumer_kw
from mgmodel.control.realtime.instruction import Dispatch, Instruction
from mgmodel.control.realtime.stores import TINY_KW
from mgmodel.control.timeline import Powers, Terms

_BLACKOUT_PER_KW = 1e9  # no price justifies unserved demand while something can still be started


def run_step(
    equipment: Equipment, condition: Condition, terms: Terms, instruction: Instruction, powers: Powers
) -> tuple[Dispatch, list[int]]:
    """The step's dispatch, and its emergency starts: the engines that need notice, but had to run without an order.

    A stop that is called off counts too. Else a policy could order every engine off, and have it follow the present.
    """
    forced = forced_states(equipment, condition, terms)
    instruction = _allowed(equipment, condition, terms, forced, instruction)
    ordered = instruction.running

    def emergency_starts(dispatch: Dispatch) -> list[int]:
        return [
            number
            for number, on in enumerate(dispatch.running)
            if on and not ordered[number] and equipment.notice_steps[number]
        ]

    def harm(dispatch: Dispatch) -> float:
        premiums = sum(equipment.engines[number].premium for number in emergency_starts(dispatch))
        stored = sum(value * kwh for value, kwh in zip(equipment.plain_values, dispatch.level_kwh, strict=True))
        delivered = equipment.step_h * sum(
            consumer.shortfall_cost_per_kwh * power_kw
            for consumer, power_kw in zip(equipment.site.energy_consumers, dispatch.consumer_kw, strict=True)
        )
        blackout = _BLACKOUT_PER_KW * dispatch.unserved_kw if dispatch.unserved_kw > TINY_KW else 0.0
        return dispatch.cost + premiums - stored - delivered + blackout

    dispatch = balance(equipment, condition, terms, instruction, powers)
    while dispatch.lacking_kw > TINY_KW or dispatch.reserve_short_kw > TINY_KW:
        best, least = None, harm(dispatch) - 1e-9
        for remedy in _remedies(equipment, condition, terms, forced, instruction, dispatch):
            outcome = balance(equipment, condition, terms, remedy, powers)
            if (amount := harm(outcome)) < least:
                best, least = (remedy, outcome), amount
        if best is None:
            break
        instruction, dispatch = best
    return dispatch, [] if dispatch.running == ordered else emergency_starts(dispatch)


def advanced(equipment: Equipment, condition: Condition, terms: Terms, dispatch: Dispatch) -> Condition:
    """The condition after a step."""
    step_h, shed = equipment.step_h, [not connected for connected in dispatch.connected]
    after = Condition(
        running=dispatch.running,
        held_h=[
            held_h + step_h if on == was_on else step_h
            for held_h, on, was_on in zip(condition.held_h, dispatch.running, condition.running, strict=True)
        ],
        engine_kw=dispatch.engine_kw,
        level_kwh=dispatch.level_kwh,
        chargers=dispatch.chargers,
        dischargers=dispatch.dischargers,
        disconnected_for_h=[off * (condition.disconnected_for_h[at] + step_h) for at, off in enumerate(shed)],
        shed_h=[condition.shed_h[at] + off * step_h for at, off in enumerate(shed)],
        shed_events=[
            condition.shed_events[at] + (off and not condition.disconnected_for_h[at]) for at, off in enumerate(shed)
        ],
        received_kwh=[condition.received_kwh[at] + step_h * kw for at, kw in enumerate(dispatch.consumer_kw)],
    )
    return after.on_a_new_day() if terms.ends_day and (shed or after.received_kwh) else after


def _allowed(
    equipment: Equipment, condition: Condition, terms: Terms, forced: list[bool | None], instruction: Instruction
) -> Instruction:
    running = allowed_running(equipment, condition, forced, instruction.running)
    connected = tuple(
        wish or not may_shed(equipment, condition, terms, number) for number, wish in enumerate(instruction.connected)
    )
    consumer_kw = tuple(map(min, instruction.consumer_kw, most_consumer_kw(equipment, condition, terms)))
    if (running, connected, consumer_kw) == (instruction.running, instruction.connected, instruction.consumer_kw):
        return instruction
    return replace(instruction, running=running, connected=connected, consumer_kw=consumer_kw)


def _remedies(
    equipment: Equipment,
    condition: Condition,
    terms: Terms,
    forced: list[bool | None],
    instruction: Instruction,
    dispatch: Dispatch,
) -> Iterator[Instruction]:
    """Each single change that could ease a shortage."""
    if any(instruction.consumer_kw):
        yield replace(instruction, consumer_kw=(0.0,) * len(instruction.consumer_kw))
    sparing = replace(instruction, balancing=(), store_kw=())  # the engines give all that they can
    if dispatch.reserve_short_kw > TINY_KW:
        if instruction.balancing or instruction.store_kw:
            yield sparing
        if equipment.site.machines and not instruction.spinning:
            yield replace(instruction, spinning=True)
    for number, state in enumerate(forced):
        if state is None and not instruction.running[number]:
            yield replace(sparing, running=_with(instruction.running, number, True))
    for number, connected in enumerate(instruction.connected):
        if connected and dispatch.unserved_kw > TINY_KW and may_shed(equipment, condition, terms, number):
            yield replace(instruction, connected=_with(instruction.connected, number, False))


def _with(flags: tuple[bool, ...], number: int, value: bool) -> tuple[bool, ...]:
    return (*flags[:number], value, *flags[number + 1 :])
