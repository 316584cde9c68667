"""A range of past days, and how the simulated plant fares on it under a policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import ceil
from typing import Any

import pandas as pd

from mgmodel.forecasting.record import Forecasts, horizon_steps, in_power
from mgmodel.plan.figures import totals
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plant.diesel_costs import litres_per_h
from mgmodel.plant.stores import stores_of
from mgmodel.simulation.plant.controller import Calendar, Plant
from mgmodel.simulation.plant.operation import plant_minutes
from mgmodel.simulation.plant.record import checked, cost_parts, plan_of_log
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.site import Site
from mgmodel.site.policy import Rules
from mgmodel.site.state import State
from mgmodel.timeseries.clock import day_start

Row = Mapping[str, Any]  # of set-points
_QUARTER_HOUR = 15
_TOTALS = ("diesel_kwh", "renewable_kwh", "fuel_l", "co2_kg", "unserved_kwh", "curtailed_kwh", "diesel_starts")


class Policy(ABC):
    """A way of running the plant. All that it can do is to give rows of set-points."""

    is_in_controller = False  # if so, it is asked in each of the plant's steps, and sees that step's powers

    @abstractmethod
    def setpoints(self, step: int, plant: Plant, present_kw: Sequence[float] | None) -> Row:
        """The row for a step of `Period.times`. `present_kw` has the site's `power_columns`."""


@dataclass(frozen=True, eq=False)
class Past:
    """What a backtest replays: the days, and the measurements and outside forecasts of these and earlier days."""

    days: list[date]
    measured: pd.DataFrame  # indexed by time; complete on the days
    forecasts: Forecasts = ()
    state: State = field(default_factory=State)
    detail: pd.DataFrame | None = None  # the days' series again, where they were measured at a finer step
    log: PlantLog | None = None  # what the plant did on the days


@dataclass(frozen=True, eq=False)
class DayOutcome:
    """A day under one policy."""

    figures: dict[str, Any]
    dispatch: pd.DataFrame
    end: State


class Period:
    """The past on the site's steps, for the policies, and on the data's steps, for the plant."""

    def __init__(
        self,
        site: Site,
        past: Past,
        rules: Rules | None = None,
        demand_response: bool = True,
        *,
        by_levels: bool = False,
    ) -> None:
        """An engine that runs `by_levels` does not wait for the hour, so coarse data are then held over quarters."""
        self.site, self.past, self.demand_response = site, past, demand_response
        self.rules, step = rules or site.coordination.rules, pd.Timedelta(minutes=site.step_minutes)
        begin, end = (day_start(day, site.timezone) for day in (past.days[0], past.days[-1] + timedelta(days=1)))
        self.on_trial: Callable[[], None] = lambda: None  # is told of each call of `cost`
        self.first_step = first = max((begin - past.measured.index.min()) // step, 0) + 1
        beyond = horizon_steps(site) + max(notice_steps(site), default=0) + 1
        self.times = pd.date_range(begin - first * step, end + beyond * step, freq=step)
        self.days = {day: self._steps_of(day) for day in past.days}
        self.end_step = self.days[past.days[-1]].stop
        self.actual = in_power(site, past.measured, self.times)

        detail = past.measured if past.detail is None else past.detail
        data_minutes = plant_minutes(site, detail.index)
        minutes = _QUARTER_HOUR if by_levels and data_minutes % _QUARTER_HOUR == 0 else data_minutes
        self.parts = site.step_minutes // minutes  # the plant's steps in one of the site's
        plant_times = pd.date_range(begin, self.times[-1], freq=f"{minutes}min")
        self.calendar = Calendar(site, plant_times, minutes, demand_response)
        self.plant_kw = self.actual.iloc[first : self.end_step]
        if data_minutes < site.step_minutes:
            self._take_in(detail, data_minutes)
        self.plant_kw = _held(self.plant_kw, data_minutes, minutes)
        self._plant_rows = self.plant_kw.to_numpy().tolist()

        self.measured = self.actual.copy()
        if self.measured.iloc[:first].isna().all().any():  # the meters are read once before the very first step
            self.measured.iloc[first - 1] = self.measured.iloc[first - 1].fillna(self.measured.iloc[first])
        self.last_kw = self.measured.ffill().shift(1).to_numpy().tolist()  # the latest measurement before each step

    def plant_step(self, step: int) -> int:
        """The first step of the plant's calendar within a step of the site."""
        return (step - self.first_step) * self.parts

    def outcomes(self, name: str, policy: Policy, on_day: Callable[[int], None] = lambda _: None) -> list[DayOutcome]:
        """Each day under a policy, checked and priced. `on_day` is told how many days are done."""
        days: list[DayOutcome] = []
        for day, (plan, end) in zip(self.days, self._run(policy, list(self.days.values())), strict=True):
            days.append(day_outcome(day, name, checked(plan), end))
            on_day(len(days))
        return days

    def cost(self, policy: Policy, days: Sequence[date] | None = None) -> float:
        """The cost of a policy on these days, or on all. It is the sum of its `outcomes`, but found much sooner."""
        stretches: list[range] = []
        for steps in map(self.days.__getitem__, days or self.days):
            start = stretches.pop().start if stretches and stretches[-1].stop == steps.start else steps.start
            stretches.append(range(start, steps.stop))
        self.on_trial()
        return sum(sum(cost_parts(plan).values()) for plan, _ in self._run(policy, stretches))

    def _run(self, policy: Policy, stretches: list[range]) -> Iterator[tuple[Plan, State]]:
        """The plan of each stretch of steps as the plant ran it, and the state after it."""
        state, rows_kw = self.past.state, self._plant_rows
        plant = Plant(self.site, state, self.calendar, self.rules)
        for steps in stretches:
            log, first, end = [], self.plant_step(steps.start), self.plant_step(steps.stop)
            for at in range(first, end):
                step, part = divmod(at, self.parts)
                if policy.is_in_controller:
                    plant.receive(policy.setpoints(self.first_step + step, plant, rows_kw[at]))
                elif part == 0:
                    plant.receive(policy.setpoints(self.first_step + step, plant, None))
                log.append(plant.step(at, rows_kw[at]))
            yield plan_of_log(plant, state, self.plant_kw.iloc[first:end], log), (state := plant.state())

    def _take_in(self, detail: pd.DataFrame, minutes: int) -> None:
        """Give the plant the finer powers, and the policies their means. A step's own mean fills a gap in them."""
        means = _held(self.plant_kw, self.site.step_minutes, minutes)
        fine_site = self.site.model_copy(update={"step_minutes": minutes})
        self.plant_kw = in_power(fine_site, detail, pd.DatetimeIndex(means.index)).fillna(means)
        by_step = self.plant_kw.to_numpy().reshape(self.end_step - self.first_step, -1, len(means.columns))
        self.actual.iloc[self.first_step : self.end_step] = by_step.mean(axis=1)

    def _steps_of(self, day: date) -> range:
        edges = [day_start(day + timedelta(days=later), self.site.timezone) for later in (0, 1)]
        return range(*self.times.searchsorted(edges))


def _held(table: pd.DataFrame, minutes: int, new_minutes: int) -> pd.DataFrame:
    """Each row, repeated over shorter steps."""
    values = table.to_numpy().repeat(minutes // new_minutes, axis=0)
    return pd.DataFrame(
        values, pd.date_range(table.index[0], periods=len(values), freq=f"{new_minutes}min"), table.columns
    )


def notice_steps(site: Site) -> list[int]:
    """Each engine's notice, and then each sheddable consumer's. One that has none set is given one step's."""
    notices_h = [unit.notice_h for unit in site.diesel] + [consumer.notice_h for consumer in site.sheddable]
    return [1 if hours is None else ceil(hours / site.step_h - 1e-9) for hours in notices_h]


def day_outcome(day: date, policy: str, plan: Plan, end: State) -> DayOutcome:
    """A day's figures. Its cost includes the premiums of emergency starts, and the energy drawn from stores."""
    parts, table = cost_parts(plan), plan.dispatch.drop(columns="scenario")
    values = table.drop(columns="time")
    amounts = totals(problem_of(plan), dict(zip(values, values.to_numpy(dtype=float).T[:, None], strict=True)))
    site, step_h, engine_h, fuel_cost = plan.site, plan.scenarios.step_h, 0.0, 0.0
    for unit in site.diesel:
        running_kw = plan.values(f"{unit.name}_kw")[plan.values(f"{unit.name}_on") == 1]
        engine_h += step_h * len(running_kw)
        fuel_cost += step_h * litres_per_h(unit, running_kw).sum() * (unit.fuel.price_per_l if unit.fuel else 0.0)
    stored_kwh = [sum(store.start_kwh for store in stores_of(site, state)) for state in (plan.state, end)]
    figures = {
        "day": str(day),
        "policy": policy,
        "cost": sum(parts.values()),
        "stored_value": parts.get("stored_value", 0.0),
        "reserve_shortfall": parts.get("reserve_shortfall", 0.0) + parts.get("frequency_shortfall", 0.0),
        **{name: amounts[name] for name in _TOTALS},
        "engine_h": engine_h,
        "fuel_cost": float(fuel_cost),
        "drawn_kwh": stored_kwh[0] - stored_kwh[1],
        "emergency_starts": int(table["emergency_starts"].sum()),
        "shed_h": sum(amounts["shed_h"].values()),
        "time_limited": False,
    }
    return DayOutcome(figures, table, end)
