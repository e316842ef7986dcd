"""Correlation matrices: reading one, the nearest to one that is none, and its square root."""

from typing import Any

import numpy as np

from pricing.case import values
from pricing.case.event_fields import structured
from pricing.numerics.compiled import Matrix

Correlation = float | tuple[tuple[float, ...], ...]

# An eigenvalue this little below 0 is rounding.
ROUNDING = 1e-10
MOST_ROUNDS, DECIMALS = 500, 4


def read_correlation(value: Any) -> Correlation:
    """One number for every pair, or a matrix."""

    def entry(each: Any) -> float:
        return values.read_rate(each, -1, 1)

    if isinstance(value, str) and value.strip().startswith("["):
        value = structured(value)
    if not values.is_list(value):
        return entry(value)
    return values.read_list(value, lambda row: values.read_list(row, entry, "[[1, 0.5], [0.5, 1]]"), "[1, 0.5]")


def matrix_of(correlation: Correlation, names: list[str]) -> Matrix:
    """The correlation matrix of these assets. If it is none, the ValueError names the nearest that is."""
    size = len(names)
    if not isinstance(correlation, tuple):
        if size > 2 and correlation < (least := -1 / (size - 1)) - ROUNDING:
            raise ValueError(
                f"{size} assets cannot all have a correlation of {correlation:g}. The nearest is {least:.6g}."
            )
        return np.where(np.eye(size), 1.0, correlation)
    if {len(correlation), *map(len, correlation)} != {size}:
        raise ValueError(
            f"There are {size} assets, so give {size} rows of {size} numbers, or one number for all pairs."
        )
    matrix = np.array(correlation)
    if (gaps := np.abs(matrix - matrix.T)).max() > ROUNDING:
        one, other = np.unravel_index(gaps.argmax(), gaps.shape)
        cause = f"{names[one]} with {names[other]} is both {matrix[one, other]:g} and {matrix[other, one]:g}"
    elif np.abs(np.diag(matrix) - 1).max() > ROUNDING:
        cause = "its diagonal is not all 1"
    elif (lowest := np.linalg.eigvalsh(matrix)[0]) < -ROUNDING:
        cause = f"some portfolio would have a negative variance (an eigenvalue is {lowest:.3g})"
    else:
        return matrix
    rows = ", ".join(f"[{', '.join(f'{each:g}' for each in row)}]" for row in nearest(matrix))
    raise ValueError(f"This is no correlation matrix, because {cause}. The nearest that is: [{rows}].")


def nearest(matrix: Matrix) -> Matrix:
    """The nearest correlation matrix, to so many `DECIMALS`.

    It is found by alternating projections (Higham, Computing the nearest correlation matrix).
    """
    found, correction = (matrix + matrix.T) / 2, np.zeros(matrix.shape)
    for _ in range(MOST_ROUNDS):
        sizes, axes = np.linalg.eigh(shifted := found - correction)
        found = (axes * np.maximum(sizes, 0)) @ axes.T
        correction = found - shifted
        np.fill_diagonal(found, 1)
    # Rounding may take it just outside again, so it is drawn in a little at a time.
    while np.linalg.eigvalsh(rounded := found.round(DECIMALS) + 0.0)[0] < 0:
        found += (np.eye(len(found)) - found) * 10.0**-DECIMALS / 4
    return rounded


def mixing(matrix: Matrix) -> Matrix:
    """A square root of the matrix, which turns independent noises into correlated ones.

    The first noise moves all assets together, which suits Sobol points.

    Unlike principal components it changes smoothly with the matrix, so a small move keeps each path nearly as it was.
    """
    sizes, axes = np.linalg.eigh(matrix)
    root, size = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T, len(matrix)
    cosines = np.cos(np.pi / size * np.outer(np.arange(size) + 0.5, np.arange(size)))
    return np.ascontiguousarray(root @ (cosines / np.linalg.norm(cosines, axis=0)))
