"""The learned value of stored energy, as a curve for each store that a daily plan can end on."""

import numpy as np
import pandas as pd

from mgmodel.control.replanner import Replanner
from mgmodel.forecasting.forecast import Forecast
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.forecasting.record import Forecasts, horizon_steps, in_power
from mgmodel.plant.stored_value import with_ends
from mgmodel.plant.stores import Store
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
    replanner = _replanner(site, forecast)
    if (days := replanner.forecaster.history_days(replanner.origin)) < LEAST_DAYS:
        why = f"Learning its value takes {LEAST_DAYS} days of measurements, and there are {int(days)}."
        if all(series.past_actuals is None for series in forecast.series.values()):
            why = (
                "A day that is planned on its observations, or on a given forecast, has no history to learn its value "
                "from. For a past day, add --no-hindsight."
            )
        return site, [f"The energy in {', '.join(names)} is valued at the fuel that it replaces. {why}"]
    curves = value_curves(replanner, len(forecast.times))
    return with_ends(site, {name: End(value_curve=curves[name]) for name in names if name in curves}), []


def value_curves(replanner: Replanner, steps: int) -> dict[str, list[ValueBand]]:
    """Each store's curve at the end of so many steps, averaged over the net loads that may then hold."""
    equipment, values = replanner.equipment, replanner.values(0, State())
    _, first_kw = equipment.load_and_net_kw(replanner.forecaster.path(replanner.origin, 1)[0])
    chances = np.eye(len(values.net_kw))[np.abs(values.net_kw - first_kw).argmin()]
    for transition in values.chances[: steps - 1]:
        chances = chances @ transition
    grid, curves = values.grid, {}
    costs = (values.after(steps - 1).min(axis=0) @ chances).reshape(grid.shape)
    for axis, kind in enumerate(grid.kinds):
        along = np.moveaxis(costs, axis, 0).reshape(grid.shape[axis], -1).mean(axis=1)  # over the other kinds' levels
        for store in (equipment.stores[number] for number in kind):
            if store.ceiling_kwh > store.floor_kwh:
                curves[store.name] = _curve(store, grid.axes_kwh[axis], along)
    return curves


def _curve(store: Store, usable_kwh: np.ndarray, costs: np.ndarray) -> list[ValueBand]:
    """The falling value that is nearest to the slopes of the cost to go, over the usable energy of the store's kind."""
    from scipy.optimize import isotonic_regression  # slow to import

    edges = np.unique(np.linspace(0, len(usable_kwh) - 1, _BANDS + 1).round().astype(int))
    widths_kwh = np.diff(usable_kwh[edges])
    values = isotonic_regression(-np.diff(costs[edges]) / widths_kwh, weights=widths_kwh, increasing=False).x
    levels_kwh = store.floor_kwh + (store.ceiling_kwh - store.floor_kwh) * usable_kwh[edges[1:-1]] / usable_kwh[-1]
    return [
        ValueBand(up_to_share=float(share), value_per_kwh=round(max(float(value), 0.0), 6))
        for share, value in zip([*(levels_kwh / store.capacity_kwh), 1.0], values, strict=True)
    ]


def _replanner(site: Site, forecast: Forecast) -> Replanner:
    """A replanner that has the forecast's past as its measurements, and begins at the forecast's first step."""
    step, day = pd.Timedelta(minutes=site.step_minutes), pd.Timedelta(days=1)
    per_day, days = day // step, site.inputs.history_days
    first = days * per_day
    times = pd.date_range(forecast.times[0] - days * day, periods=first + 2 * horizon_steps(site), freq=step)
    past = {}
    for column, series in forecast.series.items():
        past[column] = np.full(len(times), np.nan)
        for back, row in enumerate(() if series.past_actuals is None else series.past_actuals[:days], start=1):
            start = first - back * per_day
            past[column][start : start + min(len(row), per_day)] = row[:per_day]
    outside: Forecasts = [(forecast.times[0], forecast.to_frame())]
    measured = in_power(site, pd.DataFrame(past, times), times)
    return Replanner(site, Forecaster(site, times, measured, outside), origin=first)
