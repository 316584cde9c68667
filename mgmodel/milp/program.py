"""A mixed-integer program as named blocks of variables and rows."""

import re
from dataclasses import dataclass, replace
from math import prod
from typing import Self

import numpy as np
from scipy import sparse

from mgmodel.milp.algebra import Constant, Linear, Relation, spread

Block = tuple[str, np.ndarray]  # a name, and which scenarios and steps have an entry


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `offset + cost · x` with `row_lower <= matrix · x <= row_upper` and `lower <= x <= upper`."""

    cost: np.ndarray
    offset: float
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    variable_blocks: list[Block]
    row_blocks: list[Block]

    def relaxed(self, keep_integer: np.ndarray | None = None) -> Self:
        """Without integrality, except in the given columns."""
        integer = np.zeros_like(self.integer)
        if keep_integer is not None:
            integer[keep_integer] = self.integer[keep_integer]
        return replace(self, integer=integer)

    def fixed(self, columns: np.ndarray, values: np.ndarray) -> Self:
        """With some variables held at given values."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def loosened(self, family: str, slack: float) -> Self:
        """With some play in the rows of one family of constraints."""
        is_member = np.concatenate([np.full(rows.sum(), name.startswith(family)) for name, rows in self.row_blocks])
        play = np.where(is_member, slack, 0.0)
        return replace(self, row_lower=self.row_lower - play, row_upper=self.row_upper + play)

    def minimising(self, objective: Linear) -> Self:
        """With another objective."""
        cost = np.bincount(objective.columns.ravel(), objective.weights.ravel(), minlength=len(self.lower))
        return replace(self, cost=cost, offset=float(objective.constant.sum()))

    def names(self) -> tuple[list[str], list[str]]:
        """A name for each variable and for each row, for export."""
        return _names(self.variable_blocks), _names(self.row_blocks)


def _names(blocks: list[Block]) -> list[str]:
    names, used = [], set()
    for number, (name, present) in enumerate(blocks):
        safe = re.sub(r"[^A-Za-z0-9_.]", "_", name)  # MPS splits at blanks
        safe = f"{safe}.{number}" if safe in used else safe
        used.add(safe)
        names += [f"{safe}[{','.join(map(str, index))}]" for index in np.argwhere(present)]
    return names


class ProgramBuilder:
    """Collects variables and rows."""

    def __init__(self) -> None:
        self._lower, self._upper, self._integer = np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool)
        self._rows: list[Relation] = []
        self._variable_blocks: list[Block] = []
        self._row_blocks: list[Block] = []

    def add_variables(
        self, name: str, shape: tuple[int, ...], lower: Constant, upper: Constant, *, integer: bool = False
    ) -> Linear:
        """Add an array of variables."""
        columns = len(self._lower) + np.arange(prod(shape)).reshape(*shape, 1)
        self._lower = np.append(self._lower, spread(lower, shape))
        self._upper = np.append(self._upper, spread(upper, shape))
        self._integer = np.append(self._integer, np.full(shape, integer))
        self._variable_blocks.append((name, np.ones(shape, dtype=bool)))
        return Linear(np.zeros(shape), np.ones(columns.shape), columns)

    def require(self, name: str, relation: Relation, where: np.ndarray | bool = True) -> None:
        """Add a row for each entry of the relation where `where` holds."""
        shape = np.broadcast_shapes(relation.expression.shape, np.shape(where), (1, 1))
        rows, present = relation.expression.broadcast(shape), spread(where, shape)
        kept = Linear(rows.constant[present], rows.weights[present], rows.columns[present])
        self._rows.append(replace(relation, expression=kept))
        self._row_blocks.append((name, present))

    def highest(self, expression: Linear) -> np.ndarray:
        """An upper bound from the variables' bounds. It makes every big M as small as the data allow."""
        weights, columns = expression.weights, expression.columns
        ends = np.where(weights > 0, self._upper[columns], np.where(weights < 0, self._lower[columns], 0.0))
        return expression.constant + (weights * ends).sum(axis=-1)

    def lowest(self, expression: Linear) -> np.ndarray:
        """A lower bound from the variables' bounds."""
        return -self.highest(-expression)

    def compile(self, objective: Linear) -> Program:
        """The program of all that was added."""
        if not self._rows:
            self.require("none", Linear.of(0.0) >= 0)  # a matrix needs a row
        blocks = [relation.expression for relation in self._rows]
        widths = np.concatenate([np.full(block.shape, block.weights.shape[-1]) for block in blocks])
        matrix = sparse.csr_array(
            (
                np.concatenate([block.weights.ravel() for block in blocks]),
                np.concatenate([block.columns.ravel() for block in blocks]),
                np.append(0, widths.cumsum()),
            ),
            shape=(len(widths), len(self._lower)),
        )
        matrix.sum_duplicates()
        matrix.data[np.abs(matrix.data) < 1e-9] = 0  # HiGHS treats smaller weights as an error
        matrix.eliminate_zeros()
        return Program(
            cost=np.zeros(0),
            offset=0.0,
            matrix=matrix,
            row_lower=np.concatenate([row.lower - row.expression.constant for row in self._rows]),
            row_upper=np.concatenate([row.upper - row.expression.constant for row in self._rows]),
            lower=self._lower,
            upper=self._upper,
            integer=self._integer,
            variable_blocks=self._variable_blocks,
            row_blocks=self._row_blocks,
        ).minimising(objective)
