"""A state that was measured within a step."""

import pandas as pd

from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.clock import day_start


def step_start(site: Site, moment: pd.Timestamp) -> pd.Timestamp:
    """The start of the site's step that holds this moment, in UTC."""
    step = pd.Timedelta(minutes=site.step_minutes)
    midnight = day_start(moment.tz_convert(site.timezone).date(), site.timezone)
    return midnight + (moment - midnight) // step * step


def at_step_start(site: Site, state: State) -> State:
    """The state as of the start of its step, so that a plan can begin with the step that is under way.

    The levels stay as measured. Each engine's time on or off is shortened, so that no minimum time ends early.
    """
    if state.time is None:
        return state
    start = step_start(site, pd.Timestamp(state.time))
    if not (gone_h := (pd.Timestamp(state.time) - start) / pd.Timedelta(hours=1)):
        return state
    diesel = {
        name: unit if unit.for_h is None else unit.model_copy(update={"for_h": max(unit.for_h - gone_h, 0.0)})
        for name, unit in state.diesel.items()
    }
    return state.model_copy(update={"time": start.tz_convert(state.time.tzinfo).to_pydatetime(), "diesel": diesel})
