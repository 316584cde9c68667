"""What the calendar says about each step: outages, contracts' windows and the ends of days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.plant.contract_days import open_shares
from mgmodel.site import Site
from mgmodel.site.base import Window, inside_windows


@dataclass(frozen=True, slots=True)
class Terms:
    """What is allowed in one step."""

    out: list[bool]  # for each engine, whether it is in an outage
    sheddable: list[bool]
    open: list[float]  # for each energy consumer, the share of the step in which it may be served
    curtailable_share: float
    ends_day: bool


@dataclass(frozen=True, slots=True)
class Powers:
    """Demand and renewable power in one step, measured or expected."""

    demand_kw: float
    sheddable_kw: list[float]
    available_kw: list[float]

    @property
    def load_kw(self) -> float:
        """The demand with every sheddable consumer connected."""
        return self.demand_kw + sum(self.sheddable_kw)

    @property
    def net_kw(self) -> float:
        """The net load: the load less the renewable power."""
        return self.load_kw - sum(self.available_kw)


def powers_of(site: Site, row: list[float]) -> Powers:
    """From the values of `power_columns`."""
    demands = 1 + len(site.sheddable)
    return Powers(row[0], row[1:demands], row[demands:])


class Timeline:
    """Regular steps. Each table has a row per step and a column per asset."""

    def __init__(self, site: Site, times: pd.DatetimeIndex, demand_response: bool = True) -> None:
        self.times, local = times, times.tz_convert(site.timezone)

        def table(columns: list[np.ndarray]) -> np.ndarray:
            return np.array(columns).reshape(len(columns), len(times)).T

        def inside(windows: list[Window] | None) -> np.ndarray:
            return inside_windows(windows, local, site.step_minutes)

        never = np.zeros(len(times), dtype=bool)
        self.out = table(
            [
                np.any([never, *(outage.touches(local, site.step_minutes) for outage in unit.outages)], axis=0)
                for unit in site.diesel
            ]
        )
        self.sheddable = table([inside(consumer.windows) & demand_response for consumer in site.sheddable])
        self.open = table([open_shares(user.windows, local, site.step_minutes) for user in site.energy_consumers])
        self.curtailable_share = np.zeros(len(times))
        if site.curtailment and demand_response:
            self.curtailable_share += site.curtailment.max_share * inside(site.curtailment.windows)
        ends_day = np.asarray(local.day != (local + pd.Timedelta(minutes=site.step_minutes)).day)
        last_steps = np.append(np.flatnonzero(ends_day), len(times) - 1)
        self.day_end = 1 + last_steps[np.searchsorted(last_steps, np.arange(len(times)))]  # the next day's first step
        self.hour = np.asarray(local.hour)
        columns = (self.out, self.sheddable, self.open, self.curtailable_share, ends_day)
        self.terms = list(map(Terms, *(column.tolist() for column in columns)))
