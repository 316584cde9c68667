"""Sharing a store's power among its machines."""

from collections.abc import Sequence
from math import ceil, inf

from mgmodel.control.condition import Machines
from mgmodel.plant.stores import Converter

_TINY_KW = 1e-9


def share_out(
    ways: Sequence[Converter], before: Machines, wanted_kw: float, step_h: float, *, spinning: bool = False
) -> Machines:
    """As much of the wanted power as whole machines can give, from the most efficient on.

    Machines that ran go on running while their minimum allows, which saves starts. If `spinning`, all that can do.
    """
    if ways[0].machine is None:
        return ((1, min(wanted_kw, ways[0].max_kw)),)
    order = sorted(range(len(ways)), key=lambda number: -ways[number].efficiency)
    counts, tops_kw, lowest_kw = [0] * len(ways), [0.0] * len(ways), 0.0
    for number in order:
        way = ways[number]
        reach_kw = before[number][1] + _ramp_kw(way, step_h)
        count = ceil(min(wanted_kw - sum(tops_kw), reach_kw) / way.max_kw - _TINY_KW)
        count = way.count if spinning else min(max(count, before[number][0] if sum(tops_kw) == 0 else 0), way.count)
        if way.min_kw:
            count = min(count, int((min(wanted_kw - lowest_kw, reach_kw) + _TINY_KW) / way.min_kw))
        if count > 0:
            counts[number], tops_kw[number] = count, min(count * way.max_kw, reach_kw)
            lowest_kw += count * way.min_kw
    powers_kw, left_kw = [0.0] * len(ways), max(wanted_kw - lowest_kw, 0.0)
    for number in order:
        least_kw = counts[number] * ways[number].min_kw
        extra_kw = min(left_kw, tops_kw[number] - least_kw)
        powers_kw[number], left_kw = least_kw + extra_kw, left_kw - extra_kw
    return tuple(zip(counts, powers_kw, strict=True))


def machine_cost(ways: Sequence[Converter], before: Machines, now: Machines, step_h: float) -> float:
    """What the machines of one direction cost in a step: their energy, starts and stops."""
    cost = 0.0
    for way, (ran, _), (runs, power_kw) in zip(ways, before, now, strict=True):
        if machine := way.machine:
            cost += machine.cost_per_kwh * power_kw * step_h
            cost += machine.start_cost * (runs - ran) if runs > ran else machine.stop_cost * (ran - runs)
    return cost


def _ramp_kw(way: Converter, step_h: float) -> float:
    if way.machine is None or way.machine.ramp_kw_per_h is None:
        return inf
    return max(way.machine.ramp_kw_per_h * step_h, way.min_kw)
