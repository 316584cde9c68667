"""The plant's own controller, left alone with a table of set-points."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment, Running
from mgmodel.control.orders import Policy
from mgmodel.control.realtime.commitment import allowed_running, forced_states
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.timeline import Powers, Timeline
from mgmodel.control.values.fleets import FREE
from mgmodel.errors import InputError
from mgmodel.simulation.cover import Cover
from mgmodel.simulation.published import PlannedStep, planned_steps

_CATCH_UP_H = 6.0  # a store that is above the level aimed at gives the excess within this time, or sooner if small
_LOAD_MARGIN, _RENEWABLE_MARGIN = 0.05, 0.1  # the shares by which a step may be worse than expected
_STAYS_H = 3.0  # the time in which an unplanned start must pay
_ON_COURSE_KWH = 1e-3


class Follower(Policy):
    """Obeys the set-points. They are only an outlook for an engine that can start within a step.

    Such engines are ordered for the last measured net load, plus the change that the plan expects. The stores take up
    the difference from the plan down to their start level, and give more while they are above the level aimed at.
    After an emergency start, any engine stays on for as long as it is needed.
    """

    def __init__(
        self, equipment: Equipment, timeline: Timeline, setpoints: pd.DataFrame, last: list[Powers], *, fresh: bool
    ) -> None:
        """`last[n]` is the latest measurement before step n. The first row of `fresh` set-points already knows it."""
        super().__init__(equipment, timeline)
        self.last, self.fresh, self.longest_notice = last, fresh, min(self.longest_notice, 1)
        self.plan = planned_steps(equipment, timeline, setpoints)
        units = equipment.site.diesel
        self.is_quick = [unit.notice_h is not None and equipment.notice_steps[at] <= 1 for at, unit in enumerate(units)]

    def look_ahead(self, step: int, condition: Condition, steps: int) -> list[Instruction]:
        """The step's instruction, given the last measurement."""
        return [self._instruction(step, condition, self.last[step], known=False)]

    def on_the_present(self, step: int, condition: Condition, present: Powers) -> Instruction:
        """The step's instruction, given its own powers."""
        return self._instruction(step, condition, present, known=True)

    def _instruction(self, step: int, condition: Condition, powers: Powers, *, known: bool) -> Instruction:
        if step not in self.plan:
            raise InputError(f"the set-points have no row for {self.timeline.times[step].isoformat()}")
        planned = self.plan[step].instruction
        if self.fresh and step - 1 not in self.plan:
            return planned
        running = self._running(step, condition, powers, known=known)
        excess_kwh = np.subtract(condition.level_kwh, self.plan[step].begin_kwh)
        is_behind = (excess_kwh < -_ON_COURSE_KWH).any()
        if running == planned.running and not is_behind:
            return planned
        charges_kw: tuple[float, ...] = ()
        if is_behind and self.equipment.rules == "free":  # running engines make up what the stores lack
            charges_kw = tuple(np.minimum(planned.store_kw + excess_kwh / self.equipment.step_h, 0.0).tolist())
        return replace(planned, running=running, store_kw=charges_kw, balancing=())

    def _running(self, step: int, condition: Condition, powers: Powers, *, known: bool) -> Running:
        """The cheapest engines that leave the stores their part and hold the reserve, or else the largest."""
        equipment, row = self.equipment, self.plan[step]
        planned, margin_kw = row.instruction, 0.0
        net_kw = powers.net_kw + sum(planned.consumer_kw) - row.shed_kw(powers)
        net_kw -= min(self.timeline.curtailable_share[step] * powers.demand_kw, row.curtailed_kw)
        if not known:
            net_kw += row.net_kw(powers) - self.plan.get(step - 1, row).net_kw(powers)
            margin_kw = _LOAD_MARGIN * powers.load_kw + _RENEWABLE_MARGIN * sum(powers.available_kw)
        cover = Cover(equipment, condition, powers)
        on_course_kw, at_most_kw = self._store_powers_kw(row, condition, cover)
        stores_kw = min(max(net_kw - equipment.fleet(planned.running).max_kw, on_course_kw), at_most_kw)
        if self._may_wait(powers):
            stores_kw = at_most_kw

        def rank(running: Running) -> tuple[bool, float]:
            fleet = equipment.fleet(running)
            is_short = fleet.max_kw + stores_kw < net_kw - 1e-6
            if is_short or not cover.suffices(fleet.members, net_kw + margin_kw, at_most_kw):
                return True, -fleet.max_kw
            unplanned = [at for at in fleet.members if not (condition.running[at] or planned.running[at])]
            starts = sum(equipment.engines[at].start_cost(condition.held_h[at]) for at in unplanned)
            return False, starts + _STAYS_H * float(np.interp(net_kw - stores_kw, fleet.knots_kw, fleet.costs_per_h))

        return min(self._choices(step, condition), key=rank)

    def _may_wait(self, powers: Powers) -> bool:
        """Whether a planned start can wait until the stores run low, so that no fuel is stored ahead of a surplus.

        It can if the engines start by themselves, may refill the stores, and could carry the plan's peak alone.
        """
        units = self.equipment.site.diesel
        if self.equipment.rules != "free" or any(unit.notice_h != 0 or unit.outages for unit in units):
            return False
        peak_kw = max(row.net_kw(powers) for row in self.plan.values())
        return sum(unit.max_kw for unit in units) >= peak_kw + _LOAD_MARGIN * powers.load_kw

    def _choices(self, step: int, condition: Condition) -> list[Running]:
        """The planned engines and the running ones, each also with one free engine switched, or several by merit."""
        forced, fixed = forced_states(self.equipment, condition, self.timeline.terms[step]), self.fixed[step].tolist()
        planned = self.plan[step].instruction.running
        before = self.plan[step - 1].instruction.running if step - 1 in self.plan else condition.running
        free = [
            at
            for at in self.equipment.merit
            if (forced[at] is None and fixed[at] == FREE)
            and (self.is_quick[at] or (condition.running[at] and not (planned[at] or before[at])))
        ]
        bound = {at for at, on in enumerate(planned) if at not in free and (on if fixed[at] == FREE else fixed[at])}
        choices = []
        for start in (planned, condition.running):
            on, off = ([at for at in free if start[at] == state] for state in (True, False))
            choices += [set(on), *(set(on) ^ {at} for at in free)]
            choices += [{*on, *off[:count]} for count in range(2, len(off) + 1)]
            choices += [set(on[:count]) for count in range(len(on) - 1)]
        wishes = [tuple(at in bound or at in members for at in range(len(planned))) for members in choices]
        return [allowed_running(self.equipment, condition, forced, wish) for wish in wishes]

    def _store_powers_kw(self, row: PlannedStep, condition: Condition, cover: Cover) -> tuple[float, float]:
        """What the stores can give and still reach the level aimed at, and what before they reach the start level."""
        on_course_kw, at_most_kw, step_h = 0.0, 0.0, self.equipment.step_h
        for number, store in enumerate(self.equipment.stores):
            level_kwh, efficiency = condition.level_kwh[number], store.dischargers[0].efficiency
            rated_kw = cover.rated_kw[number]
            most_kw = min(max(level_kwh - row.start_engine_kwh[number], 0.0) * efficiency / step_h, rated_kw)
            if most_kw > 0:
                catch_up_h = min(_CATCH_UP_H, (store.ceiling_kwh - store.floor_kwh) / rated_kw + step_h)
                extra_kw = (level_kwh - row.begin_kwh[number]) * efficiency / catch_up_h
                on_course_kw += min(max(max(row.instruction.store_kw[number], 0.0) + extra_kw, 0.0), most_kw)
                at_most_kw += most_kw
        return on_course_kw, at_most_kw
