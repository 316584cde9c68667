"""The state that a run starts from: what was measured, over what an earlier plan expects."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import pandas as pd

from mgmodel.files.section import Section
from mgmodel.plan.end_state import state_after
from mgmodel.plan.folder import load_plan
from mgmodel.plan.plan import problem_of
from mgmodel.site import Site
from mgmodel.site.state import BLOCKS, HydroState, State
from mgmodel.timeseries.clock import day_start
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
    expected = _expected_at(workspace, site, earlier_day, moment) if carry or is_replan else None
    degradation = []
    if carry and not is_replan and not expected and (last_day := _last_planned_before(workspace, site, earlier_day)):
        # After an outage, the last that is known of the plant beats the site file's levels.
        expected = _expected_at(workspace, site, last_day, day_start(last_day + timedelta(days=1), site.timezone))
        origin = f"the plan of {last_day}" if expected else "the site file"
        degradation.append(f"there is no plan of {earlier_day} to carry the state from, so it comes from {origin}")
        earlier_day = last_day

    origins = [*(["the state file"] if measured else []), f"the plan of {earlier_day}" if expected else "the site file"]
    blocks = {}
    for block in BLOCKS:
        names = State.names_in(site, block)  # the site may have lost assets since that plan
        planned = {name: entry for name, entry in getattr(expected or State(), block).items() if name in names}
        given = getattr(measured or State(), block)
        blocks[block] = planned | {name: _completed(entry, planned.get(name)) for name, entry in given.items()}
    state = State(time=measured and measured.time, **blocks)

    if is_replan:
        contracts = [("sheddable", user.name) for user in site.sheddable]
        contracts += [("energy_consumers", user.name) for user in site.energy_consumers]
        if unknown := [name for block, name in contracts if name not in getattr(state, block)]:
            degradation.append(
                f"neither the state nor a plan says what {', '.join(unknown)} had today, so nothing is counted"
            )
    return Start(state, ", then ".join(origins), degradation)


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
    steps = (moment - plan.scenarios.times[0]) / pd.Timedelta(minutes=plan.scenarios.step_minutes)
    if steps < 0 or not steps.is_integer():
        return None
    return state_after(problem_of(plan), plan.values, int(steps)) if steps else plan.state
