"""The levels of the stores at which values are kept, and how to read between them."""

from itertools import product

import numpy as np

from mgmodel.control.equipment import Equipment

MOST_STORES = 4  # the largest have an axis each; any others keep their plain value
_CROWDING = 1.5  # points lie closer near the floor, where the value bends most


class LevelGrid:
    """Every combination of a few levels of each store, as one flat list of points."""

    def __init__(self, equipment: Equipment, points: int) -> None:
        """`points` is the number for a single store. Several stores share about three times as many."""
        sizes_kwh = [store.ceiling_kwh - store.floor_kwh for store in equipment.stores]
        usable = [number for number in equipment.every_store if sizes_kwh[number] > 0]
        self.stores = sorted(sorted(usable, key=lambda number: -sizes_kwh[number])[:MOST_STORES])
        each = points if len(self.stores) < 2 else max(round((3 * points) ** (1 / len(self.stores))), 3)
        shares = np.linspace(0, 1, each) ** _CROWDING
        self.axes_kwh = [equipment.stores[number].floor_kwh + sizes_kwh[number] * shares for number in self.stores]
        self.shape = (each,) * len(self.stores)
        self.size = each ** len(self.stores)
        self.levels_kwh = [levels.ravel() for levels in np.meshgrid(*self.axes_kwh, indexing="ij")]

    def corners(self, levels_kwh: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        """The points around these levels, each with its weight."""
        sides = [between(axis_kwh, levels) for axis_kwh, levels in zip(self.axes_kwh, levels_kwh, strict=True)]
        corners = []
        for uppers in product((0, 1), repeat=len(sides)):
            point, weight = np.zeros((), dtype=int), np.ones(())
            for (below, share), upper, count in zip(sides, uppers, self.shape, strict=True):
                point, weight = point * count + below + upper, weight * (share if upper else 1 - share)
            corners.append((point, weight))
        return corners


def between(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each value, the point of the axis below it, and how far it lies towards the next."""
    place = np.interp(values, axis, np.arange(len(axis)))
    below = np.minimum(place.astype(int), len(axis) - 2)
    return below, place - below
