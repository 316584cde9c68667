"""Days on a site's clock. Every stamp returned is in UTC and marks the start of a step."""

from datetime import date, timedelta

import pandas as pd


def day_start(day: date, timezone: str) -> pd.Timestamp:
    """The first instant of a local day, also where the clock changes at midnight."""
    return pd.Timestamp(day).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")


def day_steps(day: date, timezone: str, step_minutes: int, lookahead_h: float = 0.0) -> pd.DatetimeIndex:
    """The steps of a local day of 23, 24 or 25 hours, and of the look-ahead after it."""
    end = day_start(day + timedelta(days=1), timezone) + pd.Timedelta(hours=lookahead_h)
    step = pd.Timedelta(minutes=step_minutes)
    return pd.date_range(day_start(day, timezone), end, freq=step, inclusive="left", name="time", unit="us")
