"""The steps to plan, and what may be known when they are planned."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.limits import YEARS
from mgmodel.forecasting.power import LEARNING_DAYS, learned_plants
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.clock import day_start, day_steps, planning_moment


def day_to_plan(site: Site, asked: date | None, measured: State | None, now: pd.Timestamp) -> date:
    """The day asked for, else that of the measured state, else the site's example day, else tomorrow."""
    if asked:
        return asked
    if measured and measured.time:
        return pd.Timestamp(measured.time).tz_convert(site.timezone).date()
    return site.example_date or now.tz_convert(site.timezone).date() + timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Horizon:
    """The steps of a plan, the moment at which it is made, and how far it looks back."""

    day: date
    times: pd.DatetimeIndex
    timezone: str
    step_minutes: int
    planning_time: str
    known_at: pd.Timestamp
    is_past: bool  # the day is over
    hindsight: bool  # its observations may stand in for a forecast
    history_days: int
    learning_days: int = 0  # before the history, from which a plant's output is learned
    holidays: str | None = None  # the site's region

    @classmethod
    def of(cls, site: Site, day: date, *, hindsight: bool = True, start: pd.Timestamp | None = None) -> Self:
        """A day, or the rest of it from `start`."""
        if day.year not in YEARS:
            raise InputError(f"the day {day} is outside the years {YEARS[0]} to {YEARS[-1]}")
        times = day_steps(day, site.timezone, site.step_minutes, site.lookahead_h)
        now, end = pd.Timestamp.now("UTC"), day_start(day + timedelta(days=1), site.timezone)
        known_at = planning_moment(day, site.timezone, site.operation.planning_time)
        if start is not None:
            if start not in times[times < end]:
                problem = f"is not on {day}; leave out `time` to start that day from it"
                if times[0] < start < end:
                    earlier = times[times < start][-1].tz_convert(site.timezone)
                    problem = f"is not the start of a {site.step_minutes}-minute step, such as {earlier:%H:%M}"
                raise InputError(f"the state holds at {start.tz_convert(site.timezone).isoformat()}, which {problem}")
            known_at = start.tz_convert("UTC") if start > times[0] else known_at
            times = times[times >= start]
        return cls(
            day=day,
            times=times,
            timezone=site.timezone,
            step_minutes=site.step_minutes,
            planning_time=site.operation.planning_time,
            known_at=known_at if end <= now else now.floor(f"{site.step_minutes}min"),
            is_past=end <= now,
            hindsight=hindsight and end <= now,
            history_days=site.inputs.history_days,
            learning_days=LEARNING_DAYS if learned_plants(site) else 0,
            holidays=site.inputs.holidays,
        )

    @property
    def step(self) -> pd.Timedelta:
        """The length of a step."""
        return pd.Timedelta(minutes=self.step_minutes)

    @property
    def past_times(self) -> pd.DatetimeIndex:
        """The steps of the history, up to the first one planned."""
        first = day_start(self.day - timedelta(days=self.history_days), self.timezone)
        return pd.date_range(
            end=self.times[0] - self.step, periods=(self.times[0] - first) // self.step, freq=self.step, unit="us"
        )

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """What to ask a source for, with room for another zone's clock."""
        room = pd.Timedelta(hours=26)
        return self.past_times[0] - room, self.times[-1] + room

    @property
    def stored_span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """What to read from the store: the span, and the days to learn from."""
        start, end = self.span
        return start - pd.Timedelta(days=self.learning_days), end
