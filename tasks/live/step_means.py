"""A step's mean from readings that come at any pace, or only when the value changes."""

import numpy as np


def held_mean(readings: list[tuple[int, float]], start_s: int, end_s: int) -> float:
    """Each reading, a time in seconds and a value, holds until the next. One from before the step holds into it.

    The last one holds for as long as any other did, so that in a step under way it does not outweigh all the rest.
    """
    times_s, values = np.array(readings, dtype=float).T
    first = max(int(np.searchsorted(times_s, start_s, side="right")) - 1, 0)
    times_s, values = times_s[first:], values[first:]
    last_until_s = times_s[-1] + np.diff(times_s).max() if len(times_s) > 1 else end_s
    edges_s = np.append(times_s, last_until_s).clip(start_s, end_s)
    return float(np.average(values, weights=np.diff(edges_s)))
