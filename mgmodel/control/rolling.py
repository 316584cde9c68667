"""The replanning loop: learn, look two days ahead, and choose each step from the measured state."""

from dataclasses import dataclass

import numpy as np

from mgmodel.control.choice import Chooser, Prospect
from mgmodel.control.condition import Condition
from mgmodel.control.contracts import consumer_schedule, shedding_prices
from mgmodel.control.equipment import Equipment
from mgmodel.control.learning import Learned, learn, load_and_net_kw
from mgmodel.control.orders import Policy
from mgmodel.control.realtime.instruction import Dispatch, Instruction
from mgmodel.control.realtime.step import advanced, run_step
from mgmodel.control.timeline import Powers, Timeline, powers_of
from mgmodel.control.values.backward import CostToGo
from mgmodel.forecasting.errors import PROBABILITIES
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.forecasting.record import remembered_days

_RELEARN_DAYS = 7  # and sooner while the history is short
_REVALUE_H = 4


@dataclass(frozen=True, eq=False)
class Stretch:
    """A step of the expected course."""

    before: Condition
    powers: Powers
    instruction: Instruction
    dispatch: Dispatch
    future: CostToGo


class Rolling(Policy):
    """Decides each step anew. One that is kept over many steps relearns weekly, and revalues every few hours."""

    def __init__(self, equipment: Equipment, timeline: Timeline, forecaster: Forecaster) -> None:
        super().__init__(equipment, timeline)
        self.forecaster, self.chooser = forecaster, Chooser(equipment)
        self._learned: Learned | None = None
        self._relearn_at = self._revalue_at = self._valued_from = 0
        self._costs: list[np.ndarray] = []
        self._path_kw = np.empty(0)

    def look_ahead(self, step: int, condition: Condition, steps: int) -> list[Instruction]:
        """The instructions of the expected course."""
        if steps > 1:
            return [stretch.instruction for stretch in self.course(step, condition, steps)]
        self.refresh(step, condition)
        path_kw = self._path_kw[step - self._valued_from :].copy()
        path_kw[0] = self.forecaster.path(step, 1)[0]
        return [self._choose(step, condition, path_kw, known=False)]

    def on_the_present(self, step: int, condition: Condition, present: Powers) -> Instruction:
        """The best instruction for a step that holds no more surprise."""
        self.refresh(step, condition)
        path_kw = self._path_kw[step - self._valued_from :].copy()
        path_kw[0] = _row(present)
        return self._choose(step, condition, path_kw, known=True)

    def course(self, step: int, condition: Condition, steps: int) -> list[Stretch]:
        """What happens if the forecast comes true, though each step is still ordered as if it might not."""
        self.refresh(step, condition)
        equipment = self.equipment
        path_kw = self.forecaster.path(step, self.forecaster.leads)
        course = []
        for lead in range(min(steps, len(path_kw))):
            terms, powers = self.timeline.terms[step + lead], powers_of(equipment.site, path_kw[lead].tolist())
            known = not self.longest_notice
            instruction = self._choose(step + lead, condition, path_kw[lead:], known=known)
            dispatch, _ = run_step(equipment, condition, terms, instruction, powers)
            course.append(Stretch(condition, powers, instruction, dispatch, self.future(step + lead)))
            condition = advanced(equipment, condition, terms, dispatch)
        return course

    def future(self, step: int) -> CostToGo:
        """The cost to go after a step, as last worked out."""
        assert self._learned is not None
        recursion, lead = self._learned.recursion, step - self._valued_from
        while lead >= len(self._costs):  # under a long notice, the same time a day earlier stands in
            lead -= self.forecaster.per_day
        costs = self._learned.hedged(step, self._costs[lead])
        return CostToGo(costs, recursion.running, recursion.grid, recursion.net_kw)

    def _choose(self, step: int, condition: Condition, path_kw: np.ndarray, *, known: bool) -> Instruction:
        assert self._learned is not None
        equipment, timeline = self.equipment, self.timeline
        today_kw = path_kw[: timeline.day_end[step] - step]
        load_kw, net_kw = load_and_net_kw(equipment, today_kw)
        prospect = Prospect(
            expected=powers_of(equipment.site, path_kw[0].tolist()),
            errors_kw=np.zeros(1)
            if known
            else self._learned.errors.around(timeline.hour[step], load_kw[0] - net_kw[0]),
            probabilities=np.ones(1) if known else PROBABILITIES,
            consumer_kw=consumer_schedule(equipment, timeline, step, condition, net_kw)[0],
            shedding_prices=shedding_prices(equipment, timeline, step, condition, today_kw, net_kw),
        )
        return self.chooser.choose(condition, timeline.terms[step], self.fixed[step], prospect, self.future(step))

    def refresh(self, step: int, condition: Condition) -> Learned:
        """Relearn and revalue, if it is time to."""
        equipment, timeline, forecaster = self.equipment, self.timeline, self.forecaster
        if self._learned is None or step >= self._relearn_at:
            errors, days = forecaster.learn(step), int(np.clip(forecaster.history_days(step) // 4, 1, _RELEARN_DAYS))
            past_kw = forecaster.history(step, remembered_days(equipment.site))
            seen_kw = np.vstack([past_kw, forecaster.path(step, forecaster.leads)])
            fixed = self._engine_orders(step, days * forecaster.per_day + forecaster.leads)
            self._learned = learn(equipment, timeline, step, errors, forecaster.climate(step, errors), seen_kw, fixed)
            self._relearn_at, self._revalue_at = step + days * forecaster.per_day, step
        if step >= self._revalue_at:
            self._path_kw, recursion = forecaster.path(step, forecaster.leads), self._learned.recursion
            load_kw, net_kw = load_and_net_kw(equipment, self._path_kw)
            consumers_kw = consumer_schedule(equipment, timeline, step, condition, net_kw).sum(axis=1)
            hours, fixed = timeline.hour[step : step + len(net_kw)], self._engine_orders(step, len(net_kw))
            chances = recursion.transitions(self._learned.errors, net_kw + consumers_kw, load_kw + consumers_kw, hours)
            since_kw = forecaster.measured[self._learned.step : step] @ forecaster.signs
            costs = [self._learned.beyond(np.append(since_kw, net_kw))]
            for lead in range(len(net_kw) - 1, 0, -1):
                costs.append(recursion.back(costs[-1], chances[lead - 1], fixed[lead]))
            self._costs, self._valued_from = costs[::-1], step
            self._revalue_at = min(step + round(_REVALUE_H / equipment.step_h), forecaster.next_issue(step))
        return self._learned

    def _engine_orders(self, step: int, steps: int) -> np.ndarray:
        """What is already settled for each engine in the coming steps, by an order or an outage."""
        coming = slice(step, step + steps)
        return np.where(self.timeline.out[coming], 0, self.fixed[coming, : len(self.equipment.engines)])


def _row(powers: Powers) -> list[float]:
    return [powers.demand_kw, *powers.sheddable_kw, *powers.available_kw]
