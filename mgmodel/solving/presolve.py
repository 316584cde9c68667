"""Dropping what a program has already decided, before it is handed over.

The solvers would do this too, but for small programs the handing over takes as long as the solve.
"""

from dataclasses import dataclass, replace

import numpy as np

from mgmodel.milp.program import Program

_NOISE = 1e-9
_FAR = 1e30  # stands in for an infinite bound, which cannot be multiplied by zero
_PASSES = 3


@dataclass(frozen=True, eq=False)
class Presolved:
    """A smaller program, and the way back from its solutions."""

    program: Program
    kept: np.ndarray  # which of the original columns remain
    values: np.ndarray  # of the original columns that do not

    def expand(self, solution: np.ndarray) -> np.ndarray:
        """The original program's solution."""
        whole = self.values.copy()
        whole[self.kept] = solution
        return whole


def presolve(program: Program) -> Presolved:
    """Turn rows with one free variable into bounds, and drop fixed variables and rows that cannot bind."""
    matrix, lower, upper = program.matrix, program.lower.copy(), program.upper.copy()
    pattern = (matrix != 0).astype(float)
    for _ in range(_PASSES):
        free = upper > lower
        rows = np.flatnonzero(pattern @ free == 1)
        single = (matrix[rows] * free).tocoo()
        single.eliminate_zeros()
        rows, settled = rows[single.row], matrix @ np.where(free, 0, lower)
        ends = np.sort(
            [(side[rows] - settled[rows]) / single.data for side in (program.row_lower, program.row_upper)], axis=0
        )
        is_integer = program.integer[single.col]
        np.maximum.at(lower, single.col, np.where(is_integer, np.ceil(ends[0] - 1e-6), ends[0]))
        np.minimum.at(upper, single.col, np.where(is_integer, np.floor(ends[1] + 1e-6), ends[1]))
        if (lower > upper + _NOISE).any():  # leave the verdict to the solver, and its tolerances
            return Presolved(program, np.ones(len(lower), dtype=bool), lower)
        upper = np.where(upper - lower < _NOISE, lower, upper)

    kept = upper > lower
    kept[0] = True  # a solver needs a variable
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    low, high = lower.clip(min=-_FAR), upper.clip(max=_FAR)
    can_bind = (rising @ low + falling @ high < program.row_lower - _NOISE) | (
        rising @ high + falling @ low > program.row_upper + _NOISE
    )
    values = np.where(kept, 0, lower)
    settled = (matrix @ values)[can_bind]
    smaller = replace(
        program,
        cost=program.cost[kept],
        offset=program.offset + float(program.cost @ values),
        matrix=matrix[can_bind][:, kept],
        row_lower=program.row_lower[can_bind] - settled,
        row_upper=program.row_upper[can_bind] - settled,
        lower=lower[kept],
        upper=upper[kept],
        integer=program.integer[kept],
    )
    smaller.matrix.sort_indices()
    return Presolved(smaller, kept, values)
