"""Interpolation on an uneven grid, as weights that can be applied to many rows of values."""

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Matrix


def cubic_stencil(grid: Floats, points: Floats) -> tuple[IntMatrix, Matrix]:
    """For each point, four nodes and the weights of the cubic through them."""
    nodes = np.searchsorted(grid, points).clip(2, grid.size - 2)[:, None] + np.arange(-2, 2)
    around, others = grid[nodes], ~np.eye(4, dtype=bool)
    gaps = np.where(others, around[:, :, None] - around[:, None, :], 1)
    return nodes, np.where(others, (points[:, None] - around)[:, None, :] / gaps, 1).prod(axis=2)
