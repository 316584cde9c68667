"""The plant's own controller, left alone with a table of set-points."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment, Running
from mgmodel.control.orders import Policy
from mgmodel.control.realtime.commitment import forced_states
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.timeline import Powers, Timeline
from mgmodel.control.values.fleets import FREE
from mgmodel.errors import InputError
from mgmodel.plan.setpoints import start_level_column
from mgmodel.plant.diesel_costs import best_cost_per_kwh

_CATCH_UP_H = 6.0  # a store that is above the level aimed at may give the excess within this time


class Follower(Policy):
    """Obeys the set-points. They are only an outlook for an engine that can start within a step.

    From the second row on, such an engine starts when the stores fall below their start level, and stays off while
    the measured net load leaves them at the level aimed at without it. After an emergency start, any engine stays on
    for as long as it is needed.
    """

    def __init__(self, equipment: Equipment, timeline: Timeline, setpoints: pd.DataFrame, last: list[Powers]) -> None:
        """`last[n]` is the latest measurement before step n."""
        super().__init__(equipment, timeline)
        self.last, self.longest_notice = last, min(self.longest_notice, 1)
        steps = timeline.times.get_indexer(pd.to_datetime(setpoints["time"], utc=True))
        self.rows: dict[int, dict[str, Any]] = dict(zip(steps.tolist(), setpoints.to_dict("records"), strict=True))
        units = equipment.site.diesel
        self.quick = sorted(
            (at for at, unit in enumerate(units) if unit.notice_h is not None and equipment.notice_steps[at] <= 1),
            key=lambda at: best_cost_per_kwh(units[at]),
        )

    def look_ahead(self, step: int, condition: Condition, steps: int) -> list[Instruction]:
        """The step's instruction, given the last measurement."""
        return [self.on_the_present(step, condition, self.last[step])]

    def on_the_present(self, step: int, condition: Condition, present: Powers) -> Instruction:
        """The step's instruction, given these powers."""
        if step not in self.rows:
            raise InputError(f"the set-points have no row for {self.timeline.times[step].isoformat()}")
        try:
            instruction = _as_published(self.equipment, self.rows[step])
            if step - 1 not in self.rows:
                return instruction
            running = self._corrected(step, condition, instruction, present)
        except KeyError as error:
            raise InputError(f"the set-points lack the column {error}") from None
        if running == instruction.running:
            return instruction
        return replace(instruction, running=running, store_kw=(), balancing=())

    def _corrected(self, step: int, condition: Condition, instruction: Instruction, powers: Powers) -> Running:
        engines, forced = self.equipment.engines, forced_states(self.equipment, condition, self.timeline.terms[step])
        units, before = self.equipment.site.diesel, self.rows[step - 1]
        unordered = [
            at
            for at, unit in enumerate(units)
            if condition.running[at] and not (instruction.running[at] or before[f"{unit.name}_on"] or at in self.quick)
        ]
        free = [at for at in [*self.quick, *unordered] if forced[at] is None and self.fixed[step, at] == FREE]
        running = [
            on if forced[at] is None and self.fixed[step, at] == FREE else bool(forced[at] or self.fixed[step, at] == 1)
            for at, on in enumerate(instruction.running)
        ]
        shed_kw = sum(kw for kw, on in zip(powers.sheddable_kw, instruction.connected, strict=True) if not on)
        net_kw = powers.net_kw + sum(instruction.consumer_kw) - shed_kw
        net_kw -= self.timeline.curtailable_share[step] * min(powers.demand_kw, self.rows[step].get("curtailed_kw", 0))
        on_course_kw, at_most_kw = self._store_powers_kw(step, condition, instruction)

        def capacity_kw() -> float:
            return sum(engine.max_kw for engine, on in zip(engines, running, strict=True) if on)

        for at in reversed(free):
            if running[at] and capacity_kw() - engines[at].max_kw + on_course_kw >= net_kw:
                running[at] = False
        for at in sorted(free, key=lambda at: not condition.running[at]):
            if capacity_kw() + at_most_kw < net_kw:
                running[at] = True
        return tuple(running)

    def _store_powers_kw(self, step: int, condition: Condition, instruction: Instruction) -> tuple[float, float]:
        """What the stores can give and still reach the level aimed at, and what before they reach the start level."""
        equipment, before, row = self.equipment, self.rows[step - 1], self.rows[step]
        on_course_kw = at_most_kw = 0.0
        for store, level_kwh, set_kw in zip(equipment.stores, condition.level_kwh, instruction.store_kw, strict=True):
            efficiency, rated_kw = store.dischargers[0].efficiency, sum(way.total_kw for way in store.dischargers)
            start_kwh = max(row[start_level_column(store.spec)] * store.kwh_per_unit, store.floor_kwh)
            most_kw = min(max(level_kwh - start_kwh, 0.0) * efficiency / equipment.step_h, rated_kw)
            excess_kwh = level_kwh - before[store.spec.level_column] * store.kwh_per_unit
            on_course_kw += min(max(max(set_kw, 0.0) + excess_kwh * efficiency / _CATCH_UP_H, 0.0), most_kw)
            at_most_kw += most_kw
        return on_course_kw, at_most_kw


def _as_published(equipment: Equipment, row: dict[str, Any]) -> Instruction:
    site = equipment.site
    spills = any(row[f"{plant.name}_limit_kw"] < plant.max_kw for plant in site.renewables)
    balancing = tuple(number for number, store in enumerate(equipment.stores) if store.name == row["balancing"])
    return Instruction(
        running=tuple(bool(row[f"{unit.name}_on"]) for unit in site.diesel),
        connected=tuple(bool(row[f"{consumer.name}_connected"]) for consumer in site.sheddable),
        consumer_kw=tuple(row[f"{consumer.name}_kw"] for consumer in site.energy_consumers),
        engines_kw=sum(row[f"{unit.name}_kw"] for unit in site.diesel),
        balancing=balancing,
        store_kw=tuple(row[f"{store.name}_kw"] for store in equipment.stores),
        resting=tuple(  # where the plan itself spills rather than start a machine
            number
            for number, store in enumerate(equipment.stores)
            if spills and store.chargers[0].machine and number not in balancing and not row[f"{store.name}_kw"]
        ),
    )
