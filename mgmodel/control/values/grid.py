"""The levels of the stores at which values are kept, and how to read between them."""

from itertools import product

import numpy as np

from mgmodel.control.rule.equipment import Equipment
from mgmodel.control.rule.stores import StorePower

_POINTS = {0: (), 1: (25,), 2: (11, 8), 3: (7, 5, 4)}  # on each axis, by the number of axes
_CROWDING = 1.5  # points lie closer near the floor, where the value bends most
_FIRST_POINT, _WHOLE = np.zeros((), dtype=int), np.ones(())


class LevelGrid:
    """An axis for each kind of store, with the usable energy in all its stores. The points form one flat list."""

    def __init__(self, equipment: Equipment, fineness: float = 1.0) -> None:
        self.equipment = equipment
        sizes_kwh = np.array([max(store.ceiling_kwh - store.floor_kwh, 0.0) for store in equipment.stores])
        self.kinds = [kind for kind in equipment.kinds if sizes_kwh[list(kind)].any()]
        self.shape = tuple(round(points * fineness ** (1 / len(self.kinds))) for points in _POINTS[len(self.kinds)])
        self.size = int(np.prod(self.shape))
        self.shares = [np.linspace(0, 1, points) ** _CROWDING for points in self.shape]
        self.axes_kwh = [sizes_kwh[list(kind)].sum() * own for kind, own in zip(self.kinds, self.shares, strict=True)]
        self.levels_kwh = [np.full(self.size, store.floor_kwh) for store in equipment.stores]  # at each point
        for kind, shares in zip(self.kinds, np.meshgrid(*self.shares, indexing="ij"), strict=True):
            for number in kind:
                self.levels_kwh[number] += sizes_kwh[number] * shares.ravel()

    def powers(self) -> list[StorePower]:
        """The stores at every point, ready for a `Step`."""
        step_h, pairs = self.equipment.step_h, zip(self.equipment.stores, self.levels_kwh, strict=True)
        return [StorePower(store, levels_kwh[:, None], None, step_h, step_h) for store, levels_kwh in pairs]

    def corners(self, powers: list[StorePower], levels_kwh: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        """The points around these levels of the stores, each with its weight."""
        sides = [
            between(axis_kwh, sum(np.maximum(levels_kwh[at] - powers[at].store.floor_kwh, 0) for at in kind))
            for kind, axis_kwh in zip(self.kinds, self.axes_kwh, strict=True)
        ]
        corners = []
        for uppers in product((0, 1), repeat=len(sides)):
            point, weight = _FIRST_POINT, _WHOLE
            for (below, share), upper, count in zip(sides, uppers, self.shape, strict=True):
                point, weight = point * count + below + upper, weight * (share if upper else 1 - share)
            corners.append((point, weight))
        return corners


def between(axis: np.ndarray, values: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """For each value, the point of the axis below it, and how far it lies towards the next."""
    place = np.interp(values, axis, np.arange(len(axis)))
    below = np.minimum(place.astype(int), len(axis) - 2)
    return below, place - below
