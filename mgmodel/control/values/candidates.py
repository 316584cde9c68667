"""The few commitments that are worth a value of their own."""

from itertools import combinations, product

import numpy as np

from mgmodel.control.rule.engines import FREE, Commitments, Ranges
from mgmodel.control.rule.equipment import Equipment
from mgmodel.control.rule.step import Loads, Modes, Step
from mgmodel.plant.diesel_costs import best_cost_per_kwh
from mgmodel.site.state import State

_ALL_SETS_UP_TO = 3  # engines
_MIXED_SETS_UP_TO = 12  # with more engines, only the merit order is followed
_MOST_COMMITMENTS, _LEAST_PER_PATTERN = 20, 4
_OUTPUTS = 120  # at which they are compared
_NEGLIGIBLE_SAVING = 1e-4  # as a share of the running cost


def efficient_commitments(equipment: Equipment, peak_kw: float, orders: np.ndarray) -> Commitments:
    """Those that are the cheapest for some output up to the peak. Each row of `orders` adds some that obey it."""
    count = len(equipment.engines)
    if count <= _ALL_SETS_UP_TO:
        return Commitments(equipment, np.array(list(product((False, True), repeat=count)), dtype=bool))
    patterns = np.unique(np.vstack([np.full(count, FREE), orders]), axis=0)[:_MOST_COMMITMENTS]
    most = max(_MOST_COMMITMENTS // len(patterns), _LEAST_PER_PATTERN)
    chosen = [row for own in patterns for row in _cheapest(equipment, _candidates(equipment, own), peak_kw, most)]
    return Commitments(equipment, np.array(list(dict.fromkeys(map(tuple, chosen)))))


def _candidates(equipment: Equipment, pattern: np.ndarray) -> np.ndarray:
    """The first engines by merit, with up to two others."""
    units = equipment.site.diesel
    always = {at for at, unit in enumerate(units) if pattern[at] == 1 or (unit.must_run and pattern[at] == FREE)}
    free = [at for at in range(len(units)) if pattern[at] == FREE and at not in always]
    free.sort(key=lambda at: best_cost_per_kwh(units[at]))
    sets = dict.fromkeys(
        frozenset(always.union(free[:first], others))
        for first in range(len(free) + 1)
        for size in range(3 if len(free) <= _MIXED_SETS_UP_TO else 1)
        for others in combinations(free[first:], size)
    )
    least = min(equipment.site.min_diesel_online, len(always) + len(free))
    return np.array([[at in members for at in range(len(units))] for members in sets if len(members) >= least])


def _cheapest(equipment: Equipment, candidates: np.ndarray, peak_kw: float, most: int) -> np.ndarray:
    """Those for no load and for the peak, and then whichever saves most over those already chosen."""
    plain = _costs(equipment, candidates, peak_kw, secure=False)  # as when full stores give the reserve
    costs = np.hstack([plain, _costs(equipment, candidates, peak_kw, secure=True)])
    chosen = list(dict.fromkeys([int(costs[:, 0].argmin()), int(costs[:, -1].argmin())]))
    while len(chosen) < most:
        savings = np.maximum(costs[chosen].min(axis=0) - costs, 0).sum(axis=1)
        if savings.max() <= _NEGLIGIBLE_SAVING * plain.min(axis=0).sum():
            break
        chosen.append(int(savings.argmax()))
    return candidates[chosen]


def _costs(equipment: Equipment, candidates: np.ndarray, peak_kw: float, *, secure: bool) -> np.ndarray:
    """What each candidate costs at each output, without stores and beside renewables that could be spilled."""
    left_out: dict = {store.block: [] for store in equipment.site.storage}
    left_out |= {} if secure else {"reserve": None, "frequency": None}
    bare = Equipment(equipment.site.model_copy(update=left_out), State(), "free")
    commitments, ranges = Commitments(bare, candidates), Ranges.without_ramps(bare.engines)
    outputs_kw = np.linspace(0, min(peak_kw, commitments.total(ranges.high_kw).max()), _OUTPUTS)
    loads = Loads(outputs_kw, np.full(_OUTPUTS, outputs_kw[-1]), outputs_kw[::-1], np.zeros(()), 0.0)
    return Step(bare, commitments, ranges, [], Modes.of(bare, 1), loads, 1.0).costs[0, :, 0]
