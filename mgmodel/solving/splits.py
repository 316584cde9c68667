"""The ways to split a relaxed solution whose orders are not whole, so that neither side contains it."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.assembly import Milp

_WHOLE = 1e-5


@dataclass(frozen=True, eq=False)
class Bounds:
    """A range for some variables."""

    columns: np.ndarray | int
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True, eq=False)
class Split:
    """Two ranges, one of which every plan obeys."""

    key: tuple[int, int]  # the same for splits that are likely to move the cost alike
    lower: Bounds
    upper: Bounds
    upper_share: float  # of the solution that lies on the upper side


class Splitter:
    """Finds the splits of one program's solutions."""

    def __init__(self, milp: Milp) -> None:
        combinations, self.orders = milp.combinations, milp.order_columns
        decided = [milp.results[name].columns.ravel() for name in combinations.decided] if combinations else []
        self.lone_orders = np.setdiff1d(self.orders, np.concatenate([[], *decided]))  # which no combination decides
        self.start_counts = combinations.start_counts if combinations else np.zeros(0, dtype=int)
        self.counts = combinations.counts if combinations else np.zeros((1, 0))
        self.shares = np.zeros((1, 0), dtype=int)  # a row per combination, and a column per step
        if combinations:
            self.shares = combinations.shares.columns.reshape(len(self.counts), -1)
            self.ratings_kw = combinations.max_kw.ravel()

    def splits(self, solution: np.ndarray) -> list[Split]:
        """The splits that are most likely to matter. Empty if all orders are whole."""
        found = _of_columns(solution, np.append(self.start_counts, self.lone_orders))
        found += [split for step in self._mixed_steps(solution) for split in self._of_step(solution, step)]
        return found or _of_columns(solution, self.orders)

    def choices(self, solution: np.ndarray) -> list[Bounds]:
        """Ways to take the next decision of a dive, likeliest first. Empty if all orders are whole.

        Lone orders go first, the surest of them first. Combinations are then decided in order of time, which lets the
        stores and the later steps make up for each rounding.
        """
        splits = _of_columns(solution, self.lone_orders)
        if not splits and len(mixed := self._mixed_steps(solution)):
            return self._combinations_near(solution, mixed[0])
        splits = splits or _of_columns(solution, self.orders)
        for split in sorted(splits, key=lambda split: -split.upper_share)[:1]:
            return [split.upper, split.lower]
        return []

    def _combinations_near(self, solution: np.ndarray, step: int) -> list[Bounds]:
        """The one nearest to the mix's mean, those that weigh most in the mix, and the nearest that is no smaller."""
        columns = self.shares[:, step]
        shares = solution[columns]
        distances = np.abs(self.counts - shares @ self.counts).sum(axis=1)
        heaviest = [place for place in np.argsort(-shares, kind="stable")[:3] if shares[place] > _WHOLE]
        is_no_smaller = self.ratings_kw >= shares @ self.ratings_kw - 1e-6
        places = dict.fromkeys([distances.argmin(), *heaviest, np.where(is_no_smaller, distances, np.inf).argmin()])
        return [Bounds(columns[place], lower=1) for place in places]

    def _mixed_steps(self, solution: np.ndarray) -> np.ndarray:
        """The steps in which a fraction of an engine or consumer is on. A mix with a whole mean needs no decision."""
        return np.flatnonzero(_is_fraction(solution[self.shares].T @ self.counts).any(axis=1))

    def _of_step(self, solution: np.ndarray, step: int) -> list[Split]:
        columns = self.shares[:, step]
        found: dict[float, Split] = {}  # by share, since two measures often split alike
        shares = solution[columns]
        # A step splits by the running engines' total rating, or by how many of a group are on.
        for place, measure in enumerate([self.ratings_kw, *self.counts.T]):
            is_upper = measure > shares @ measure + 1e-7 * measure.max()
            upper_share = float(shares[is_upper].sum())
            if _WHOLE / 10 < upper_share < 1 - _WHOLE / 10:
                sides = Bounds(columns[is_upper], upper=0), Bounds(columns[~is_upper], upper=0)
                found.setdefault(round(upper_share, 6), Split((int(step), place), *sides, upper_share))
        return list(found.values())


def _is_fraction(values: np.ndarray) -> np.ndarray:
    return np.abs(values - values.round()) > _WHOLE


def _of_columns(solution: np.ndarray, columns: np.ndarray) -> list[Split]:
    return [
        Split((int(column), -1), Bounds(column, upper=value // 1), Bounds(column, lower=value // 1 + 1), value % 1)
        for column, value in zip(columns, solution[columns], strict=True)
        if _is_fraction(value)
    ]
