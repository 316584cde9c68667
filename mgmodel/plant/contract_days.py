"""The days of the site's calendar that a plan touches, and what a daily contract asks on each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.site.base import Window, inside_windows
from mgmodel.site.consumers import EnergyConsumer
from mgmodel.site.state import State

_MINUTE = pd.Timedelta(minutes=1)


@dataclass(frozen=True)
class ContractDay:
    """The steps of one day on the site's clock. They share a contract's daily allowance."""

    steps: slice
    is_first: bool  # what the state says of today counts against this day


def contract_days(local_times: pd.DatetimeIndex) -> list[ContractDay]:
    """The steps, split at each midnight."""
    day_numbers = np.asarray(local_times.day)
    edges = [0, *(np.flatnonzero(np.diff(day_numbers)) + 1).tolist(), len(local_times)]
    return [ContractDay(slice(edges[day], edges[day + 1]), day == 0) for day in range(len(edges) - 1)]


def open_shares(
    windows: list[Window] | None, local_times: pd.DatetimeIndex, step_minutes: int, gone_minutes: int = 0
) -> np.ndarray:
    """For each step, the share of its minutes that lies inside the windows. Some of the first step's may be gone."""
    if windows is None:
        return np.ones(len(local_times))
    if not windows:
        return np.zeros(len(local_times))
    minutes = local_times.repeat(step_minutes) + np.tile(np.arange(step_minutes), len(local_times)) * _MINUTE
    is_open = inside_windows(windows, minutes, 1).reshape(-1, step_minutes)
    return np.append(is_open[0, gone_minutes:].mean(), is_open[1:].mean(axis=1))


def energy_due_kwh(
    consumer: EnergyConsumer, state: State, local_times: pd.DatetimeIndex, step_minutes: int
) -> list[float]:
    """The energy due on each contract day.

    Today is due all that it has not yet received. A day of which the plan sees only a part is due that part's share of
    the consumer's open hours. So is the first day, if it joins the next and nothing says what it has received.
    """
    days, received = contract_days(local_times), state.energy_consumers.get(consumer.name)
    due_kwh = []
    for day in days:
        if day.is_first and (received or state.time or len(days) == 1):
            due_kwh.append(max(consumer.energy_kwh - (received.received_kwh if received else 0), 0))
        else:
            due_kwh.append(consumer.energy_kwh * _share_seen(consumer.windows, local_times[day.steps], step_minutes))
    return due_kwh


def _share_seen(windows: list[Window] | None, seen: pd.DatetimeIndex, step_minutes: int) -> float:
    around = pd.date_range(
        seen[0] - pd.Timedelta(hours=26), periods=52 * 60 // step_minutes, freq=step_minutes * _MINUTE
    )
    whole_day = around[around.day == seen[0].day]
    open_in_day = open_shares(windows, whole_day, step_minutes).sum()
    return float(open_shares(windows, seen, step_minutes).sum() / open_in_day) if open_in_day else 0.0
