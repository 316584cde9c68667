"""Each rule's best settings in hindsight, by a quick search."""

from dataclasses import replace
from typing import Any

from mgmodel.simulation.period import Period
from mgmodel.simulation.rules import Rule, RuleSettings

_ROUNDS = 3


def best_settings(period: Period, *, cycles: bool) -> RuleSettings:
    """Start from the defaults, and move one knob at a time for as long as that lowers the cost over the whole range."""
    costs: dict[RuleSettings, float] = {}

    def cost(settings: RuleSettings) -> float:
        if settings not in costs:
            costs[settings] = period.quick_cost(Rule(period.equipment, period.timeline, settings, period.last_powers))
        return costs[settings]

    best = RuleSettings.defaults(period.site)
    if cycles:
        best = replace(best, charge_to_share=0.0)
    without_margin = replace(best, fixed_kw=0.0, demand_share=0.0, renewable_share=0.0)
    best = min(best, without_margin, key=cost)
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
    knobs["demand_share"] = [-0.4, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2]
    if site.renewables:
        knobs["renewable_share"] = [0.0, 0.1, 0.25, 0.5]
    return knobs
