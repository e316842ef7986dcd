"""Interpolation on an uneven grid."""

from typing import Any

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix, kernel

GUIDE_CELLS = 8192


def cubic_stencil(grid: Floats, points: Floats) -> tuple[IntMatrix, Matrix]:
    """For each point, four nodes and the weights of the cubic through them."""
    nodes = np.searchsorted(grid, points).clip(2, grid.size - 2)[:, None] + np.arange(-2, 2)
    around, others = grid[nodes], ~np.eye(4, dtype=bool)
    gaps = np.where(others, around[:, :, None] - around[:, None, :], 1)
    return nodes, np.where(others, (points[:, None] - around)[:, None, :] / gaps, 1).prod(axis=2)


class Ramp:
    """A piecewise linear function that goes on with a slope of 1 at both ends.

    An even guide to its uneven points saves a search, which is most of the cost for points in no order.
    """

    def __init__(self, known: Floats, values: Floats) -> None:
        cells = np.linspace(known[0], known[-1], GUIDE_CELLS + 1)
        guide = (np.searchsorted(known, cells, "right") - 1).clip(0, known.size - 2)
        self._tables = known, values, np.diff(values) / np.diff(known), guide

    def __call__(self, points: Any) -> Any:
        points = np.asarray(points, float)
        return _ramp(points.flatten(), *self._tables).reshape(points.shape)[()]


@kernel
def _ramp(points: Floats, known: Floats, values: Floats, slopes: Floats, guide: Ints) -> Floats:
    """In place."""
    low, high = known[0], known[-1]
    density = (guide.size - 1) / (high - low)
    for at in range(points.size):
        point = points[at]
        if low < point < high:
            cell = int((point - low) * density)
            below, above = guide[cell], guide[min(cell + 1, guide.size - 1)]
            while below < above:
                middle = (below + above + 1) // 2
                below, above = (middle, above) if known[middle] <= point else (below, middle - 1)
            points[at] = values[below] + slopes[below] * (point - known[below])
        else:
            points[at] = point + (values[0] - low if point <= low else values[-1] - high)
    return points
