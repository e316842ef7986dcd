"""Interpolation on an uneven grid."""

from typing import Any, NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix, in_place, kernel

GUIDE_CELLS = 8192


def cubic_stencil(grid: Floats, points: Floats) -> tuple[IntMatrix, Matrix]:
    """Each point's four nodes, and the weights of the cubic through them."""
    nodes = np.searchsorted(grid, points).clip(2, grid.size - 2)[:, None] + np.arange(-2, 2)
    around, others = grid[nodes], ~np.eye(4, dtype=bool)
    gaps = np.where(others, around[:, :, None] - around[:, None, :], 1)
    return nodes, np.where(others, (points[:, None] - around)[:, None, :] / gaps, 1).prod(axis=2)


class Guide(NamedTuple):
    """Uneven points, with the last of them before each edge of some even cells.

    That saves a search, which is most of the cost of interpolating at places in no order.
    """

    known: Floats
    befores: Ints

    @classmethod
    def to(cls, known: Floats) -> "Guide":
        return cls(known, _befores(known))


@kernel
def _befores(known: Floats) -> Ints:
    befores, before, width = np.empty(GUIDE_CELLS + 1, np.int64), 0, (known[-1] - known[0]) / GUIDE_CELLS
    for cell in range(befores.size):
        while before < known.size - 2 and known[before + 1] <= known[0] + cell * width:
            before += 1
        befores[cell] = before
    return befores


@in_place
def interpolated(guide: Guide, values: Floats, point: float) -> float:
    """The value at a point: linear between the known points, and level beyond them."""
    known, befores = guide
    low, high = known[0], known[-1]
    if not low < point < high:
        return values[0] if point <= low else values[-1] if point >= high else np.nan
    cell = int((point - low) * (GUIDE_CELLS / (high - low)))
    below, above = befores[cell], befores[min(cell + 1, GUIDE_CELLS)]
    while below < above:
        middle = (below + above + 1) // 2
        below, above = (middle, above) if known[middle] <= point else (below, middle - 1)
    slope = (values[below + 1] - values[below]) / (known[below + 1] - known[below])
    return values[below] + slope * (point - known[below])


class Ramp:
    """A piecewise linear function that goes on with a slope of 1 at both ends."""

    def __init__(self, known: Floats, values: Floats) -> None:
        self.guide, self._values = Guide.to(known), values

    def __call__(self, points: Any) -> Any:
        points = np.asarray(points, float)
        return _ramp(points.flatten(), self.guide, self._values).reshape(points.shape)[()]


@kernel
def _ramp(points: Floats, guide: Guide, values: Floats) -> Floats:
    """Overwrite each point with the ramp's value there."""
    for at in range(points.size):
        beyond = min(points[at] - guide.known[0], 0.0) + max(points[at] - guide.known[-1], 0.0)
        points[at] = interpolated(guide, values, points[at]) + beyond
    return points
