"""A replan: set-points up to the end of tomorrow, from a state that was measured at any moment."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.course import course_plan, course_setpoints, state_within
from mgmodel.control.equipment import Equipment
from mgmodel.control.reason import next_change
from mgmodel.control.rolling import Rolling
from mgmodel.control.standing_orders import keep_daily_orders, keep_due_orders
from mgmodel.control.timeline import Timeline
from mgmodel.errors import InputError
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.forecasting.record import Forecasts
from mgmodel.plan.plan import Plan
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.plant.step_start import at_step_start
from mgmodel.site import Site
from mgmodel.site.state import State

_LEAST_H = 23  # the course runs on to the end of a day, so that daily contracts are seen whole


@dataclass(frozen=True, eq=False)
class Replan:
    """What to do from now on. `plan` is the one course that the set-points describe, and it has passed the check.

    Attributes:
        plan: That course, as a plan of one scenario.
        setpoints: A row for each step from the one under way, as in `Plan.setpoints`. Powers are in kW.
        reason: One sentence on the next start or stop.
        notes: Sentences on what had to be assumed.
    """

    plan: Plan
    setpoints: pd.DataFrame
    reason: str
    notes: list[str]

    @property
    def valid_until(self) -> pd.Timestamp:
        """The end of the last step. The set-points hold until then, unless a later replan replaces them."""
        return self.plan.valid_until

    def state_at(self, moment: pd.Timestamp) -> State:
        """The state that the course leads to at a moment within it."""
        return state_within(self.plan, pd.Timestamp(moment))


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
        previous: The last replan, or its set-points. It fixes the orders whose notice has passed.

    Returns:
        Set-points from the step under way to the end of tomorrow, which have passed `verify`.

    Raises:
        InputError: The state has no time or does not fit the site, or a series is neither measured nor forecast.
        VerificationError: The course fails its check.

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
    if state.time is None:
        raise InputError("a replan needs the state's `time`")
    state.check_against(site)
    now, measured_state, state = pd.Timestamp(state.time), state, at_step_start(site, state)
    equipment, start = Equipment(site, state), pd.Timestamp(state.time)
    forecaster = Forecaster.from_readings(site, measured_state, measurements, forecasts)
    rolling, first = Rolling(equipment, Timeline(site, forecaster.times), forecaster), forecaster.step
    steps = int(rolling.timeline.day_end[first + _LEAST_H * 60 // site.step_minutes - 1]) - first
    expected_kw = rolling.forecaster.path(first, steps)
    check_demand_size(site, expected_kw[:, 0], "the measurements and forecasts")

    notes = list(forecaster.notes)
    notes += keep_daily_orders(rolling, first, [day_plan] if isinstance(day_plan, Plan) else day_plan or [])
    if previous is not None:
        keep_due_orders(rolling, first, previous.setpoints if isinstance(previous, Replan) else previous, now)
    # An engine that has only just started or stopped has had even less time than the state at the step's start can say.
    gone_h = (now - start) / pd.Timedelta(hours=1)
    held_h = [hours - gone_h for hours in Condition.of(equipment, measured_state).held_h]
    course = rolling.course(first, replace(Condition.of(equipment, state), held_h=held_h), steps)
    if (
        equipment.stores
        and equipment.rules != "free"
        and any(stretch.dispatch.unserved_kw > 1e-3 for stretch in course)
    ):
        notes.append(
            f"Demand is expected to go unserved, and under the {equipment.rules} rules no engine may charge a store "
            "beforehand. `coordination.rules: free` would allow that."
        )
    plan = course_plan(rolling, first, state, course, time.monotonic() - started)
    return Replan(plan, course_setpoints(equipment, plan, course), next_change(rolling, first, course), notes)
