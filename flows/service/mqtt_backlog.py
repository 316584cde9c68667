"""Noticing that a broker's queue overflowed, of which MQTT itself says nothing."""

from statistics import median

import pandas as pd

_LEAST_QUEUED = 5  # it takes a few messages to know their pace
_MISSED_IN_A_ROW = 5


class Backlog:
    """A full queue drops the newest messages. So those that it kept end long before the first one that is live."""

    def __init__(self, connected_at: pd.Timestamp) -> None:
        self._connected_at = connected_at
        self._queued: set[pd.Timestamp] = set()
        self._is_over = False

    def gap_before(self, time: pd.Timestamp) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """Give it each message's time. For the first live message, it returns the period that is missing, if any."""
        if self._is_over:
            return None
        if time < self._connected_at:
            self._queued.add(time)
            return None
        self._is_over, times = True, sorted(self._queued)
        if len(times) < _LEAST_QUEUED:
            return None
        pace = median(pd.Series(times).diff().dropna())
        return (times[-1], time) if time - times[-1] > _MISSED_IN_A_ROW * pace else None
