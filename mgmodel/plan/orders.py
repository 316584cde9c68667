"""Orders as an operator reads them: ranges of time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mgmodel.plan.plan import Plan, problem_of


@dataclass(frozen=True)
class Order:
    """A range of time in which an engine runs or a consumer is disconnected."""

    asset: str
    action: Literal["run", "disconnect"]
    start: pd.Timestamp  # on the site's clock
    end: pd.Timestamp


def order_ranges(plan: Plan) -> list[Order]:
    """In order of time. In per-scenario mode they are those of the likeliest scenario."""
    problem, row = problem_of(plan), plan.scenarios.probabilities.argmax()
    step = pd.Timedelta(minutes=plan.scenarios.step_minutes)
    states: list[tuple[str, Literal["run", "disconnect"], np.ndarray]] = []
    states += [(unit.name, "run", plan.values(f"{unit.name}_on")) for unit in plan.site.diesel]
    states += [(user.name, "disconnect", 1 - plan.values(f"{user.name}_connected")) for user in plan.site.sheddable]
    orders = []
    for name, action, active in states:
        edges = np.flatnonzero(np.diff(active[row, : problem.day_steps], prepend=0, append=0)).reshape(-1, 2)
        orders += [
            Order(name, action, problem.local_times[first], problem.local_times[last - 1] + step)
            for first, last in edges
        ]
    return sorted(orders, key=lambda order: order.start)


def outlook_starts(plan: Plan) -> dict[str, pd.Timestamp]:
    """For each asset whose notice ends within the day, the start of the first step whose order may still change."""
    problem, starts = problem_of(plan), {}
    notices_h = {unit.name: unit.notice_h for unit in plan.site.diesel}
    notices_h |= {user.name: user.notice_h for user in plan.site.sheddable}
    for name, notice_h in notices_h.items():
        if (step := problem.steps_within_notice(notice_h)) < problem.day_steps:
            starts[name] = problem.local_times[step]
    return starts


def stops_at_the_start(plan: Plan) -> set[str]:
    """The engines that the plan's first step stops, and the consumers that it reconnects."""
    row, state = plan.scenarios.probabilities.argmax(), plan.state
    running = [name for name, unit in state.diesel.items() if unit.running]
    disconnected = [name for name, user in state.sheddable.items() if user.disconnected_for_h]
    return {
        *(name for name in running if not plan.values(f"{name}_on")[row, 0]),
        *(name for name in disconnected if plan.values(f"{name}_connected")[row, 0]),
    }


def clock_text(time: pd.Timestamp, *, is_end: bool = False) -> str:
    """Such as 06:30 or 24:00. An hour that the clock repeats gets its offset."""
    wall = time.tz_localize(None)
    if pd.isna(wall.tz_localize(time.tz, ambiguous="NaT")):
        return f"{time:%H:%M%z}"
    return "24:00" if is_end and wall == wall.normalize() else f"{time:%H:%M}"


def range_text(order: Order) -> str:
    """Such as 18:00–24:00."""
    return f"{clock_text(order.start)}–{clock_text(order.end, is_end=True)}"
