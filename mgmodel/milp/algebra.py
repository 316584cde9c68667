"""Arrays of linear expressions, so that one line states a constraint for every scenario and step.

MathOpt's own expressions are scalar Python objects: building a day with them takes longer than solving it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

Constant = float | np.ndarray


@dataclass(frozen=True, eq=False)
class Linear:
    """`constant + Σ weights · x[columns]`, where the sum runs over the last axis of `weights` and `columns`."""

    constant: np.ndarray
    weights: np.ndarray
    columns: np.ndarray

    __array_ufunc__ = None  # makes `array * linear` come here

    @staticmethod
    def of(value: Linear | Constant) -> Linear:
        """A constant or an expression, as an expression."""
        if isinstance(value, Linear):
            return value
        constant = np.asarray(value, dtype=float)
        return Linear(constant, np.zeros((*constant.shape, 0)), np.zeros((*constant.shape, 0), dtype=np.int64))

    @property
    def shape(self) -> tuple[int, ...]:
        """The array's shape, usually scenarios by steps."""
        return self.constant.shape

    def broadcast(self, shape: tuple[int, ...]) -> Linear:
        """Repeated to fill a larger shape."""
        if shape == self.shape:
            return self
        terms = (*shape, self.weights.shape[-1])
        return Linear(spread(self.constant, shape), spread(self.weights, terms), spread(self.columns, terms))

    def __add__(self, other: Linear | Constant) -> Linear:
        return total([self, other])

    def __mul__(self, factor: Constant) -> Linear:
        factor = np.asarray(factor, dtype=float)
        constant = self.constant * factor
        weights = self.weights * factor[..., None]
        return Linear(constant, weights, spread(self.columns, weights.shape))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Linear:
        return self * (1 / divisor)

    def __neg__(self) -> Linear:
        return Linear(-self.constant, -self.weights, self.columns)

    def __sub__(self, other: Linear | Constant) -> Linear:
        return total([self, other * -1.0])

    def __rsub__(self, other: Constant) -> Linear:
        return -self + other

    def __le__(self, other: Linear | Constant) -> Relation:  # type: ignore[misc]
        return Relation(self - other, -np.inf, 0.0)

    def __ge__(self, other: Linear | Constant) -> Relation:  # type: ignore[misc]
        return Relation(self - other, 0.0, np.inf)

    def equals(self, other: Linear | Constant) -> Relation:
        """The relation `self = other`."""
        return Relation(self - other, 0.0, 0.0)

    def at(self, steps: slice | np.ndarray) -> Linear:
        """Some steps, which are the last axis."""
        return Linear(self.constant[..., steps], self.weights[..., steps, :], self.columns[..., steps, :])

    def shifted(self, steps: int = 1, edge: Constant = 0.0) -> Linear:
        """The value that many steps earlier (later if negative), and `edge` outside the horizon."""
        source = np.arange(self.shape[-1]) - steps
        inside = (source >= 0) & (source < self.shape[-1])
        return self.at(source * inside) * inside + edge * ~inside

    def recent(self, steps: int) -> Linear:
        """The sum over this step and the `steps - 1` before it."""
        return total(self.shifted(lag) for lag in range(min(steps, self.shape[-1])))

    def sum(self, axis: int = -1) -> Linear:
        """The sum over an axis (by default the steps), which is kept with length 1."""
        axis %= len(self.shape)
        constant = self.constant.sum(axis, keepdims=True)
        terms = (*constant.shape, self.shape[axis] * self.weights.shape[-1])
        weights, columns = (np.moveaxis(part, axis, -2).reshape(terms) for part in (self.weights, self.columns))
        return Linear(constant, weights, columns)

    def value(self, solution: np.ndarray) -> np.ndarray:
        """The numbers that a solution gives it."""
        return self.constant + (self.weights * solution[self.columns]).sum(axis=-1)


@dataclass(frozen=True)
class Relation:
    """`lower <= expression <= upper`."""

    expression: Linear
    lower: float
    upper: float


def total(terms: Iterable[Linear | Constant]) -> Linear:
    """The sum of expressions and constants."""
    terms = list(terms)
    constant = np.asarray(sum(term.constant if isinstance(term, Linear) else term for term in terms), dtype=float)
    parts = [term.broadcast(constant.shape) for term in terms if isinstance(term, Linear)] or [Linear.of(constant)]
    return Linear(
        constant,
        np.concatenate([part.weights for part in parts], axis=-1),
        np.concatenate([part.columns for part in parts], axis=-1),
    )


def spread(values: Constant, shape: tuple[int, ...]) -> np.ndarray:
    """Like `np.broadcast_to`, whose set-up takes several times as long as copying arrays of this size."""
    values = np.asarray(values)
    if values.shape == shape:
        return values
    filled = np.empty(shape, values.dtype)
    filled[...] = values
    return filled
