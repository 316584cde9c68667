"""What each asset may do in each step. Whatever decides reads the site's limits here; only the check has its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from mgmodel.plant.contract_days import open_shares
from mgmodel.site import Site
from mgmodel.site.base import Window, inside_windows
from mgmodel.site.diesel import Diesel


@dataclass(frozen=True)
class EngineLimits:
    """An engine's output in one step. A ramp that the site does not limit is infinite."""

    min_kw: float
    planned_kw: float  # the most, unless demand would otherwise go unserved
    max_kw: float
    rise_kw: float
    fall_kw: float
    first_kw: float  # the most in the first step of a run
    last_kw: float  # the most in the last step of a run

    @classmethod
    def of(cls, unit: Diesel, step_h: float) -> Self:
        """The limits for steps of a given length."""
        rise_kw = (unit.ramp_up_kw_per_h or np.inf) * step_h
        fall_kw = (unit.ramp_down_kw_per_h or np.inf) * step_h
        first_kw = rise_kw if unit.start_max_kw is None else unit.start_max_kw
        last_kw = fall_kw if unit.stop_max_kw is None else unit.stop_max_kw
        first_kw, last_kw = np.clip([first_kw, last_kw], unit.min_kw, unit.max_kw).tolist()
        return cls(unit.min_kw, unit.continuous_kw or unit.max_kw, unit.max_kw, rise_kw, fall_kw, first_kw, last_kw)

    @property
    def span_kw(self) -> float:
        """The width of its range."""
        return self.max_kw - self.min_kw

    @property
    def couples_steps(self) -> bool:
        """Whether one step's output limits the next one's at all."""
        return min(self.rise_kw, self.fall_kw) < self.span_kw or min(self.first_kw, self.last_kw) < self.max_kw


class Limits:
    """What the calendar allows in regular steps. Each table has a row per step and a column per asset."""

    def __init__(
        self,
        site: Site,
        times: pd.DatetimeIndex,
        step_minutes: int,
        demand_response: bool = True,
        gone_minutes: int = 0,  # of the first step
    ) -> None:
        self.times, local = times, times.tz_convert(site.timezone)

        def table(columns: list[np.ndarray], kind: type = bool) -> np.ndarray:
            return np.array(columns, dtype=kind).reshape(len(columns), len(times)).T

        def inside(windows: list[Window] | None) -> np.ndarray:
            return inside_windows(windows, local, step_minutes)

        def share_inside(windows: list[Window] | None) -> np.ndarray:
            return open_shares(windows, local, step_minutes, gone_minutes)

        def in_outage(unit: Diesel) -> np.ndarray:
            return table([outage.touches(local, step_minutes) for outage in unit.outages]).sum(axis=1) > 0

        self.outage = table([in_outage(unit) for unit in site.diesel])
        # An engine runs in a quiet step only where demand would otherwise go unserved.
        self.quiet = table([share_inside(unit.quiet_hours) > 0 for unit in site.diesel])
        self.may_shed = table([inside(consumer.windows) & demand_response for consumer in site.sheddable])
        # An energy consumer is off, or between these two. They are means over a step that may be only partly open.
        open_share = table([share_inside(user.windows) for user in site.energy_consumers], float)
        self.consumer_min_kw = open_share * [user.min_kw for user in site.energy_consumers]
        self.consumer_max_kw = open_share * [user.max_kw for user in site.energy_consumers]
        self.curtailable_share = np.zeros(len(times))
        if site.curtailment and demand_response:
            self.curtailable_share += site.curtailment.max_share * inside(site.curtailment.windows)
        self.ends_day = np.asarray(local.day != (local + pd.Timedelta(minutes=step_minutes)).day)
        last_steps = np.append(np.flatnonzero(self.ends_day), len(times) - 1)
        self.next_day = 1 + last_steps[np.searchsorted(last_steps, np.arange(len(times)))]  # its first step
