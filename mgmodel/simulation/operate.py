"""A day as it is really run, step by step."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.options import SolveOptions
from mgmodel.plan.end_state import state_after
from mgmodel.plant.plausible_ranges import limits_of
from mgmodel.problem import Orders, Problem
from mgmodel.simulation.control import control_step
from mgmodel.simulation.following import following_orders
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.solving.rounding import nearest_orders
from mgmodel.timeseries.scenarios import Scenarios

Results = dict[str, np.ndarray]
_ERROR_FADES_H = 6.0  # the controller expects the present forecast error to fade with this time constant
_FOLLOWING_SEES_H = 3.0  # load following has no forecast; it dispatches as if the present would last this long


@dataclass(frozen=True, eq=False)
class OperatedDay:
    results: Results  # the day's dispatch, as one scenario
    ordered: Orders  # what was ordered before each step was known
    foreseen: State | None = None  # the end of the day, as the controller expected it when tomorrow was planned


def run_orders(
    site: Site,
    options: SolveOptions,
    state: State,
    orders: Orders,
    forecast: pd.DataFrame,
    actual: pd.DataFrame,
    planning_moment: pd.Timestamp,
) -> OperatedDay:
    """Carry out the day's orders. In each step the controller sees that step's actual values and the forecast."""
    forecast, rows, foreseen, standing = forecast.loc[actual.index], [], None, orders
    for step, (time, present) in enumerate(actual.iterrows()):
        problem = _problem(site, options, state, _corrected(site, forecast.iloc[step:], present))
        if step == 0 or any(unit.outages for unit in site.diesel):  # a unit may be back sooner than was planned for
            standing = nearest_orders(problem, standing)
        outcome = control_step(problem, standing)
        standing = {column: values[1:] for column, values in outcome.orders.items()}
        if foreseen is None or time < planning_moment:
            foreseen = state_after(problem, outcome.results.__getitem__, len(actual) - step)
        rows.append({column: values[:, :1] for column, values in outcome.results.items()})
        state = state_after(problem, outcome.results.__getitem__, 1)
    return OperatedDay(_joined(rows), orders, foreseen)


def follow_load(
    site: Site, options: SolveOptions, state: State, measured: Mapping[str, float], actual: pd.DataFrame
) -> OperatedDay:
    """Order each step by rule from the step before it, which for the first is `measured`."""
    rows, ordered = [], []
    for step, (_, present) in enumerate(actual.iterrows()):
        times = actual.index[step : step + round(_FOLLOWING_SEES_H / site.step_h)]
        problem = _problem(site, options, state, pd.DataFrame(dict(present), index=times))
        orders = nearest_orders(problem, following_orders(site, state, measured, len(times)))
        outcome = control_step(problem, orders)
        rows.append({column: values[:, :1] for column, values in outcome.results.items()})
        ordered.append({column: values[:1] for column, values in orders.items()})
        state = state_after(problem, outcome.results.__getitem__, 1)
        measured = {column: values[0, 0] for column, values in outcome.results.items()} | dict(present)
    return OperatedDay(_joined(rows), _joined(ordered))


def _problem(site: Site, options: SolveOptions, state: State, forecast: pd.DataFrame) -> Problem:
    return Problem.checked(
        site, Scenarios.certain(forecast, site.step_minutes), options, state.model_copy(update={"time": None})
    )


def _corrected(site: Site, forecast: pd.DataFrame, present: pd.Series) -> pd.DataFrame:
    fading = np.exp(-site.step_h * np.arange(len(forecast)) / _ERROR_FADES_H)
    columns = {}
    for column, values in forecast.items():
        is_dark = (column == "irradiance_w_m2") & (values.to_numpy() == 0) & (fading < 1)
        corrected = values.to_numpy() + (present[column] - values.iloc[0]) * fading
        columns[column] = np.where(is_dark, 0, corrected).clip(*limits_of(site, str(column)))
    return pd.DataFrame(columns, index=forecast.index)


def _joined(rows: list[Results]) -> Results:
    return {column: np.concatenate([row[column] for row in rows], axis=-1) for column in rows[0]}
