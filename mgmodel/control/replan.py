"""A replan: set-points up to the end of tomorrow, from a state that was measured at any moment."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.course import course_plan, course_setpoints, state_within
from mgmodel.control.equipment import Equipment
from mgmodel.control.prediction.forecaster import LEAST_HISTORY_DAYS, Forecaster
from mgmodel.control.prediction.record import Forecasts, horizon_steps, in_power, remembered_days
from mgmodel.control.reason import next_change
from mgmodel.control.rolling import Rolling
from mgmodel.control.standing_orders import keep_daily_orders, keep_due_orders
from mgmodel.control.timeline import Timeline, powers_of
from mgmodel.errors import InputError
from mgmodel.plan.plan import Plan
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.plant.step_start import at_step_start
from mgmodel.site import Site
from mgmodel.site.state import State

_LEAST_H = 23  # the course runs on to the end of a day, so that daily contracts are seen whole
_STALE_H = 3  # a series whose last measurement is older gets a note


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
    equipment, step = Equipment(site, state), pd.Timedelta(minutes=site.step_minutes)
    first, start = remembered_days(site) * (pd.Timedelta(days=1) // step), pd.Timestamp(state.time).tz_convert("UTC")
    times = pd.date_range(start - first * step, periods=first + 2 * horizon_steps(site), freq=step)

    measured = in_power(site, measurements, times, before=now)
    for name, consumer in state.sheddable.items():  # its meter says nothing of what it would draw
        since = now - pd.Timedelta(hours=consumer.disconnected_for_h)
        if consumer.disconnected_for_h and f"{name}_kw" not in site.inputs.daily_profiles:
            measured.loc[(times + step > since) & (measured[f"{name}_kw"] == 0), f"{name}_kw"] = np.nan
    issues = [(now, forecasts)] if isinstance(forecasts, pd.DataFrame) else forecasts
    if any(pd.Timestamp(at).tz is None for at, _ in issues):
        raise InputError("the moment at which a forecast became available needs a time zone")
    usable = [(min(pd.Timestamp(at), start), table) for at, table in sorted(issues, key=lambda at: at[0]) if at <= now]
    rolling = Rolling(equipment, Forecaster(site, Timeline(site, times), measured, usable))
    steps = int(rolling.timeline.day_end[first + _LEAST_H * 60 // site.step_minutes - 1]) - first
    expected_kw = rolling.forecaster.path(first, steps)
    check_demand_size(site, expected_kw[:, 0], "the measurements and forecasts")

    notes = _notes(rolling.forecaster, first)
    notes += keep_daily_orders(rolling, first, [day_plan] if isinstance(day_plan, Plan) else day_plan or [])
    if previous is not None:
        keep_due_orders(rolling, first, previous.setpoints if isinstance(previous, Replan) else previous, now)
    present, present_kw = None, measured.iloc[first]
    if now > start and present_kw.drop(list(site.inputs.daily_profiles), errors="ignore").notna().any():
        present = powers_of(site, np.where(present_kw.isna(), expected_kw[0], present_kw).tolist())
    # An engine that has only just started or stopped has had even less time than the state at the step's start can say.
    gone_h = (now - start) / pd.Timedelta(hours=1)
    held_h = [hours - gone_h for hours in Condition.of(equipment, measured_state).held_h]
    course = rolling.course(first, replace(Condition.of(equipment, state), held_h=held_h), steps, present)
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


def _notes(forecaster: Forecaster, first: int) -> list[str]:
    notes, step_h = [], forecaster.site.step_h
    if (days := forecaster.history_days(first)) < LEAST_HISTORY_DAYS:
        notes.append(
            f"There are {days:.1f} days of complete measurements, and learning takes {LEAST_HISTORY_DAYS}. The errors' "
            "sizes are those of uncertainty.gaussian, and stored energy is valued as if the coming day repeated."
        )
    for column, model in forecaster.models.items():
        known = np.flatnonzero(~np.isnan(model.measured[: first + 1]))
        if not len(known):
            notes.append(f"{column} has no measurement, so its forecast is taken as it is.")
        elif (age_h := (first - known[-1] - 1) * step_h) > _STALE_H:
            notes.append(f"{column} was last measured {age_h:.3g} h ago.")
    return notes
