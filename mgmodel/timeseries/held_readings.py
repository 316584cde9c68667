"""Readings at any times, as means over regular steps. Each reading counts for as long as it held."""

import numpy as np
import pandas as pd

_HOUR_S = 3600.0
_LONGEST_HOLD_S = 6 * _HOUR_S
_JITTER = 0.1  # the share by which a periodic logger's spacing may vary
_PERIODIC_SHARE = 0.7  # of the time: a logger that keeps its spacing for less writes when the value changes
_LATE = 1.5  # times the neighbouring spacing: a longer wait for a periodic logger's next row is a gap


def held_means(
    table: pd.DataFrame, starts: pd.DatetimeIndex, step: pd.Timedelta, before: pd.Timestamp | None = None
) -> pd.DataFrame:
    """Each column's mean over the regular steps `starts`, or NaN for a step in which no reading held.

    A reading holds until the next one, but not across a gap, and not beyond `before`.
    """
    step_s = step.total_seconds()
    times_s = seconds_after(starts[0], table.index)
    values = table.to_numpy(dtype=float)
    if not table.index.is_monotonic_increasing:
        order = np.argsort(times_s, kind="stable")
        times_s, values = times_s[order], values[order]
    end_s = len(starts) * step_s if before is None else min((before - starts[0]).total_seconds(), len(starts) * step_s)
    rows = slice(*np.searchsorted(times_s, [-_LONGEST_HOLD_S, end_s]))
    times_s, values = times_s[rows], values[rows]

    means, is_periodic = np.full((len(starts), len(table.columns)), np.nan), _is_periodic(times_s)
    last_known, pieces = np.empty(0, dtype=bool), None
    for place, column in enumerate(values.T):
        known = np.isfinite(column)
        if not known.any():
            continue
        if pieces is None or not np.array_equal(known, last_known):  # most columns have the same rows
            ends_s = times_s[known] + _holds_s(times_s[known], step_s, is_periodic=is_periodic)
            last_known, pieces = known, _pieces(times_s[known].clip(min=0) / step_s, ends_s.clip(0, end_s) / step_s)
        readings, steps, shares = pieces
        covered = np.bincount(steps, shares, len(starts))
        totals = np.bincount(steps, shares * column[known][readings], len(starts))
        np.divide(totals, covered, out=means[:, place], where=covered > 0)
    return pd.DataFrame(means, starts, table.columns)


def seconds_after(moment: pd.Timestamp, times: pd.Index) -> np.ndarray:
    """How long after the moment each time is. Both have a time zone."""
    return (pd.DatetimeIndex(times).tz_convert(None).to_numpy() - moment.to_datetime64()) / np.timedelta64(1, "s")


def _in_rhythm(spacings_s: np.ndarray) -> np.ndarray:
    """Which spacings equal the one before or after."""
    repeats = np.abs(np.diff(spacings_s)) <= _JITTER * spacings_s[1:]
    return np.append(repeats, False) | np.append(False, repeats)


def _is_periodic(times_s: np.ndarray) -> bool:
    spacings_s = np.diff(times_s)
    spacings_s = spacings_s[spacings_s > 0]
    if len(spacings_s) < 2:
        return True
    weights_s = spacings_s.clip(max=_HOUR_S)
    return bool(weights_s[_in_rhythm(spacings_s)].sum() >= _PERIODIC_SHARE * weights_s.sum())


def _holds_s(times_s: np.ndarray, step_s: float, *, is_periodic: bool) -> np.ndarray:
    """For how long each reading held. Of several at one time, the last counts."""
    spacings_s = np.diff(times_s)
    if len(spacings_s) < 2:
        return np.append(spacings_s.clip(max=_HOUR_S), step_s)
    if not (is_distinct := np.append(spacings_s > 0, True)).all():
        holds_s = np.zeros(len(times_s))
        holds_s[is_distinct] = _holds_s(times_s[is_distinct], step_s, is_periodic=is_periodic)
        return holds_s
    if not is_periodic:
        return np.append(spacings_s.clip(max=_LONGEST_HOLD_S), _HOUR_S)
    usual_s = np.maximum(np.append(0, spacings_s[:-1]), np.append(spacings_s[1:], 0)).clip(max=_HOUR_S)
    is_prompt = (spacings_s <= _LATE * usual_s) | (_in_rhythm(spacings_s) & (spacings_s <= _LONGEST_HOLD_S))
    holds_s = np.where(is_prompt, spacings_s, usual_s)
    return np.append(holds_s, holds_s[-1])


def _pieces(begins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Intervals, measured in steps, cut at the steps' edges: each piece's interval, its step and its share of that."""
    first_steps = begins.astype(int)
    counts = np.ceil(ends - 1e-9).astype(int) - first_steps
    intervals = np.repeat(np.arange(len(begins)), counts)
    steps = (first_steps - counts.cumsum() + counts)[intervals] + np.arange(len(intervals))
    return intervals, steps, np.minimum(ends[intervals], steps + 1) - np.maximum(begins[intervals], steps)
