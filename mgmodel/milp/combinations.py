"""Each step's orders as a mix of whole combinations of engines and consumers.

With half an engine, the relaxation meets any demand and any reserve exactly. Seen as half of one combination and half
of another, it must answer for each of them: order_cuts.py says how. Engines with the same ratings form a family, and a
combination says only how many of a family run.
"""

from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel

_MOST_COMBINATIONS = 256  # larger fleets go without
_MOST_WITH_CONSUMERS = 48  # a consumer doubles them, and matters less than an engine


def families_of(site: Site) -> list[list[Diesel]]:
    """The engines, grouped by their ratings."""
    families: dict[tuple[float, float], list[Diesel]] = {}
    for unit in site.diesel:
        families.setdefault((unit.min_kw, unit.max_kw), []).append(unit)
    return list(families.values())


@dataclass(frozen=True, eq=False)
class Combinations:
    """The first axis of each array runs over the combinations, and the others broadcast to scenarios and steps."""

    groups: list[list[str]]  # order columns: each family's, and then each consumer's alone
    counts: np.ndarray  # how many of each group are on
    min_kw: np.ndarray  # of the running engines together
    max_kw: np.ndarray
    largest_kw: np.ndarray  # the largest running engine's rating
    load_kw: np.ndarray  # local and connected demand
    shed_kw: Linear  # what consumers outside the combinations leave of `load_kw`
    shares: Linear

    def mix(self, values: np.ndarray) -> Linear:
        """Σ share·value over the combinations."""
        mixed = (self.shares * values).sum(axis=0)
        return Linear(mixed.constant[0], mixed.weights[0], mixed.columns[0])


def add_combinations(model: Model) -> Combinations | None:
    """Add each combination's share of each step. None if there is nothing to combine, or too much."""
    site, families = model.site, families_of(model.site)
    size = prod(len(family) + 1 for family in families)
    inside = [user for place, user in enumerate(site.sheddable, start=1) if size * 2**place <= _MOST_WITH_CONSUMERS]
    groups = [[f"{unit.name}_on" for unit in family] for family in families]
    groups += [[f"{consumer.name}_connected"] for consumer in inside]
    if not groups or size > _MOST_COMBINATIONS:
        return None

    counts = np.array(list(product(*(range(len(group) + 1) for group in groups))), dtype=float)
    running = counts[:, : len(families), None, None]
    min_kw = np.array([family[0].min_kw for family in families])[:, None, None]
    max_kw = np.array([family[0].max_kw for family in families])[:, None, None]
    load_kw, shed_kw = model.series["demand_kw"][None], Linear.of(0.0)
    for place, consumer in enumerate(site.sheddable):
        demand_kw = model.series[f"{consumer.name}_kw"]
        if consumer in inside:
            load_kw = load_kw + counts[:, len(families) + place, None, None] * demand_kw
        else:
            load_kw = load_kw + demand_kw
            shed_kw += demand_kw * (1 - model.results[f"{consumer.name}_connected"])

    numbers_on = [total(model.results[column] for column in group) for group in groups]
    rows = max(number.shape[0] for number in numbers_on)
    combinations = Combinations(
        groups=groups,
        counts=counts,
        min_kw=(running * min_kw).sum(axis=1),
        max_kw=(running * max_kw).sum(axis=1),
        largest_kw=((running > 0) * max_kw).max(axis=1, initial=0),
        load_kw=load_kw,
        shed_kw=shed_kw,
        shares=model.add_variables("combination_share", (len(counts), rows, len(model.steps)), 0, 1),
    )
    # Σ share = 1
    model.require("cut_combination", combinations.mix(np.ones(1)).equals(1.0))
    for number_on, count in zip(numbers_on, counts.T, strict=True):
        # Σ share·count = Σ u over the group
        model.require("cut_combination", combinations.mix(count[:, None, None]).equals(number_on))
    return combinations
