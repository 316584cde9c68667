"""From many draws to a few scenarios with the probabilities of (45)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.plant.renewable_power import available_kw
from mgmodel.scenarios.kmedoids import distances, k_medoids, sklearn_extra_k_medoids
from mgmodel.site import Site
from mgmodel.timeseries.scenarios import Scenarios

_MOST_WHEN_CHOSEN = 20


@dataclass(frozen=True)
class Reduction:
    scenarios: Scenarios
    trials: list[dict[str, float | None]]  # for each k tried: k, davies_bouldin and distance_sum_kw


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
        clusterings.append((medoids, np.bincount(labels, minlength=k)))
        trials.append(
            {
                "k": k,
                "davies_bouldin": davies_bouldin(points, labels),
                "distance_sum_kw": float(apart.min(axis=1).sum()),
            }
        )
    medoids, sizes = clusterings[int(np.argmin([trial["davies_bouldin"] or np.inf for trial in trials]))]
    rows, sizes = np.append(rest[medoids], extremes), np.append(sizes, np.ones(len(extremes)))
    kept = np.flatnonzero(sizes)  # equal draws leave some medoids without members
    kept = kept[np.argsort(rows[kept])]
    return Reduction(draws.select(rows[kept], sizes[kept]), trials)


def davies_bouldin(points: np.ndarray, labels: np.ndarray) -> float | None:
    """The mean, over clusters, of the worst ratio of two clusters' spread to their distance. Lower is better."""
    from sklearn.metrics import davies_bouldin_score  # slow to import

    return float(davies_bouldin_score(points, labels)) if 1 < len(set(labels)) < len(points) else None


def _hardest(net_kw: np.ndarray, count: int) -> np.ndarray:
    """By turns the draw with the highest peak of net load, and the one with the most energy to supply."""
    by_turns = np.column_stack([np.argsort(-net_kw.max(axis=1)), np.argsort(-net_kw.clip(min=0).sum(axis=1))]).ravel()
    return np.array(list(dict.fromkeys(by_turns[: 2 * count]))[:count], dtype=int)
