"""Deciding from a measured state: learn, value the forecast, choose the course, and let the MILP mend it."""

from typing import Any

import numpy as np

from mgmodel.checks import require_sound
from mgmodel.control.as_plan import first_row
from mgmodel.control.choice import Chooser
from mgmodel.control.contracts import consumer_schedule
from mgmodel.control.course import Course, quick_course
from mgmodel.control.orders import Orders
from mgmodel.control.rule.equipment import Equipment
from mgmodel.control.takeover import Checked, taken_over
from mgmodel.control.values.learning import Learned, learn
from mgmodel.control.values.value_function import ValueFunction
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.plant.limits import Limits
from mgmodel.site import Site
from mgmodel.site.policy import Rules
from mgmodel.site.state import State

_LEAST_H = 23  # the course runs on to the end of a day, so that daily contracts are seen whole
_REVALUE_H = 4  # in a backtest


class Replanner:
    """Its steps are counted from the forecaster's step `origin`, within which the `state` was measured."""

    def __init__(
        self,
        site: Site,
        forecaster: Forecaster,
        rules: Rules | None = None,
        demand_response: bool = True,
        *,
        origin: int = 0,
        state: State | None = None,
        learned: Learned | None = None,
    ) -> None:
        self.forecaster, self.origin, self.learned = forecaster, origin, learned
        self.equipment = Equipment(site, state or State(), rules, demand_response)
        times = forecaster.times[origin:]
        gone_minutes = int((state.time - times[0]).total_seconds() // 60) if state and state.time else 0
        self.limits = Limits(site, times, site.step_minutes, demand_response, gone_minutes)
        self.orders = Orders(self.equipment, self.limits)
        self.chooser = Chooser(self.orders)
        self._values: ValueFunction | None = None
        self._decide_at = self._revalue_at = 0

    def decide(self, step: int, state: State) -> Checked:
        """The course from a state to the end of the first day that is 23 hours off. It has passed the check."""
        self._revalue(step, state)
        steps = self.limits.next_day[step + round(_LEAST_H / self.equipment.step_h) - 1] - step
        checked = Checked.of(self.equipment, self._quick_course(step, state, int(steps)))
        if checked.is_in_trouble:
            checked = taken_over(self.orders, step, checked)
        require_sound(checked.violations)
        return checked

    def values(self, step: int, state: State) -> ValueFunction:
        """The value function along the forecast. What was learned earlier is used again while it holds."""
        equipment, forecaster, now = self.equipment, self.forecaster, self.origin + step
        learned, time = self.learned, self.limits.times[step]
        load_kw, net_kw = equipment.load_and_net_kw(forecaster.path(now, forecaster.leads))
        if learned is None or not learned.still_holds(time, forecaster.history_days(now), net_kw):
            learned = self.learned = learn(self.orders, step, forecaster, now)
            load_kw, net_kw = equipment.load_and_net_kw(forecaster.path(now, forecaster.leads))
        age = round((time - learned.time).total_seconds() / 3600 / equipment.step_h)
        _, since_kw = equipment.load_and_net_kw(forecaster.measured[max(now - age, 0) : now])
        since_kw = np.concatenate([np.full(age - len(since_kw), np.nan), since_kw, net_kw])
        consumers_kw = consumer_schedule(equipment, self.limits, step, state, net_kw).sum(axis=1)
        hours = forecaster.hour[now : now + len(net_kw)]
        return ValueFunction(learned, self.orders, step, net_kw + consumers_kw, load_kw + consumers_kw, hours, since_kw)

    def setpoints(self, step: int, state: State) -> dict[str, Any]:
        """For a backtest: the row that is published for a step, from the state at its start.

        To save time, it decides in full only while there is trouble, and when half a day is left of the last full
        course. In between it chooses just the steps whose orders fall due. It works out their values anew every few
        hours, and with each new forecast.
        """
        course, per_day = None, self.forecaster.per_day
        if step < self._decide_at:
            if step >= self._revalue_at:
                self._revalue(step, state)
            course = self._quick_course(step, state, min(int(self.equipment.notice_steps.max(initial=1)), per_day))
        if course is None or course.results["unserved_kw"].any():
            course = self.decide(step, state).course
            self._decide_at = step + (len(course.times) - per_day // 2 if course.solver == Course.solver else 1)
        if self.orders.columns:
            self.orders.fix(step, np.column_stack([course.results[column][0] for column in self.orders.columns]))
        return first_row(self.equipment, course)

    def _revalue(self, step: int, state: State) -> None:
        self._values = self.values(step, state)
        next_forecast = self.forecaster.next_issue(self.origin + step) - self.origin
        self._revalue_at = min(step + round(_REVALUE_H / self.equipment.step_h), next_forecast)

    def _quick_course(self, step: int, state: State, steps: int) -> Course:
        assert self._values
        path_kw = self.forecaster.path(self.origin + step, self.limits.next_day[step + steps - 1] - step)
        return quick_course(self.chooser, self._values, step, state, path_kw, steps)
