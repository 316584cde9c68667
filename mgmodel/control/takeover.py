"""The MILP takes over a course that is in trouble. It knows every limit exactly, but takes the forecast as certain."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from mgmodel.checks import Violation, verify
from mgmodel.control.as_plan import plan_of_course, problem_of_course
from mgmodel.control.course import Course
from mgmodel.control.orders import Orders
from mgmodel.control.rule.engines import FREE
from mgmodel.control.rule.equipment import Equipment
from mgmodel.errors import SolveError
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plant.contract_days import energy_due_kwh
from mgmodel.plant.stored_value import with_ends
from mgmodel.problem import Problem
from mgmodel.site.store_end import End
from mgmodel.solving.solve import build_milps, solve_milps

TIME_LIMIT_S = 5.0
# A miss that costs less than this share of the course is left: the MILP's own gap is ten times as wide.
_NEGLIGIBLE_SHARE = 5e-4


class Checked(NamedTuple):
    """A course with its plan, and with all that is wrong with it."""

    course: Course
    plan: Plan
    violations: list[Violation]
    unserved_kwh: float
    overload_kwh: float  # above engines' continuous ratings
    missed_cost: float  # of missing reserve, and of energy that consumers would pay for and do not get

    @classmethod
    def of(cls, equipment: Equipment, course: Course) -> Self:
        """Check and price a course."""
        plan = plan_of_course(equipment, course)
        hours, parts = problem_of(plan).step_hours, plan.summary["cost_parts"]
        excesses_kw = [course.results[f"{own.unit.name}_kw"][0] - own.limits.planned_kw for own in equipment.engines]
        overload_kwh = sum(float(np.maximum(excess_kw, 0) @ hours) for excess_kw in excesses_kw)
        prices = np.where(equipment.shortfall_prices > equipment.cheapest_extra_per_kwh, equipment.shortfall_prices, 0)
        missed_cost = parts.get("reserve_shortfall", 0.0) + parts.get("frequency_shortfall", 0.0)
        missed_cost += float(prices @ shortfalls_kwh(plan))
        return cls(course, plan, verify(plan), float(plan.values("unserved_kw")[0] @ hours), overload_kwh, missed_cost)

    @property
    def is_in_trouble(self) -> bool:
        """Whether it fails its check, or misses anything that the MILP might have."""
        is_short = max(self.unserved_kwh, self.overload_kwh) > NEGLIGIBLE_KWH
        return bool(self.violations) or is_short or self.missed_cost > self._negligible_cost

    def is_better_than(self, other: Self) -> bool:
        """The check comes first, then the demand, then the engines' ratings, and then reserve and contracts."""
        if self.violations or other.violations:
            return not self.violations
        for saved_kwh in (other.unserved_kwh - self.unserved_kwh, other.overload_kwh - self.overload_kwh):
            if abs(saved_kwh) > NEGLIGIBLE_KWH:
                return saved_kwh > 0
        return self.missed_cost < other.missed_cost - self._negligible_cost

    @property
    def _negligible_cost(self) -> float:
        return _NEGLIGIBLE_SHARE * max(self.plan.summary["cost_parts"].get("diesel", 0.0), 1.0)


def shortfalls_kwh(plan: Plan) -> np.ndarray:
    """What each energy consumer is due over the plan, and does not get."""
    problem = problem_of(plan)
    return np.array(
        [
            sum(energy_due_kwh(consumer, plan.state, problem.local_times, plan.scenarios.step_minutes))
            - plan.values(f"{consumer.name}_kw")[0] @ problem.step_hours
            for consumer in plan.site.energy_consumers
        ]
    )


def taken_over(orders: Orders, first: int, quick: Checked) -> Checked:
    """The MILP's course where it is better, and else the quick one."""
    equipment, problem = orders.equipment, _problem(orders, first, quick.course)
    with suppress(SolveError):  # the quick course then stands, and the notes say what it lacks
        solved = solve_milps(problem, build_milps(problem))
        course = replace(
            quick.course,
            results={column: solved.values(column) for column in quick.course.results},
            balancing=[None] * len(quick.course.times),
            lifts_limits=solved.summary.get("limits_yield", False),
            solver=solved.summary["solver"],
        )
        if (exact := Checked.of(equipment, course)).is_better_than(quick):
            return exact
    return quick


def _problem(orders: Orders, first: int, course: Course) -> Problem:
    """As in a daily plan whose stores have no end targets."""
    endless = problem_of_course(orders.equipment, course)
    site = with_ends(endless.site, {store.name: End() for store in endless.site.storage})
    problem = Problem.checked(
        site, endless.scenarios, replace(endless.options, time_limit_s=TIME_LIMIT_S), course.state
    )
    return replace(problem, order_prices=_order_prices(orders, first, course))


def _order_prices(orders: Orders, first: int, course: Course) -> dict[str, np.ndarray]:
    """Prices that keep the standing orders but for a shortage, and keep the engines that the course orders now.

    The course may run an engine against the forecast's error, of which the MILP knows nothing.
    """
    equipment, steps = orders.equipment, len(course.times)
    site, prices = equipment.site, {}
    for number, (column, standing) in enumerate(zip(orders.columns, orders.table[first:][:steps].T, strict=True)):
        if number < orders.engines:
            engine = equipment.engines[number]
            price = engine.premium + engine.start_cost(np.inf) + 2 * site.step_h * engine.costs_per_h[-1]
            is_due = np.arange(steps) < max(equipment.notice_steps[number], 1)
            standing = np.where((standing == FREE) & is_due & (course.results[column][0] == 1), 1, standing)
        else:
            demand_kw = course.path_kw[:, 1 + number - orders.engines]
            price = site.step_h * site.last_resort.unserved_per_kwh / 10 * demand_kw
        prices[column] = np.select([standing == 0, standing == 1], [price, -price], 0.0)
    return prices
