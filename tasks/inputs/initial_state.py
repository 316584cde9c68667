"""The state that a run starts from: what was measured, over what an earlier plan expects."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import pandas as pd

from mgmodel.files.section import Section
from mgmodel.plan.end_state import state_at
from mgmodel.plan.folder import load_plan
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.site import Site
from mgmodel.site.state import BLOCKS, HydroState, State
from mgmodel.timeseries.clock import day_start
from tasks.live.issued import logged_replan
from tasks.live.journal import Journal
from tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class Start:
    """A run's first state, with where it came from and what was lacking."""

    state: State
    origin: str
    degradation: list[str]


def starting_state(workspace: Workspace, site: Site, day: date, measured: State | None, *, carry: bool) -> Start:
    """With `carry`, or within a day, what `measured` leaves out comes from an earlier plan."""
    midnight = day_start(day, site.timezone)
    moment = pd.Timestamp(measured.time) if measured and measured.time else midnight
    is_replan = moment > midnight
    earlier_day = day if is_replan else day - timedelta(days=1)
    expected, origin = _expected_by_loop(workspace, site, moment), "the last replan"
    if not expected and (carry or is_replan):
        expected, origin = _expected_at(workspace, site, earlier_day, moment), f"the plan of {earlier_day}"
    degradation = []
    if carry and not is_replan and not expected and (last_day := _last_planned_before(workspace, site, earlier_day)):
        # After an outage, the last that is known of the plant beats the site file's levels.
        expected = _expected_at(workspace, site, last_day, day_start(last_day + timedelta(days=1), site.timezone))
        origin = f"the plan of {last_day}" if expected else "the site file"
        degradation.append(f"there is no plan of {earlier_day} to carry the state from, so it comes from {origin}")

    origins = [*(["the state file"] if measured else []), origin if expected else "the site file"]
    state = laid_over(site, measured, expected)

    if is_replan:
        contracts = [("sheddable", user.name) for user in site.sheddable]
        contracts += [("energy_consumers", user.name) for user in site.energy_consumers]
        if unknown := [name for block, name in contracts if name not in getattr(state, block)]:
            degradation.append(
                f"neither the state nor a plan says what {', '.join(unknown)} had today, so nothing is counted"
            )
    return Start(state, ", then ".join(origins), degradation)


def laid_over(site: Site, measured: State | None, expected: State | None) -> State:
    """The measured state, with what it leaves out as expected. It has the measured state's time."""
    blocks = {}
    for block in BLOCKS:
        names = State.names_in(site, block)  # the site may have lost assets since the plan was made
        planned = {name: entry for name, entry in getattr(expected or State(), block).items() if name in names}
        given = getattr(measured or State(), block)
        blocks[block] = planned | {name: _completed(entry, planned.get(name)) for name, entry in given.items()}
    return State(time=measured and measured.time, **blocks)


def _expected_by_loop(workspace: Workspace, site: Site, moment: pd.Timestamp) -> State | None:
    """From the last replan of `mgmodel serve`, if that rests on a measured state and reaches this moment."""
    last = logged_replan(Journal(workspace, site))
    return expected_in(last.plan, moment) if last and last.measured_at else None


def _last_planned_before(workspace: Workspace, site: Site, day: date) -> date | None:
    days = [date.fromisoformat(plan.name) for plan in workspace.plans(site.name).glob("[0-9][0-9][0-9][0-9]-??-??")]
    return max((planned for planned in days if planned < day), default=None)


def _completed(measured: Any, planned: Any) -> Any:
    """One asset's entry, with the keys that it leaves out taken from the plan, where they still hold."""
    if not isinstance(planned, Section) or getattr(measured, "running", None) != getattr(planned, "running", None):
        return measured
    if isinstance(planned, HydroState) and planned.lower_m3 is not None:  # water is conserved
        lower_m3 = max(planned.upper_m3 + planned.lower_m3 - measured.upper_m3, 0.0)
        planned = planned.model_copy(update={"lower_m3": lower_m3})
    return planned.model_copy(update=measured.model_dump(exclude_unset=True))


def _expected_at(workspace: Workspace, site: Site, day: date, moment: pd.Timestamp) -> State | None:
    folder = workspace.plan(site.name, day)
    with workspace.lock("plan", str(folder)):
        if not folder.exists():
            return None
        plan = load_plan(folder)
    return expected_in(plan, moment)


def expected_in(plan: Plan, moment: pd.Timestamp) -> State | None:
    """The state that a plan expects at a moment. None outside the plan's steps."""
    end = plan.scenarios.times[-1] + pd.Timedelta(minutes=plan.scenarios.step_minutes)
    return state_at(problem_of(plan), plan.values, moment) if plan.scenarios.times[0] <= moment <= end else None
