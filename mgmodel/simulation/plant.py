"""The simulated plant: a site that obeys set-points, under the weather and demand that it is given."""

import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.step import advanced, run_step
from mgmodel.control.results import bare_plan, checked_results, problem_of_steps
from mgmodel.control.timeline import Timeline, powers_of
from mgmodel.errors import InputError
from mgmodel.forecasting.record import in_power
from mgmodel.plan.end_state import state_after
from mgmodel.simulation.follower import Follower
from mgmodel.simulation.realised import cost_parts
from mgmodel.site import Site
from mgmodel.site.state import State


def operate(site: Site, state: State, setpoints: pd.DataFrame, actual: pd.DataFrame) -> tuple[State, pd.DataFrame]:
    """Run the steps of `actual` from a state. Returns the state after them, and their checked dispatch.

    The dispatch has the columns `emergency_starts` and `emergency_cost` besides a plan's.
    """
    if actual.empty:
        raise InputError("there is no step to simulate")
    times = pd.date_range(actual.index[0], actual.index[-1], freq=f"{site.step_minutes}min")
    actual_kw = in_power(site, actual, times)
    if lacking := list(actual_kw.columns[actual_kw.isna().any()]):
        raise InputError(f"the simulated plant needs {', '.join(lacking)} in every step")
    equipment, timeline = Equipment(site, state), Timeline(site, times)
    powers = [powers_of(site, row) for row in actual_kw.to_numpy().tolist()]
    in_range = setpoints[pd.to_datetime(setpoints["time"], utc=True).isin(times)]
    follower = Follower(equipment, timeline, in_range, [powers[0], *powers], fresh=True)
    condition, dispatches, emergencies = Condition.of(equipment, state), [], []
    for step, terms in enumerate(timeline.terms):
        instruction = follower.instruct(step, condition, powers[step] if follower.follows_present else None)
        dispatch, started = run_step(equipment, condition, terms, instruction, powers[step])
        condition = advanced(equipment, condition, terms, dispatch)
        dispatches.append(dispatch)
        emergencies.append([equipment.engines[number].premium for number in started])
    problem = problem_of_steps(equipment, state, times, powers)
    results, plan = checked_results(equipment, problem, dispatches)
    dispatch_table = plan.dispatch.drop(columns="scenario").assign(
        emergency_starts=list(map(len, emergencies)), emergency_cost=list(map(sum, emergencies))
    )
    return state_after(problem, results.__getitem__, len(times)), dispatch_table


def operated_cost(site: Site, state: State, dispatch: pd.DataFrame) -> float:
    """What consecutive steps from `operate` cost, as a backtest prices them. `state` is the one before the first."""
    drawn = dispatch[site.power_columns].to_numpy().tolist()
    times = pd.DatetimeIndex(dispatch["time"])
    problem = problem_of_steps(Equipment(site, state), state, times, [powers_of(site, row) for row in drawn])
    return sum(cost_parts(bare_plan(problem, dispatch)).values()) + float(dispatch["emergency_cost"].sum())
