"""Stepping the simulated plant from outside, as a demo or a test of `serve` does."""

from collections.abc import Collection

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.record import in_power
from mgmodel.simulation.plant.controller import Calendar, Plant
from mgmodel.simulation.plant.record import checked, cost_parts, plan_of_log, plan_of_table
from mgmodel.site import Site
from mgmodel.site.base import Outage
from mgmodel.site.schema import STEP_MINUTES
from mgmodel.site.state import State
from mgmodel.timeseries.resampling import regular_step


def initial_state(site: Site, time: pd.Timestamp) -> State:
    """What a plant reports that stands as its site file says: every engine off, and each store at its first level."""
    return Plant(site, State(), Calendar(site, pd.DatetimeIndex([time]), site.step_minutes)).state(time)


def operate(
    site: Site, state: State, setpoints: pd.DataFrame, actual: pd.DataFrame, failed: Collection[str] = ()
) -> tuple[State, pd.DataFrame]:
    """Run the steps of `actual` from a state. Returns the state after them, and their checked dispatch.

    The plant moves at the step of `actual` where that is finer than the site's. The engines named in `failed` trip if
    they run, and do not start. The dispatch has the columns `emergency_starts` and `emergency_cost` besides a plan's.
    """
    if actual.empty:
        raise InputError("there is no step to simulate")
    minutes = plant_minutes(site, actual.index)
    step = pd.Timedelta(minutes=minutes)
    times = pd.date_range(actual.index[0], actual.index[-1], freq=step).tz_convert("UTC")
    actual_kw = in_power(site.model_copy(update={"step_minutes": minutes}), actual, times)
    if lacking := list(actual_kw.columns[actual_kw.isna().any()]):
        raise InputError(f"the simulated plant needs {', '.join(lacking)} in every step")
    site = _with_failures(site, failed, Outage(start=times[0], end=times[-1] + step))

    rows, row_times = setpoints.to_dict("records"), pd.DatetimeIndex(pd.to_datetime(setpoints["time"], utc=True))
    with_next_day = pd.date_range(times[0], times[-1] + pd.Timedelta(days=1), freq=step)  # to see quiet hours coming
    plant, log, followed = Plant(site, state, Calendar(site, with_next_day, minutes)), [], None
    for at, powers_kw in enumerate(actual_kw.to_numpy().tolist()):
        number = row_times.searchsorted(times[at], side="right") - 1
        if number < 0 or times[at] >= row_times[number] + pd.Timedelta(minutes=site.step_minutes):
            raise InputError(f"the set-points have no row for {times[at].isoformat()}")
        if number != followed:
            plant.receive(rows[followed := number])
        log.append(plant.step(at, powers_kw))
    plan = checked(plan_of_log(plant, state, actual_kw, log))
    return plant.state(times[-1] + step), plan.dispatch.drop(columns="scenario")


def operated_cost(site: Site, state: State, dispatch: pd.DataFrame) -> float:
    """What consecutive steps from `operate` cost, as a backtest prices them. `state` is the one before the first."""
    minutes = plant_minutes(site, pd.DatetimeIndex(dispatch["time"]))
    return sum(cost_parts(plan_of_table(site, state, dispatch, minutes)).values())


def plant_minutes(site: Site, times: pd.Index) -> int:
    """The plant's step for data at these times."""
    data_step = regular_step(pd.DatetimeIndex(times))
    return fitting_minutes(site, data_step) if data_step else site.step_minutes


def fitting_minutes(site: Site, data_step: pd.Timedelta) -> int:
    """The shortest step that divides the site's, and holds a whole number of the data's."""
    dividing = [minutes for minutes in STEP_MINUTES if site.step_minutes % minutes == 0]
    fitting = [minutes for minutes in dividing if pd.Timedelta(minutes=minutes) % data_step == pd.Timedelta(0)]
    return min(fitting, default=site.step_minutes)


def _with_failures(site: Site, failed: Collection[str], outage: Outage) -> Site:
    """To the plant and to the check, a failure is an outage that nobody announced."""
    if unknown := set(failed) - {unit.name for unit in site.diesel}:
        raise InputError(f"site {site.name} has no engine {', '.join(sorted(unknown))} that could fail")
    units = [
        unit.model_copy(update={"outages": [*unit.outages, outage]}) if unit.name in failed else unit
        for unit in site.diesel
    ]
    return site.model_copy(update={"diesel": units})
