"""From many draws to a few scenarios with the probabilities of (45)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.plant.renewable_power import available_kw
from mgmodel.scenarios.kmedoids import distances, k_medoids, sklearn_extra_k_medoids
from mgmodel.site import Site
from mgmodel.timeseries.scenarios import Scenarios

_MOST_WHEN_CHOSEN = 20
_FAILING_CLUSTERS = 3


@dataclass(frozen=True)
class Reduction:
    """The scenarios that stand for a set of draws."""

    scenarios: Scenarios
    trials: list[dict[str, float | None]]  # for each k tried: k, davies_bouldin and distance_sum_kw
    stand_ins: np.ndarray  # for each draw, the row of the draw that stands for it


def net_load_kw(site: Site, draws: Scenarios) -> np.ndarray:
    """Local demand less what PV and wind can give."""
    return draws.series["demand_kw"] - sum(available_kw(site, draws).values())


def reduce_draws(site: Site, draws: Scenarios) -> Reduction:
    """Cluster on what drives cost, all in kW: the net load, and each sheddable consumer's demand."""
    settings, net_kw = site.uncertainty, net_load_kw(site, draws)
    extremes = _hardest(net_kw, settings.extremes)
    rest = np.setdiff1d(np.arange(len(net_kw)), extremes)
    points = np.hstack([net_kw, *(draws.series[column] for column in site.demand_columns[1:])])[rest]
    find = k_medoids if settings.reducer == "pam" else sklearn_extra_k_medoids

    counts = (
        range(2, min(_MOST_WHEN_CHOSEN, len(rest) - 1) + 1) if settings.scenarios == "auto" else [settings.scenarios]
    )
    clusterings, trials = [], []
    for k in counts:
        medoids = np.sort(find(points, k))
        apart = distances(points, points[medoids]).round(6)  # so that equal draws tie exactly
        labels = apart.argmin(axis=1)
        clusterings.append(medoids[labels])
        trials.append(
            {
                "k": k,
                "davies_bouldin": davies_bouldin(points, labels),
                "distance_sum_kw": float(apart.min(axis=1).sum()),
            }
        )
    stand_ins = np.arange(len(net_kw))  # an extreme stands for itself alone
    stand_ins[rest] = rest[clusterings[int(np.argmin([trial["davies_bouldin"] or np.inf for trial in trials]))]]
    return _reduction(draws, stand_ins, trials)


def with_failing_draws(draws: Scenarios, reduction: Reduction, shortage_kw: np.ndarray) -> Reduction | None:
    """Let the draws that go short form clusters of their own, by when and how far they do. None if none does.

    They take their probability with them, so the set still describes the same draws.
    """
    is_scenario = np.isin(np.arange(len(shortage_kw)), reduction.stand_ins)
    failing = np.flatnonzero(shortage_kw.any(axis=1) & ~is_scenario)
    if not len(failing):
        return None
    points, stand_ins = shortage_kw[failing], reduction.stand_ins.copy()
    hardest = points.sum(axis=1).argmax()
    medoids = np.union1d(k_medoids(points, min(_FAILING_CLUSTERS, len(failing))), [hardest])
    stand_ins[failing] = failing[medoids[distances(points, points[medoids]).round(6).argmin(axis=1)]]
    return _reduction(draws, stand_ins, reduction.trials)


def _reduction(draws: Scenarios, stand_ins: np.ndarray, trials: list[dict[str, float | None]]) -> Reduction:
    rows, sizes = np.unique(stand_ins, return_counts=True)
    return Reduction(draws.select(rows, sizes.astype(float)), trials, stand_ins)


def davies_bouldin(points: np.ndarray, labels: np.ndarray) -> float | None:
    """The mean, over clusters, of the worst ratio of two clusters' spread to their distance. Lower is better."""
    from sklearn.metrics import davies_bouldin_score  # slow to import

    return float(davies_bouldin_score(points, labels)) if 1 < len(set(labels)) < len(points) else None


def _hardest(net_kw: np.ndarray, count: int) -> np.ndarray:
    """By turns the draw with the highest peak of net load, and the one with the most energy to supply."""
    by_turns = np.column_stack([np.argsort(-net_kw.max(axis=1)), np.argsort(-net_kw.clip(min=0).sum(axis=1))]).ravel()
    return np.array(list(dict.fromkeys(by_turns[: 2 * count]))[:count], dtype=int)
