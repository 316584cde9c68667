"""The ways to split a relaxed solution whose orders are not whole, so that neither side contains it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mgmodel.milp.assembly import Milp

_WHOLE = 1e-5


@dataclass(frozen=True, eq=False)
class Restriction:
    """Variables that are held at 0, and at 1."""

    zeros: np.ndarray
    ones: np.ndarray

    @classmethod
    def to(cls, columns: np.ndarray, value: int) -> Self:
        """Some variables held at one value."""
        nothing = np.zeros(0, dtype=int)
        return cls(nothing, columns) if value else cls(columns, nothing)

    def __add__(self, other: Self) -> "Restriction":
        return Restriction(np.append(self.zeros, other.zeros), np.append(self.ones, other.ones))


UNRESTRICTED = Restriction.to(np.zeros(0, dtype=int), 0)


@dataclass(frozen=True, eq=False)
class Split:
    """Two restrictions, one of which every plan obeys."""

    key: tuple[int, int]  # the same for splits that are likely to move the cost alike
    lower: Restriction
    upper: Restriction
    upper_share: float  # of the solution that lies on the upper side


class Splitter:
    """Finds the splits of one program's solutions."""

    def __init__(self, milp: Milp) -> None:
        self.orders = milp.order_columns
        self.shares = np.zeros((1, 0), dtype=int)  # a row per combination, and a column per step
        if combinations := milp.combinations:
            self.shares = combinations.shares.columns.reshape(len(combinations.counts), -1)
            # A step splits by how many of a group are on, or by the running engines' total rating.
            self.measures = np.column_stack([combinations.counts, combinations.max_kw.ravel()])

    def splits(self, solution: np.ndarray) -> list[Split]:
        """Splits of the steps that mix combinations; if there are none, of single orders. Empty if all is whole."""
        shares, found = solution[self.shares], []
        for step in np.flatnonzero(shares.max(axis=0) < 1 - _WHOLE):
            columns, seen = self.shares[:, step], set()
            for place, measure in reversed(list(enumerate(self.measures.T))):
                is_upper = measure > shares[:, step] @ measure + 1e-9 * measure.max()
                if np.ptp(measure[shares[:, step] > _WHOLE / 10]) == 0:
                    continue
                upper_share = float(shares[is_upper, step].sum())
                if _WHOLE / 10 < upper_share < 1 - _WHOLE / 10 and round(upper_share, 6) not in seen:
                    seen.add(round(upper_share, 6))
                    sides = Restriction.to(columns[is_upper], 0), Restriction.to(columns[~is_upper], 0)
                    found.append(Split((int(step), place), *sides, upper_share))
        if found:
            return found
        values = solution[self.orders]
        return [
            Split(
                (int(column), -1), Restriction.to(np.array([column]), 0), Restriction.to(np.array([column]), 1), value
            )
            for column, value in zip(self.orders, values, strict=True)
            if _WHOLE < value < 1 - _WHOLE
        ]
