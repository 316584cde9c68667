"""Everything that defines a day's optimisation."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.options import SolveOptions
from mgmodel.plant.availability import INSTANT_H, Availability
from mgmodel.plant.limits import EngineLimits, Limits
from mgmodel.plant.renewable_power import available_kw
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.scenarios import Scenarios

# `<unit>_on` and `<consumer>_connected`, 0 or 1 in each step. One row holds for all scenarios, or each has its own.
Orders = dict[str, np.ndarray]
_BY_STEP = ("local_times", "limits", "engines")  # cached properties that no scenario changes


@dataclass(frozen=True, eq=False)
class Problem:
    """A site in a given state, the scenarios ahead of it, and how to solve them."""

    site: Site
    scenarios: Scenarios
    options: SolveOptions
    state: State
    peaks_kw: dict[str, float] = field(default_factory=dict)  # each sheddable consumer's, over all the scenarios
    # Under `demand_first`, what the search has found that the plant cannot do: see solving/safe_plan.py.
    unavoidable_kwh: np.ndarray | None = None  # unserved demand, by scenario
    targets_yield: bool = False  # firm end targets would cost demand
    held_orders: Orders | None = None  # those that are decided already; NaN where one is open
    order_prices: Orders | None = None  # an extra cost of each order being 1, by step; it may be negative
    # What it takes to serve the demand, by scenario, as the search has found. None allows nothing.
    unavoidable_quiet_h: np.ndarray | None = None  # of engines running in their quiet hours
    unavoidable_overload_kwh: np.ndarray | None = None  # above engines' continuous ratings

    @classmethod
    def checked(
        cls, site: Site, scenarios: Scenarios, options: SolveOptions | None = None, state: State | None = None
    ) -> Self:
        """The problem from the state's time on. Refuses parts that do not belong together."""
        options, state = options or SolveOptions(), state or State()
        state.check_against(site)
        if state.time:
            scenarios = scenarios.starting_at(_step_holding(scenarios, pd.Timestamp(state.time)))
        if missing := [column for column in site.needed_columns(scenarios.series) if column not in scenarios.series]:
            raise InputError(f"the scenarios lack {', '.join(missing)}, which site {site.name} needs")
        for column, values in scenarios.series.items():
            if column != "temperature_c" and values.min() < 0:
                raise InputError(f"the scenarios' {column} falls to {values.min():g}, but it cannot be negative")
        peaks_kw = {user.name: float(scenarios.series[f"{user.name}_kw"].max()) for user in site.sheddable}
        options = replace(options, rules=options.rules or site.coordination.rules)
        problem = cls(site, scenarios, options, state, peaks_kw)
        if problem.day_steps < 1:
            raise InputError(f"the scenarios are no longer than the site's lookahead_h of {site.lookahead_h}")
        return problem

    @cached_property
    def gone_h(self) -> float:
        """How much of the first step had passed when the state was measured. The plan covers only the rest."""
        gone_h = (self.state.time - self.scenarios.times[0]).total_seconds() / 3600 if self.state.time else 0.0
        return gone_h if 0 < gone_h < self.scenarios.step_h else 0.0

    @cached_property
    def step_hours(self) -> np.ndarray:
        """The planned length of each step."""
        step_h = self.scenarios.step_h
        return np.append(step_h - self.gone_h, np.full(len(self.scenarios.times) - 1, step_h))

    @cached_property
    def elapsed_h(self) -> np.ndarray:
        """The time from the state to the start of each step."""
        return np.maximum(np.arange(len(self.scenarios.times)) * self.scenarios.step_h - self.gone_h, 0.0)

    @cached_property
    def limits(self) -> Limits:
        """What the calendar allows in each step."""
        scenarios, gone_minutes = self.scenarios, int(60 * self.gone_h + 1e-9)
        return Limits(self.site, scenarios.times, scenarios.step_minutes, self.options.demand_response, gone_minutes)

    @cached_property
    def engines(self) -> dict[str, Availability]:
        """What each engine can do from the state on, by its name."""
        return {
            unit.name: Availability.of(
                unit,
                self.state.diesel.get(unit.name),
                EngineLimits.of(unit, self.scenarios.step_h),
                outage,
                quiet,
                self.elapsed_h,
            )
            for unit, outage, quiet in zip(self.site.diesel, self.limits.outage.T, self.limits.quiet.T, strict=True)
        }

    @property
    def least_online(self) -> np.ndarray:
        """How many engines must be on in each step: as many as the site asks for, or all that are available."""
        available = sum(
            (engine.available.astype(int) for engine in self.engines.values()), np.zeros(len(self.step_hours))
        )
        return np.minimum(self.site.min_diesel_online, available)

    @cached_property
    def available_kw(self) -> dict[str, np.ndarray]:
        """What each PV plant and wind farm can give, by its name."""
        return available_kw(self.site, self.scenarios)

    @property
    def is_as_hoped(self) -> bool:
        """Whether all demand is to be served within every limit, which is the usual case."""
        loses_demand = self.unavoidable_kwh is not None and self.unavoidable_kwh.any()
        return not (loses_demand or self.targets_yield or self.limits_yield)

    @property
    def limits_yield(self) -> bool:
        """Whether an engine may run in its quiet hours or above its continuous rating, to serve the demand."""
        allowances = [self.unavoidable_quiet_h, self.unavoidable_overload_kwh]
        held = self.held_orders or {}
        allowances += [held[f"{name}_on"][engine.quiet] == 1 for name, engine in self.engines.items() if held]
        return any(allowance is not None and allowance.any() for allowance in allowances)

    def with_terms(self, **terms: Any) -> Self:
        """The problem with other orders, allowances or gaps. It shares what was worked out about the plant."""
        changed = replace(self, **terms)
        changed.__dict__.update({name: getattr(self, name) for name in (*_BY_STEP, "available_kw")})
        return changed

    def with_limits_lifted(self) -> Self:
        """The same problem, with quiet hours and continuous ratings giving way as far as the demand needs."""
        unlimited = np.full(self.scenarios.shape[0], np.inf)
        return self.with_terms(unavoidable_quiet_h=unlimited, unavoidable_overload_kwh=unlimited)

    @cached_property
    def twins(self) -> list[list[str]]:
        """The groups of engines that could swap their whole courses, and nothing would change."""
        groups: dict[tuple[object, ...], list[str]] = {}
        for unit in self.site.diesel:
            column, engine = f"{unit.name}_on", self.engines[unit.name]
            terms = [
                (table or {}).get(column, np.zeros(0)).tobytes() for table in (self.held_orders, self.order_prices)
            ]
            start = engine.was_on, engine.unchanged_h, engine.previous_kw if engine.limits.couples_steps else None
            groups.setdefault((unit.model_dump_json(exclude={"name"}), *start, *terms), []).append(unit.name)
        return [names for names in groups.values() if len(names) > 1]

    def open_quiet_steps(self, name: str) -> np.ndarray:
        """An engine's quiet steps whose order is not decided already."""
        is_open = np.isnan(self.held_orders[f"{name}_on"]) if self.held_orders else True
        return self.engines[name].quiet & is_open

    def steps_within_notice(self, notice_h: float | None) -> int:
        """How many steps begin too soon for an order with this notice to change."""
        return int((self.elapsed_h < (np.inf if notice_h is None else notice_h - INSTANT_H)).sum())

    @cached_property
    def local_times(self) -> pd.DatetimeIndex:
        """The start of each step on the site's clock."""
        return self.scenarios.times.tz_convert(self.site.timezone)

    @property
    def day_steps(self) -> int:
        """How many steps get orders. The rest are the look-ahead."""
        return len(self.scenarios.times) - round(self.site.lookahead_h / self.scenarios.step_h)

    @property
    def end_of_orders(self) -> pd.Timestamp:
        """When the last step with orders ends, on the site's clock."""
        return self.local_times[self.day_steps - 1] + pd.Timedelta(minutes=self.scenarios.step_minutes)

    @property
    def order_columns(self) -> list[str]:
        """The on/off decisions: each engine's, and then each sheddable consumer's."""
        return list(self.firm_steps)

    @cached_property
    def firm_steps(self) -> dict[str, int]:
        """For each order, how many steps are decided before the scenario is known: those within its notice."""
        notices_h = {f"{unit.name}_on": unit.notice_h for unit in self.site.diesel}
        notices_h |= {f"{consumer.name}_connected": consumer.notice_h for consumer in self.site.sheddable}
        is_certain = self.scenarios.shape[0] == 1
        return {column: self.steps_within_notice(None if is_certain else hours) for column, hours in notices_h.items()}

    def only(self, rows: list[int] | np.ndarray, scenarios: Scenarios | None = None) -> Self:
        """The same problem over some of its scenarios, or over others that stand in for them."""

        def of_rows(amounts: np.ndarray | None) -> np.ndarray | None:
            return None if amounts is None else amounts[rows]

        part = replace(
            self,
            scenarios=scenarios or self.scenarios.select(rows),
            unavoidable_kwh=of_rows(self.unavoidable_kwh),
            unavoidable_quiet_h=of_rows(self.unavoidable_quiet_h),
            unavoidable_overload_kwh=of_rows(self.unavoidable_overload_kwh),
        )
        part.__dict__.update({name: getattr(self, name) for name in _BY_STEP})
        if scenarios is None:
            part.__dict__["available_kw"] = {name: power_kw[rows] for name, power_kw in self.available_kw.items()}
        return part


def _step_holding(scenarios: Scenarios, moment: pd.Timestamp) -> pd.Timestamp:
    times, step = scenarios.times, pd.Timedelta(minutes=scenarios.step_minutes)
    if not times[0] <= moment < times[-1] + step:
        first, end = (time.tz_convert(moment.tz).isoformat() for time in (times[0], times[-1] + step))
        raise InputError(f"the state holds at {moment.isoformat()}, but the scenarios run from {first} to {end}")
    return times[times <= moment][-1]


def orders_in(orders: Orders, rows: list[int] | np.ndarray) -> Orders:
    """The orders of some scenarios."""
    return {column: values[rows] if values.ndim > 1 else values for column, values in orders.items()}
