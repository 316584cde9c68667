"""Days on a site's clock. Every stamp returned is in UTC and marks the start of a step."""

from collections.abc import Container
from datetime import date, timedelta
from functools import cache

import pandas as pd

from mgmodel.errors import InputError


def day_start(day: date, timezone: str) -> pd.Timestamp:
    """The first instant of a local day, also where the clock changes at midnight."""
    return pd.Timestamp(day).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")


def day_steps(day: date, timezone: str, step_minutes: int, lookahead_h: float = 0.0) -> pd.DatetimeIndex:
    """The steps of a local day of 23, 24 or 25 hours, and of the look-ahead after it."""
    end = day_start(day + timedelta(days=1), timezone) + pd.Timedelta(hours=lookahead_h)
    step = pd.Timedelta(minutes=step_minutes)
    return pd.date_range(day_start(day, timezone), end, freq=step, inclusive="left", name="time", unit="us")


def planning_moment(day: date, timezone: str, planning_time: str) -> pd.Timestamp:
    """When a day is planned: at that clock time on the day before."""
    wall = pd.Timestamp(f"{day - timedelta(days=1)} {planning_time}")
    return wall.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")


def days_between(first: date, last: date) -> list[date]:
    """Both ends are included."""
    if last < first:
        raise InputError(f"the range ends on {last}, before it begins on {first}")
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


@cache
def holidays_of(region: str | None) -> Container[date]:
    """The public holidays of an ISO 3166 country or subdivision."""
    if region is None:
        return ()
    import holidays  # slow to import, and most sites name no region

    country, _, subdivision = region.partition("-")
    try:
        return holidays.country_holidays(country, subdiv=subdivision or None)
    except (NotImplementedError, AttributeError, TypeError):
        raise InputError("not a country or region whose holidays are known, such as VI or ES-CN") from None
