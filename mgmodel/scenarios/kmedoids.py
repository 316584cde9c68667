"""k-medoids. Each function returns the rows of the medoids."""

import numpy as np

from mgmodel.errors import InputError

_EXACT_UP_TO = 2_000  # points; PAM's time and memory grow with their square
_SAMPLE = 1_000
_CANDIDATES = 30


def distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The Euclidean distance from each point to each of the others."""
    centre = others.mean(axis=0)  # keeps the difference of squares accurate
    points, others = points - centre, others - centre
    squares = (points**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * points @ others.T
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def k_medoids(points: np.ndarray, k: int) -> np.ndarray:
    """PAM; for very many points, PAM on a sample, refined against all of them."""
    if len(points) <= max(_EXACT_UP_TO, 2 * k):
        return pam(distances(points, points), k)
    sample = points[: max(_SAMPLE, 2 * k)]  # draws are independent, so the first ones are a fair sample
    return _refined(points, pam(distances(sample, sample), k))


def pam(apart: np.ndarray, k: int) -> np.ndarray:
    """Kaufman and Rousseeuw's build and swap, with every swap priced at once as in Schubert's FastPAM1."""
    medoids: list[int] = []
    nearest = np.full(len(apart), np.inf)
    for _ in range(k):
        totals = np.minimum(apart, nearest[:, None]).sum(axis=0)
        totals[medoids] = np.inf
        medoids.append(int(totals.argmin()))
        nearest = np.minimum(nearest, apart[:, medoids[-1]])
    while k > 1:
        to_medoids = apart[:, medoids]
        nearest, second = np.partition(to_medoids, 1, axis=1)[:, :2].T
        members = to_medoids.argmin(axis=1) == np.arange(k)[:, None]
        if_added = np.minimum(apart, nearest[:, None])
        totals = if_added.sum(axis=0) + members @ (np.minimum(apart, second[:, None]) - if_added)
        leaving, entering = np.unravel_index(totals.argmin(), totals.shape)
        if totals[leaving, entering] >= nearest.sum() * (1 - 1e-12):
            break
        medoids[leaving] = int(entering)
    return np.array(medoids)


def _refined(points: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    """Move each medoid to the best of its cluster's central members, until none moves."""
    for _ in range(20):
        labels, moved = distances(points, points[medoids]).argmin(axis=1), medoids.copy()
        for cluster in np.unique(labels):
            rows = np.flatnonzero(labels == cluster)
            members = points[rows]
            central = rows[np.argsort(((members - members.mean(axis=0)) ** 2).sum(axis=1))[:_CANDIDATES]]
            candidates = np.append(medoids[cluster], central)
            moved[cluster] = candidates[distances(members, points[candidates]).sum(axis=0).argmin()]
        if (moved == medoids).all():
            break
        medoids = moved
    return medoids


def sklearn_extra_k_medoids(points: np.ndarray, k: int) -> np.ndarray:
    """The medoids as scikit-learn-extra finds them."""
    try:
        from sklearn_extra.cluster import KMedoids
    except (ImportError, ValueError) as error:  # ValueError is how it fails beside NumPy 2
        raise InputError(
            f"uncertainty.reducer is sklearn-extra, which does not import ({error}). "
            'Install mgmodel with `pip install ".[sklearn-extra]"` in an environment of its own.'
        ) from None
    return KMedoids(n_clusters=k, method="pam", init="build").fit(points).medoid_indices_
