"""Correlations while a basket is being edited."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pricing.models.basket.correlation import DECIMALS, ROUNDING, matrix_of, nearest, read_correlation


def reordered(matrix: list[list[Any]], places: Sequence[int | None]) -> list[list[Any]]:
    """The matrix for a new list of assets, each of which had one of the `places` in it, or is new.

    A new one takes the mean correlation, or as much of that as leaves a correlation matrix.
    """
    pairs = [each for row, cells in enumerate(matrix) for each in cells[:row] if isinstance(each, int | float)]

    def with_new_at(level: float) -> list[list[Any]]:
        return [
            [
                1.0 if row == column else level if one is None or other is None else matrix[one][other]
                for column, other in enumerate(places)
            ]
            for row, one in enumerate(places)
        ]

    tried = [with_new_at(round(part * sum(pairs) / max(len(pairs), 1), 2)) for part in (1, 0.5, 0.25, 0)]
    with suppress(TypeError, ValueError):
        return next((each for each in tried if np.linalg.eigvalsh(np.array(each, float))[0] > -ROUNDING), tried[0])
    return tried[0]


def mended(given: Any, size: int) -> float | list[list[float]] | None:
    """The nearest correlation of so many assets. None if it needs no mending, or is not even of their shape."""
    try:
        correlation = read_correlation(given)
    except ValueError:
        return None
    with suppress(ValueError):
        matrix_of(correlation, [""] * size)
        return None
    if not isinstance(correlation, tuple):
        return -(10**DECIMALS // (size - 1)) / 10**DECIMALS
    return nearest(np.array(correlation)).tolist() if {len(correlation), *map(len, correlation)} == {size} else None
