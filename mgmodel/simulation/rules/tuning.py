"""Each rule's best settings, by a quick search."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from mgmodel.simulation.period import Period
from mgmodel.simulation.rules.following import Following, RuleSettings
from mgmodel.simulation.rules.thresholds import ThresholdRule
from mgmodel.site.backtest import Thresholds

_ROUNDS = 3
# As shares of the batteries' working range: the start levels that are tried first, and the rises to the stop level.
_STARTS, _RISES = (0.0, 0.04, 0.1, 0.2, 0.35, 0.55), (0.04, 0.1, 0.2, 0.3, 0.45, 0.65, 0.9)


def best_settings(period: Period, *, cycles: bool) -> RuleSettings:
    """Start from the defaults, and move one knob at a time for as long as that lowers the cost over the whole range."""
    cost = cache(lambda settings: period.cost(Following(period, settings)))
    best = RuleSettings.defaults(period.site)
    if cycles:
        best = replace(best, charge_to_share=0.0)
    without_margin = replace(best, fixed_kw=0.0, demand_share=0.0, renewable_share=0.0)
    best = min(best, without_margin, key=cost)
    if "shedding_share" in _knobs(period, cycles):
        best = min(best, replace(best, shedding_share=1.0), key=cost)
    for _ in range(_ROUNDS):
        before = best
        for knob, values in _knobs(period, cycles).items():
            ladder = sorted({*values, getattr(best, knob)})
            for direction in (1, -1):
                place, misses = ladder.index(getattr(best, knob)) + direction, 0
                while 0 <= place < len(ladder) and misses < 2:  # one worse value may be chance
                    candidate = replace(best, **{knob: ladder[place]})
                    best, misses = (candidate, 0) if cost(candidate) < cost(best) else (best, misses + 1)
                    place += direction
        if best == before:
            break
    return best


def best_thresholds(period: Period, days: Sequence[date]) -> Thresholds:
    """The cheapest start and stop levels on these days, in whole percent: the best of a grid, then its neighbours."""
    batteries, present = period.site.batteries, period.site.backtest.thresholds
    lowest = round(100 * min(battery.min_share for battery in batteries))
    highest = max(round(100 * max(battery.max_share for battery in batteries)), lowest + 1)

    def thresholds(percents: tuple[int, int]) -> Thresholds:
        return Thresholds(start_share=percents[0] / 100, stop_share=percents[1] / 100)

    def allowed(pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        return [(start, min(stop, highest)) for start, stop in pairs if lowest <= start < min(stop, highest)]

    cost, span = cache(lambda pair: period.cost(ThresholdRule(period, thresholds(pair)), days)), highest - lowest
    starts = [lowest + round(span * share) for share in _STARTS]
    grid = [(start, start + max(round(span * rise), 1)) for start in starts for rise in _RISES]
    grid += [(round(100 * present.start_share), round(100 * present.stop_share))] if present else []
    best = min(allowed(grid), key=cost)
    for move in (4, 2, 1):
        start, stop = best
        around = [(start - move, stop), (start + move, stop), (start, stop - move), (start, stop + move)]
        best = min([best, *allowed([*around, (start - move, stop - move), (start + move, stop + move)])], key=cost)
    return thresholds(best)


def _knobs(period: Period, cycles: bool) -> dict[str, list[Any]]:
    """The values to try, for the knobs that matter to this plant."""
    site = period.site
    knobs: dict[str, list[Any]] = {}
    if site.storage:
        if cycles:
            knobs["charge_to_share"] = [0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0]
        else:
            knobs["stores_first"] = [False, True]
        knobs["storage_h"] = [site.step_h, 1.0, 1.5, 2.0, 4.0, 8.0, 16.0, 24.0, 36.0, 48.0, 96.0]
    if len({unit.max_kw for unit in site.diesel}) > 1:
        knobs["fitting"] = [False, True]
    if site.sheddable and period.demand_response:
        knobs["shedding_share"] = [0.0, 0.5, 0.8, 1.0, 1.25]
    knobs["demand_share"] = [-0.4, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2]
    if site.renewables:
        knobs["renewable_share"] = [0.0, 0.1, 0.25, 0.5]
    return knobs
