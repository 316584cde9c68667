"""A replan: set-points up to the end of tomorrow, from a state that was measured at any moment."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from mgmodel.control.as_plan import setpoints_of_course
from mgmodel.control.notes import on_shortages, on_unused_keys
from mgmodel.control.obedience import Obedience
from mgmodel.control.reason import next_change
from mgmodel.control.replanner import Replanner
from mgmodel.control.values.learning import Learned
from mgmodel.errors import InputError
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.forecasting.record import Forecasts
from mgmodel.plan.end_state import state_at
from mgmodel.plan.plan import Plan, problem_of, with_notes
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.site import Site
from mgmodel.site.state import State


@dataclass(frozen=True, eq=False)
class Memory:
    """What a replan hands on to the next one."""

    site: Site | None = None
    forecaster: Forecaster | None = None
    learned: Learned | None = None
    made_at: pd.Timestamp | None = None
    awaited: dict[str, pd.Timestamp] = field(default_factory=dict)  # engines that were ordered, and have not started


@dataclass(frozen=True, eq=False)
class Replan:
    """What to do from now on. `plan` is the one course that the set-points describe, and it has passed the check.

    Attributes:
        plan: That course, as a plan of one scenario.
        setpoints: A row for each step from the one under way, as in `Plan.setpoints`. Powers are in kW.
        reason: One sentence on the next start or stop.
        notes: Sentences on what had to be assumed, and on what could not be had.
    """

    plan: Plan
    setpoints: pd.DataFrame
    reason: str
    notes: list[str]
    _memory: Memory = field(default=Memory(), repr=False)

    @property
    def valid_until(self) -> pd.Timestamp:
        """The end of the last step. The set-points hold until then, unless a later replan replaces them."""
        return self.plan.valid_until

    def state_at(self, moment: pd.Timestamp) -> State:
        """The state that the course leads to at a moment within it."""
        moment, begin = pd.Timestamp(moment), self.plan.scenarios.times[0]
        if not begin <= moment <= self.valid_until:
            raise InputError(f"{moment.isoformat()} is outside the replan, which begins at {begin.isoformat()}")
        return state_at(problem_of(self.plan), self.plan.values, moment)


def replan(
    site: Site,
    state: State,
    measurements: pd.DataFrame,
    *,
    forecasts: Forecasts | pd.DataFrame = (),
    day_plan: Plan | Sequence[Plan] | None = None,
    previous: Replan | pd.DataFrame | None = None,
) -> Replan:
    """Decide from `state`, at its `time`, using only the measurements and forecasts that were known by then.

    Args:
        site: The plant and its contracts.
        state: What was measured, with its `time`. That may lie within a step.
        measurements: The site's series in kW, or its weather, indexed by the start of each interval. Gaps are allowed.
        forecasts: A table of the same kind, or pairs of the moment from which a forecast could be used and its table.
        day_plan: One or more daily plans. They fix the orders of assets without a `notice_h`.
        previous: The last replan, or its set-points. It fixes the orders whose notice has passed. A replan also hands
            on what it has learned, which saves most of the time.

    Returns:
        Set-points from the step under way to the end of tomorrow, which have passed `verify`.

    Raises:
        InputError: The state has no time or does not fit the site, or a series is neither measured nor forecast.
        VerificationError: The course fails its check, and so does the MILP's.

    Example:
        >>> import mgmodel
        >>> engine = {"name": "engine", "max_kw": 100, "running_cost": {"per_h": 5, "per_kwh": 0.3}, "notice_h": 1}
        >>> rock = mgmodel.Site(name="rock", timezone="UTC", diesel=[engine])
        >>> metered = pd.DataFrame({"demand_kw": 60}, pd.date_range(end="2026-06-15 13:30Z", periods=48, freq="30min"))
        >>> result = mgmodel.replan(rock, mgmodel.State(time="2026-06-15T14:07:00Z"), metered)
        >>> float(result.setpoints["engine_kw"][0])
        60.0
    """
    started = time.monotonic()
    state.check_against(site)
    memory = previous._memory if isinstance(previous, Replan) else Memory()
    earlier = memory if memory.site == site else Memory()
    forecaster = Forecaster.from_readings(site, state, measurements, forecasts, earlier.forecaster)
    demand_kw = forecaster.path(forecaster.step, forecaster.per_day)[:, 0]
    check_demand_size(site, demand_kw, "the measurements and forecasts")

    replanner = Replanner(site, forecaster, origin=forecaster.step, state=state, learned=earlier.learned)
    orders, obedience = replanner.orders, Obedience(replanner.orders, state)
    notes = orders.keep_daily([day_plan] if isinstance(day_plan, Plan) else day_plan or [])
    if previous is not None:
        last_setpoints = previous.setpoints if isinstance(previous, Replan) else previous
        orders.keep_due(last_setpoints, pd.Timestamp(state.time))
        obedience.compare(last_setpoints, memory.made_at, memory.awaited)

    decided = replanner.decide(0, state)
    if obedience.cover(decided.course):
        decided = replanner.decide(0, state)
    return Replan(
        with_notes(decided.plan, solve_s=round(time.monotonic() - started, 3)),
        pd.DataFrame(setpoints_of_course(replanner.equipment, decided.course)),
        next_change(orders, decided.course, obedience.awaited),
        [*on_shortages(decided.plan), *obedience.notes, *notes, *forecaster.notes, *on_unused_keys(site)],
        Memory(site, forecaster, replanner.learned, obedience.now, obedience.awaited),
    )
