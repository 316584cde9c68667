"""Each step's orders as a mix of whole combinations of engines and consumers.

With half an engine, the relaxation meets any demand and any reserve exactly. Seen as half of one combination and half
of another, it must answer for each of them: order_cuts.py says how. Engines with the same ratings form a family, and a
combination says only how many of a family run. A fleet with too many combinations is one mixed family, and each count
of it gets the ratings that weaken the cuts most, so that they hold whichever engines run.
"""

from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.commitment import Commitment
from mgmodel.milp.model import Model
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel

_MOST_COMBINATIONS = 256
_MOST_WITH_CONSUMERS = 128  # a consumer doubles them, and matters less than an engine


def families_of(site: Site) -> list[list[Diesel]]:
    """The engines, grouped by their ratings if that leaves few enough combinations."""
    families: dict[tuple[float, float], list[Diesel]] = {}
    for unit in site.diesel:
        families.setdefault((unit.min_kw, unit.max_kw), []).append(unit)
    too_many = prod(len(family) + 1 for family in families.values()) > _MOST_COMBINATIONS
    return [site.diesel] if too_many else list(families.values())


@dataclass(frozen=True, eq=False)
class Combinations:
    """The first axis of each array runs over the combinations, and the others broadcast to scenarios and steps."""

    decided: list[str]  # the orders that a combination decides, but for which of alike engines run
    families: list[list[Diesel]]
    counts: np.ndarray  # how many of each family run, and then whether each consumer is connected
    min_kw: np.ndarray  # of the running engines together
    max_kw: np.ndarray
    span_kw: np.ndarray
    largest_kw: np.ndarray  # the largest running engine's rating
    load_kw: np.ndarray  # local and connected demand
    shed_kw: Linear  # what consumers outside the combinations leave of `load_kw`
    shares: Linear
    start_counts: np.ndarray  # columns that count starts over the plan, and so are whole in any real one

    def mix(self, values: np.ndarray) -> Linear:
        """Σ share·value over the combinations."""
        mixed = (self.shares * values).sum(axis=0)
        return Linear(mixed.constant[0], mixed.weights[0], mixed.columns[0])


def add_combinations(model: Model, commitments: list[Commitment]) -> Combinations | None:
    """Add each combination's share of each step. None if there is nothing to combine."""
    site, families = model.site, families_of(model.site)
    size = prod(len(family) + 1 for family in families)
    inside = [user for place, user in enumerate(site.sheddable, start=1) if size * 2**place <= _MOST_WITH_CONSUMERS]
    groups = [[f"{unit.name}_on" for unit in family] for family in families]
    groups += [[f"{consumer.name}_connected"] for consumer in inside]
    if not groups:
        return None

    counts = np.array(list(product(*(range(len(group) + 1) for group in groups))), dtype=float)
    min_kw, max_kw, span_kw, largest_kw = np.zeros((4, len(counts), 1, 1))
    for family, running in zip(families, counts.T.astype(int)[..., None, None], strict=False):
        min_kw += _highest_sums([unit.min_kw for unit in family])[running]
        max_kw += _highest_sums([unit.max_kw for unit in family])[running]
        span_kw += _highest_sums([unit.max_kw - unit.min_kw for unit in family])[running]
        largest_kw = np.maximum(largest_kw, np.sort([0, *(unit.max_kw for unit in family)])[running])
    load_kw, shed_kw = model.series["demand_kw"][None], Linear.of(0.0)
    for place, consumer in enumerate(site.sheddable):
        demand_kw = model.series[f"{consumer.name}_kw"]
        if consumer in inside:
            load_kw = load_kw + counts[:, len(families) + place, None, None] * demand_kw
        else:
            load_kw = load_kw + demand_kw
            shed_kw += demand_kw * (1 - model.results[f"{consumer.name}_connected"])

    numbers_on = [total(model.results[column] for column in group) for group in groups]
    is_mixed = any(len({(unit.min_kw, unit.max_kw) for unit in family}) > 1 for family in families)
    rows = max(number.shape[0] for number in numbers_on)
    combinations = Combinations(
        decided=[column for group in groups if len(group) == 1 or not is_mixed for column in group],
        families=families,
        counts=counts,
        min_kw=min_kw,
        max_kw=max_kw,
        span_kw=span_kw,
        largest_kw=largest_kw,
        load_kw=load_kw,
        shed_kw=shed_kw,
        shares=model.add_variables("combination_share", (len(counts), rows, len(model.steps)), 0, 1),
        start_counts=_count_starts(model, families, commitments),
    )
    # Σ share = 1
    model.require("cut_combination", combinations.mix(np.ones(1)).equals(1.0))
    for number_on, count in zip(numbers_on, counts.T, strict=True):
        # Σ share·count = Σ u over the group
        model.require("cut_combination", combinations.mix(count[:, None, None]).equals(number_on))
    return combinations


def _highest_sums(values_kw: list[float]) -> np.ndarray:
    """The most that none, one, two and so on of the values can add up to."""
    return np.cumsum([0, *sorted(values_kw, reverse=True)])


def _count_starts(model: Model, families: list[list[Diesel]], commitments: list[Commitment]) -> np.ndarray:
    """The relaxation runs a fraction of an engine for hours to save a start. Branching on these counts stops that."""
    starts = {unit.name: commitment.start for unit, commitment in zip(model.site.diesel, commitments, strict=True)}
    counted = [family for family in families if len(family) > 1] + ([model.site.diesel] if len(families) > 1 else [])
    columns = [np.zeros(0, dtype=int)]
    for units in counted:
        number = total(starts[unit.name] for unit in units).sum()
        count = model.add_variables("start_count", number.shape, 0, np.inf)
        # count = Σ v[t] over the steps and the units
        model.require("cut_start_count", count.equals(number))
        columns.append(count.columns.ravel())
    return np.concatenate(columns)
