"""A range of past days, and how a policy fares on it."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.orders import Policy
from mgmodel.control.realtime.instruction import Dispatch
from mgmodel.control.realtime.step import advanced, run_step
from mgmodel.control.timeline import Timeline, powers_of
from mgmodel.forecasting.record import Forecasts, horizon_steps, in_power
from mgmodel.site import Site
from mgmodel.site.policy import Rules
from mgmodel.site.state import State
from mgmodel.timeseries.clock import day_start

Operation = dict[int, tuple[Dispatch, list[int]]]  # for each step, its dispatch and its emergency starts


@dataclass(frozen=True, eq=False)
class Past:
    """What a backtest replays: the days, and the measurements and outside forecasts of these and earlier days."""

    days: list[date]
    measured: pd.DataFrame  # indexed by time; complete on the days
    forecasts: Forecasts = ()
    state: State = field(default_factory=State)


class Period:
    """The past on one timeline, with the same plant for every policy."""

    def __init__(self, site: Site, past: Past, rules: Rules | None = None, demand_response: bool = True) -> None:
        self.site, self.past, self.demand_response = site, past, demand_response
        self.equipment, step = Equipment(site, past.state, rules), pd.Timedelta(minutes=site.step_minutes)
        begin, end = (day_start(day, site.timezone) for day in (past.days[0], past.days[-1] + timedelta(days=1)))
        before = max((begin - past.measured.index.min()) // step, 0) + 1
        beyond = horizon_steps(site) + max(self.equipment.notice_steps, default=0) + 1
        times = pd.date_range(begin - before * step, end + beyond * step, freq=step)
        self.timeline = Timeline(site, times, demand_response)
        self.actual = in_power(site, past.measured, times)
        self.days = {day: self._steps_of(day) for day in past.days}
        self.steps = [step for steps in self.days.values() for step in steps]

        known = self.actual.copy()
        if known.iloc[:before].isna().all().any():  # the meters are read once before the very first step
            known.iloc[before - 1] = known.iloc[before - 1].fillna(known.iloc[before])
        self.measured = known
        self.powers = [powers_of(site, row) for row in self.actual.to_numpy().tolist()]
        self.last_powers = [powers_of(site, row) for row in known.ffill().shift(1).to_numpy().tolist()]

    def operate(self, policy: Policy, steps: list[int] | range, condition: Condition) -> tuple[Operation, Condition]:
        """Run these steps under a policy. It is shown a step's own powers only if something needs no notice."""
        equipment, operation = self.equipment, {}
        for step in steps:
            terms, powers = self.timeline.terms[step], self.powers[step]
            instruction = policy.instruct(step, condition, powers if policy.follows_present else None)
            operation[step] = run_step(equipment, condition, terms, instruction, powers)
            condition = advanced(equipment, condition, terms, operation[step][0])
        return operation, condition

    def quick_cost(self, policy: Policy) -> float:
        """A policy's cost over all days by the controller's own reckoning, which is enough to rank settings."""
        equipment, start = self.equipment, Condition.of(self.equipment, self.past.state)
        operation, end = self.operate(policy, self.steps, start)
        shortfall_prices = np.array([consumer.shortfall_cost_per_kwh for consumer in self.site.energy_consumers])
        cost = np.dot(equipment.plain_values, np.subtract(start.level_kwh, end.level_kwh))
        cost += len(self.days) * shortfall_prices @ [consumer.energy_kwh for consumer in self.site.energy_consumers]
        served_kw = np.sum([dispatch.consumer_kw for dispatch, _ in operation.values()], axis=0)
        cost -= equipment.step_h * shortfall_prices @ served_kw
        for dispatch, emergencies in operation.values():
            cost += dispatch.cost + sum(equipment.engines[number].premium for number in emergencies)
        return float(cost)

    def _steps_of(self, day: date) -> range:
        edges = [day_start(day + timedelta(days=later), self.site.timezone) for later in (0, 1)]
        return range(*self.timeline.times.searchsorted(edges))
