"""The few sets of running engines that are worth considering."""

from itertools import combinations, product

import numpy as np

from mgmodel.control.equipment import Equipment, Running
from mgmodel.plant.diesel_costs import best_cost_per_kwh

FREE = -1  # in a table of orders, beside 0 and 1: not yet decided
_ALL_SETS_UP_TO = 3  # engines
_MOST_FLEETS = 20
_OUTPUTS = 120  # at which the fleets are compared


def efficient_fleets(equipment: Equipment, peak_kw: float, fixed: np.ndarray) -> list[Running]:
    """Fleets that are the cheapest for some output up to the peak. Each row of `fixed` adds those that obey it."""
    count = len(equipment.engines)
    if count <= _ALL_SETS_UP_TO:
        return list(product((False, True), repeat=count))
    found: dict[Running, None] = {}
    patterns = np.unique(fixed, axis=0)[:_MOST_FLEETS]
    for pattern in patterns:
        most = max(_MOST_FLEETS // len(patterns), 4)
        found |= dict.fromkeys(_cheapest(equipment, _candidates(equipment, pattern), peak_kw, most))
    return list(found)


def _candidates(equipment: Equipment, pattern: np.ndarray) -> list[Running]:
    """The first engines by merit, with up to two others."""
    engines, least = equipment.engines, equipment.site.min_diesel_online
    always = {at for at, engine in enumerate(engines) if pattern[at] == 1 or (engine.unit.must_run and pattern[at])}
    free = [at for at in range(len(engines)) if pattern[at] == FREE and at not in always]
    free.sort(key=lambda at: best_cost_per_kwh(engines[at].unit))
    sets = [
        always.union(free[:first], others)
        for first in range(len(free) + 1)
        for size in range(3 if len(free) <= 12 else 1)
        for others in combinations(free[first:], size)
    ]
    enough = [members for members in sets if len(members) >= min(least, len(always) + len(free))]
    return list(dict.fromkeys(tuple(at in members for at in range(len(engines))) for members in enough))


def _cheapest(equipment: Equipment, candidates: list[Running], peak_kw: float, most: int) -> list[Running]:
    """The smallest and the largest that is needed, and then whichever fleet saves most over those already chosen."""
    fleets, reserve = [equipment.fleet(running) for running in candidates], equipment.site.reserve
    outputs_kw = np.linspace(0, min(peak_kw, max(fleet.max_kw for fleet in fleets)), _OUTPUTS)
    dear = 10 * max(fleet.costs_per_h[-1] for fleet in fleets) + 1
    costs = np.array([np.interp(outputs_kw, fleet.knots_kw, fleet.costs_per_h, right=dear) for fleet in fleets])
    if reserve and reserve.largest_unit:  # an empty store gives no reserve
        covered = np.array([outputs_kw <= fleet.max_kw - fleet.largest_kw for fleet in fleets])
        costs = np.hstack([costs, np.where(covered, costs, dear)])
    chosen = list(dict.fromkeys([int(costs[:, 0].argmin()), int(costs[:, _OUTPUTS - 1].argmin())]))
    while len(chosen) < most:
        savings = np.maximum(costs[chosen].min(axis=0) - costs, 0).sum(axis=1)
        if savings.max() <= 1e-4 * costs[:, :_OUTPUTS].min(axis=0).sum():
            break
        chosen.append(int(savings.argmax()))
    return [candidates[place] for place in chosen]


def switching_costs(equipment: Equipment, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The cost of going from each fleet `before` (a row) to each `after`. Both have a column per engine.

    A later start is taken to be cold. Values do not track run times, so a minimum run adds part of its idling.
    """
    starts, stops = np.zeros(len(equipment.engines)), np.zeros(len(equipment.engines))
    for number, engine in enumerate(equipment.engines):
        starts[number] = engine.start_cost(np.inf) + commitment_cost(equipment, number)
        stops[number] = engine.unit.stop_cost
    return (~before * starts) @ after.T + (before * stops) @ ~after.T


def commitment_cost(equipment: Equipment, number: int) -> float:
    """What it is taken to cost that a started engine must go on for its minimum time."""
    engine = equipment.engines[number]
    idling_per_h = max(engine.costs_per_h[0] - engine.min_kw * min(engine.slopes, default=0.0), 0.0)
    return 0.25 * idling_per_h * max(engine.unit.min_up_h - equipment.step_h, 0.0)
