"""Registers: the running totals of meters, whose differences are the energy of each interval."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mgmodel.files.tables.words import plain

Verdict = Literal["register", "per-step", "either"]
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_WORDS = r"counter|cumul|register|reading|lifetime|total_yield|gesamtertrag|zahlerstand|lectura|index"
_TODAY_WORDS = r"(^|_)(today|daily|day|hoy|dia|diaria|heute|tag|tages[a-z]*|jour|hoje)(_|$)"
_FEWEST_RISES = 6  # a shorter climb shows nothing
_STEPS = pd.to_timedelta([1, 5, 10, 15, 30, 60, 24 * 60], unit="min")
_LONGEST_SPREAD = 6 * _HOUR  # over a longer gap, one mean would hide the shape of the day


@dataclass(frozen=True, eq=False)
class Differences:
    """A register's rise per hour, by the start of each step, and what had to be assumed."""

    per_hour: pd.Series
    notes: tuple[str, ...]


def judge_daily(readings: pd.Series, wall: pd.Series, header: str) -> Verdict | None:
    """Whether energies are a counter that starts again each day, or None if they do not fall once a day.

    `wall` is what the file's clock shows at each reading.
    """
    values, changes = readings.to_numpy(), np.diff(readings.to_numpy())
    falls = np.flatnonzero(changes < 0)  # each is the last reading before one
    days = wall.dt.normalize().to_numpy()
    rises_within_days = np.count_nonzero((changes > 0) & (days[1:] == days[:-1]))
    is_once_a_day = (np.diff(readings.index[falls]) > 0.5 * _DAY).all() and len(falls) >= 0.7 * (len(set(days)) - 2)
    if not (
        is_once_a_day and rises_within_days >= max(len(falls), 1) and (values[falls + 1] <= values[falls] / 2).all()
    ):
        return None
    if re.search(_TODAY_WORDS, plain(header)) and readings.index.to_series().diff().median() < _DAY:
        return "register"
    closed_days = (wall - pd.Timedelta(seconds=1)).dt.normalize().to_numpy()  # 00:00 may close the day before
    if not len(falls) or (closed_days[falls] == days[falls + 1]).any() or _strays(values)[falls + 1].all():
        return None
    if rises_within_days >= _FEWEST_RISES * len(falls):
        return "register"
    has_rested = (changes[falls - 1] == 0).all() and (values[falls + 1] == 0).all()  # as PV does in the evening
    return "register" if has_rested else "either"


def as_running_total(readings: pd.Series, wall: pd.Series) -> pd.Series:
    """A daily counter, carried on over those of its resets at which no energy can have been lost."""
    values, changes = readings.to_numpy(), np.diff(readings.to_numpy())
    was_at_rest = np.append(False, changes[:-1] == 0)
    has_closed_the_day = (wall == wall.dt.normalize()).to_numpy()[:-1]
    carried = np.where((changes < 0) & (was_at_rest | has_closed_the_day), values[:-1], 0)
    return readings + np.append(0, carried.cumsum())


def judge(readings: pd.Series, header: str, names_intervals: bool) -> Verdict:
    """Whether energies, in order of time, are a running total. Such a total falls only at a reset or a misreading."""
    is_stray = _strays(readings.to_numpy())
    values = readings.to_numpy()[~is_stray]
    changes = np.diff(values)
    rises = changes[changes > 0]
    if not len(rises):
        return "per-step"
    is_reset = (changes < 0) & (values[1:] <= values[:-1] / 2)
    falls = -changes[(changes < 0) & ~is_reset]
    faults = is_reset.sum() + np.count_nonzero(np.diff(is_stray.astype(int)) > 0)
    often_falls = len(falls) > len(rises) / 200 and falls.sum() > rises.sum() / 50
    if often_falls or faults > len(rises) / 5:
        mostly_rises = len(rises) > max(4 * (len(falls) + is_reset.sum()), _FEWEST_RISES)
        is_large = np.median(values) > 1000 * np.median(rises)
        says_today = (
            re.search("today|hoy|heute|hoje", plain(header)) and np.median(np.diff(readings.index)) < 0.5 * _DAY
        )
        return "either" if says_today or (mostly_rises and is_large) else "per-step"
    if re.search(_WORDS, plain(header)):
        return "register"
    if len(rises) < _FEWEST_RISES:
        return "per-step"
    span = readings.index[-1] - readings.index[0]
    if span >= 2 * _DAY:
        return "register"
    if names_intervals:
        return "per-step"
    # A morning's output climbs too, but from nothing.
    return "register" if values[0] >= 5 * np.median(rises) else "either"


def step_for(times: pd.DatetimeIndex) -> pd.Timedelta:
    """The round step that is nearest to the usual distance between uneven readings."""
    usual = times.unique().sort_values().to_series().diff().median()
    return _STEPS[np.argmin(np.abs(np.log(_STEPS / usual)))]


def differences(readings: pd.Series, step: pd.Timedelta, origin: pd.Timestamp, *, is_daily: bool) -> Differences:
    """The mean rise in each step from `origin`. Between two readings the register is taken to rise evenly."""
    is_stray = np.zeros(len(readings), dtype=bool) if is_daily else _strays(readings.to_numpy())
    readings = readings[~is_stray]
    places = np.asarray((readings.index - origin) / step)
    rises, lengths = np.diff(readings.to_numpy()), np.diff(places)
    is_reset = rises < 0
    is_long = (lengths > max(_LONGEST_SPREAD / step, 3)) & (rises > 0)
    is_known = ~(is_reset | is_long)

    edges = np.arange(np.ceil(places[0]), np.floor(places[-1]) + 1)

    def in_each_step(amounts: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, places, np.append(0, amounts.cumsum())))

    is_covered = in_each_step(np.where(is_known, 0, lengths)) < 1e-6
    per_hour = np.where(is_covered, in_each_step(np.where(is_known, rises, 0)) * (_HOUR / step), np.nan)
    counts = {
        "readings out of line, which are left out": is_stray.sum(),
        "resets, whose steps are left empty": is_reset.sum(),
        "gaps, over which the energy is spread evenly": (is_known & (lengths >= 2)).sum(),
        "long gaps, which are left empty": is_long.sum(),
    }
    starts = pd.date_range(origin + int(np.ceil(places[0])) * step, periods=len(per_hour), freq=step, unit="us")
    return Differences(pd.Series(per_hour, starts), tuple(f"{what}: {n}" for what, n in counts.items() if n))


def _strays(values: np.ndarray) -> np.ndarray:
    """Readings after which the register goes on from where it was, such as the zeros of a lost connection."""
    run = np.cumsum(np.diff(values, prepend=np.nan) != 0) - 1
    levels = values[np.diff(run, prepend=-1) > 0]
    before, level, after = levels[:-2], levels[1:-1], levels[2:]
    is_stray = np.zeros(len(levels), dtype=bool)
    is_dip = (before <= after) & (level < before)
    # The last reading before a dip also stands above the next, but in line.
    is_stray[1:-1] = is_dip | ((before <= after) & (level > after) & ~np.append(is_dip[1:], False))
    return is_stray[run]
