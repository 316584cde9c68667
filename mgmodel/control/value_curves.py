"""The learned value of stored energy, as a curve for each store that a daily plan can end on."""

import numpy as np
import pandas as pd

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.learning import load_and_net_kw
from mgmodel.control.rolling import Rolling
from mgmodel.control.timeline import Timeline
from mgmodel.control.values.backward import CostToGo
from mgmodel.forecasting.forecast import Forecast
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.forecasting.record import Forecasts, horizon_steps, in_power
from mgmodel.plant.stored_value import with_ends
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.site.store_end import End, ValueBand

LEAST_DAYS = 14  # of history, to learn a curve from
_BANDS = 6


def with_learned_values(site: Site, forecast: Forecast) -> tuple[Site, list[str]]:
    """The site with a value curve for each store whose end is left open, and sentences on what fell back.

    It learns from the past that the forecast carries, which is what had been measured when the forecast was made.
    """
    names = [store.name for store in site.storage if store.end.is_left_open]
    if not names:
        return site, []
    rolling, first = _replanner(site, forecast)
    if (days := rolling.forecaster.history_days(first)) < LEAST_DAYS:
        return site, [
            f"The energy in {', '.join(names)} is valued at the fuel that it replaces. Learning its value takes "
            f"{LEAST_DAYS} days of measurements, and there are {int(days)}."
        ]
    curves = value_curves(rolling, first, len(forecast.times))
    notes = [
        f"The energy in {name} is valued at the fuel that it replaces, as only the largest stores' is learned."
        for name in names
        if name not in curves
    ]
    return with_ends(site, {name: End(value_curve=curves[name]) for name in names if name in curves}), notes


def value_curves(rolling: Rolling, first: int, steps: int) -> dict[str, list[ValueBand]]:
    """Each store's curve at the end of so many steps from the first, averaged over the net loads that may then hold."""
    equipment, forecaster = rolling.equipment, rolling.forecaster
    learned = rolling.refresh(first, Condition.of(equipment, State()))
    recursion, steps = learned.recursion, min(steps, forecaster.leads)
    load_kw, net_kw = load_and_net_kw(equipment, forecaster.path(first, steps))
    chances = np.eye(len(recursion.net_kw))[np.abs(recursion.net_kw - net_kw[0]).argmin()]
    for transition in recursion.transitions(learned.errors, net_kw, load_kw, rolling.timeline.hour[first:][:steps]):
        chances = chances @ transition
    future = rolling.future(first + steps - 1)
    costs = (future.costs.min(axis=0) @ chances).reshape(future.grid.shape)
    return {
        equipment.stores[number].name: _curve(costs, future, axis, equipment.stores[number].capacity_kwh)
        for axis, number in enumerate(future.grid.stores)
    }


def _curve(costs: np.ndarray, future: CostToGo, axis: int, capacity_kwh: float) -> list[ValueBand]:
    """The falling value that is nearest to the slopes of the cost to go, over all levels of the other stores."""
    from scipy.optimize import isotonic_regression  # slow to import

    levels_kwh = future.grid.axes_kwh[axis]
    along = np.moveaxis(costs, axis, 0).reshape(len(levels_kwh), -1).mean(axis=1)
    edges = np.unique(np.linspace(0, len(levels_kwh) - 1, _BANDS + 1).round().astype(int))
    widths_kwh = np.diff(levels_kwh[edges])
    values = isotonic_regression(-np.diff(along[edges]) / widths_kwh, weights=widths_kwh, increasing=False).x
    shares = [*(levels_kwh[edges[1:-1]] / capacity_kwh), 1.0]
    return [
        ValueBand(up_to_share=float(share), value_per_kwh=round(max(float(value), 0.0), 6))
        for share, value in zip(shares, values, strict=True)
    ]


def _replanner(site: Site, forecast: Forecast) -> tuple[Rolling, int]:
    """A replanner that has the forecast's past as its measurements, and the place of the forecast's first step."""
    step, day = pd.Timedelta(minutes=site.step_minutes), pd.Timedelta(days=1)
    per_day, days = day // step, site.inputs.history_days
    first = days * per_day
    times = pd.date_range(forecast.times[0] - days * day, periods=first + horizon_steps(site) + 1, freq=step)
    past = {}
    for column, series in forecast.series.items():
        past[column] = np.full(len(times), np.nan)
        for back, row in enumerate(() if series.past_actuals is None else series.past_actuals[:days], start=1):
            start = first - back * per_day
            past[column][start : start + min(len(row), per_day)] = row[:per_day]
    outside: Forecasts = [(forecast.times[0], forecast.to_frame())]
    measured = in_power(site, pd.DataFrame(past, times), times)
    return Rolling(Equipment(site, State()), Timeline(site, times), Forecaster(site, times, measured, outside)), first
