"""The powers that whole pumps, turbines, electrolysers and fuel cells can make up, and which of them then run."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, inf

import numpy as np

from mgmodel.plant.stores import Converter, Store
from mgmodel.site.state import MachineState, State

TINY_KW = 1e-6
Spans = tuple[tuple[float, float], ...]  # the ranges of power that are possible, in rising order


class Machines:
    """The machines of one direction of a store, in one step. The most efficient group comes first."""

    def __init__(self, groups: Sequence[Converter], state: State | None, step_h: float) -> None:
        """Without a state, they have no ramps."""
        self.groups = sorted(groups, key=lambda group: -group.efficiency)
        self.before = [
            state.machines.get(group.machine.name) if state and group.machine else None for group in self.groups
        ]
        self._spans = tuple(_spans(*pair, step_h) for pair in zip(self.groups, self.before, strict=True))
        self.spans = _together(self._spans)

    @property
    def were_running(self) -> bool:
        """Whether any ran in the step before."""
        return any(before and before.running for before in self.before)

    def shared(self, power_kw: float, ready_kw: float = 0.0) -> list[tuple[Converter, int, float]]:
        """For each group, how many machines run and their power. Together they are rated for `ready_kw` if they can.

        Machines that ran go on running while their minimum allows, which saves starts.
        """
        shares = []
        for place, (group, before) in enumerate(zip(self.groups, self.before, strict=True)):
            own_kw = max(
                min(high_kw, max(power_kw - rest_low_kw, low_kw))
                for low_kw, high_kw in self._spans[place]
                for rest_low_kw, rest_high_kw in _together(self._spans[place + 1 :])
                if low_kw + rest_low_kw - 2 * TINY_KW <= power_kw <= high_kw + rest_high_kw + 2 * TINY_KW
            )
            needed = ceil(max(own_kw, ready_kw - power_kw + own_kw) / group.max_kw - TINY_KW)
            possible = int((own_kw + TINY_KW) / group.min_kw) if group.min_kw else group.count
            kept = before.running if before and own_kw > 0 else 0
            count = min(max(needed, kept), possible, group.count)
            shares.append((group, count, own_kw))
            power_kw, ready_kw = power_kw - own_kw, ready_kw - count * group.max_kw
        return shares


class Machinery:
    """All the machines of a store. Powers are positive for a discharge."""

    def __init__(self, store: Store, state: State | None, step_h: float) -> None:
        self.filling, self.emptying = (Machines(ways, state, step_h) for ways in (store.chargers, store.dischargers))
        spans = [*((-high_kw, -low_kw) for low_kw, high_kw in reversed(self.filling.spans)), *self.emptying.spans]
        self._lows_kw, self._highs_kw = np.array([*spans, (inf, inf)]).T
        self.most_in_kw, self.most_out_kw = -spans[0][0], spans[-1][1]

    def rounded(self, power_kw: np.ndarray, *, up: bool = False) -> np.ndarray:
        """The nearest possible power towards zero. With `up`, a discharge is raised instead."""
        below = np.searchsorted(self._lows_kw, power_kw + TINY_KW, side="right") - 1
        is_in_gap = power_kw > self._highs_kw[below] + TINY_KW
        raised = is_in_gap if up else is_in_gap & (power_kw < 0)
        return np.where(raised, self._lows_kw[below + 1], np.minimum(power_kw, self._highs_kw[below]))


def _spans(group: Converter, before: MachineState | None, step_h: float) -> Spans:
    """What each number of a group's machines can give, within their ramp."""
    reach_kw = inf
    is_known = before is not None and (before.power_kw is not None or not before.running)
    if before and is_known and group.machine and group.machine.ramp_kw_per_h:
        reach_kw = (before.power_kw or 0.0) + max(group.machine.ramp_kw_per_h * step_h, group.min_kw)
    counts = [count for count in range(group.count + 1) if count * group.min_kw <= reach_kw]
    return tuple((count * group.min_kw, min(count * group.max_kw, reach_kw)) for count in counts)


@lru_cache(maxsize=256)
def _together(groups: tuple[Spans, ...]) -> Spans:
    """What several groups can give in all."""
    if not groups:
        return ((0.0, 0.0),)
    merged: list[tuple[float, float]] = []
    sums = ((own[0] + rest[0], own[1] + rest[1]) for own in groups[0] for rest in _together(groups[1:]))
    for low_kw, high_kw in sorted(sums):
        if merged and low_kw <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], high_kw)
        else:
            merged.append((low_kw, high_kw))
    return tuple(merged)
