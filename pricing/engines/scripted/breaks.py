"""Mending the sums over a grid where the terms jump or bend between two of its points.

A sum over evenly spaced points is very accurate for a smooth function, and for a broken one it is
off by an amount that swings with the break's position. The Euler-Maclaurin formula gives that
amount from the position and the jumps in value, slope and curvature, so it can be taken off the nearby points.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pricing.numerics.compiled import Flags, Floats, Ints

# From rows and columns, where each may be moved on by a fraction: values, and the margins of all conditions.
Probe = Callable[[Ints, Ints, Any, Any, bool], tuple[Any, list[Any]]]

PARTS = 8
MOST_BREAKS = 30_000
# The polynomial through the four points about a cell: coefficients by power, for each point.
_CUBIC = np.linalg.inv(np.vander(np.arange(-1.0, 3), increasing=True))


def mend(values: Floats, margins: list[Any], reached: Flags, columns: Ints, probe: Probe, exact: bool) -> None:
    """Rows are nodes. `columns` are the states that sample a continuum evenly, and may be none.

    A break is mended across the nodes, unless it is crossed much more steeply along the states. Where the
    probe is `exact`, and interpolates no state, it bears a finer search and a look at the curvature.
    """
    margins = [np.broadcast_to(each, values.shape) for each in margins if np.ndim(each)]
    smooth = np.zeros(values.shape[1], bool)
    smooth[columns[1:-2]] = True
    following, changes = np.arange(values.shape[1]), np.zeros(values.shape)
    following[columns[:-1]] = columns[1:]
    for along_states in (False, True) if smooth.any() else (False,):
        cells = _cut_cells(margins, reached, following, smooth, along_states)
        rows, starts, weights = (each[:MOST_BREAKS] for each in cells)
        if not rows.size:
            continue

        def at(
            cell: Ints, fractions: Floats, valued: bool, sideways: bool = along_states, place: Any = (rows, starts)
        ) -> Any:
            return probe(
                place[0][cell], place[1][cell], 0.0 if sideways else fractions, fractions if sideways else 0.0, valued
            )

        cell, low, high = _locate(at, rows.size, 5 if exact else 3)
        either_side, sides = at(cell, low[:, None] + (high - low)[:, None] * np.arange(-2, 4), True)
        amounts = weights[cell, None] * _corrections(either_side, sides, low, high, exact)
        around = np.arange(-1, 3)
        places: Any
        if along_states:
            places = rows[cell, None], columns[np.searchsorted(columns, starts[cell])[:, None] + around]
        else:
            places = (rows[cell, None] + around).clip(0, len(values) - 1), starts[cell, None]
        np.add.at(changes, places, np.nan_to_num(amounts))
    values += changes


def _cut_cells(
    margins: list[Floats], reached: Flags, following: Ints, smooth: Flags, along_states: bool
) -> tuple[Ints, Ints, Floats]:
    """The cells across which a condition changes, and how much of each one's mending falls to this direction."""
    weights, preceding = np.zeros(reached.shape), np.arange(following.size)
    preceding[following[smooth]] = np.nonzero(smooth)[0]
    for margin in margins:
        side = margin > 0
        cut = (side != side[:, following]) & smooth if along_states else np.append(side[1:], side[-1:], axis=0) != side
        rows, columns = np.divmod(np.flatnonzero(cut), cut.shape[1])
        here, ends = margin[rows, columns], len(margin) - 1
        # A margin may be flat on one side of its break, so each direction counts its steeper side.
        by_spot = np.maximum(*(np.abs(margin[(rows + side).clip(0, ends), columns] - here) for side in (-1, 1)))
        by_state = np.maximum(*(np.abs(margin[rows, each[columns]] - here) for each in (following, preceding)))
        if along_states:
            beside = margin[rows, following[columns]]
            by_spot = np.maximum.reduce(
                [
                    by_spot,
                    *(np.abs(margin[(rows + side).clip(0, ends), following[columns]] - beside) for side in (-1, 1)),
                ]
            )
        by_state = by_state * smooth[columns]
        steep = np.nan_to_num(by_state**4 / (by_state**4 + (2 * by_spot) ** 4 + 1e-300))
        steep = np.clip(1.2 * steep - 0.1, 0, 1)
        weights[rows, columns] = np.maximum(weights[rows, columns], steep if along_states else 1 - steep)
    near = reached | (reached[:, following] if along_states else np.append(reached[1:], reached[-1:], axis=0))
    rows, columns = np.divmod(np.flatnonzero((weights > 0) & near), near.shape[1])
    return rows, columns, weights[rows, columns]


def _locate(at: Callable[[Ints, Floats, bool], Any], count: int, rounds: int) -> tuple[Ints, Floats, Floats]:
    """Each break's cell, and fractions of that cell just either side of it."""
    cell, low, width = np.arange(count), np.zeros(count), 1.0
    for _ in range(rounds):
        width /= PARTS
        points = low[:, None] + width * np.arange(PARTS + 1)
        changed = np.zeros((cell.size, PARTS), bool)
        for margin in at(cell, points, False)[1]:
            side = np.broadcast_to(margin > 0, points.shape)
            changed |= side[:, 1:] != side[:, :-1]
        which, part = (each[:MOST_BREAKS] for each in np.nonzero(changed))
        cell, low = cell[which], points[which, part]
    return cell, low, low + width


def _corrections(values: Any, margins: list[Any], low: Floats, high: Floats, curved: bool) -> Floats:
    """From three evenly spaced values on either side of each break: what to add to its four points."""
    values, width = np.broadcast_to(values, (low.size, 6)), high - low
    # With another break so close, a slope cannot be told from that one's jump.
    alone, part = np.ones(low.size, bool), np.full(low.size, 0.5)
    # Inner conditions come first and have the last word, since an outer one may itself jump.
    for margin in (np.broadcast_to(each, values.shape) for each in reversed(margins)):
        changed = np.diff(margin > 0)
        alone &= ~changed[:, [0, 1, 3, 4]].any(axis=1)
        cut = changed[:, 2] & np.isfinite(margin[:, 2] - margin[:, 3])
        part[cut] = margin[cut, 2] / (margin[cut, 2] - margin[cut, 3])
    x, rises = low + part * width, alone[:, None] * np.diff(values)
    # The two nearest may lie on the break itself, to rounding, so slopes are read from the others.
    jump = values[:, 3] - values[:, 2] - part * rises[:, 0] - (1 - part) * rises[:, 4]
    bend, curl = (rises[:, 4] - rises[:, 0]) / width, (rises[:, 4] - rises[:, 3] - rises[:, 1] + rises[:, 0]) / width**2
    first, second, third = x - 0.5, (x * x - x + 1 / 6) / 2, x * (x - 0.5) * (x - 1) / 6
    # What multiplies the weight of the sum at the break, its slope, and its curvature.
    level = second * bend - first * jump - curved * third * curl
    slope, curve = second * jump - 2 * third * bend, -third * jump
    by_power = [
        level,
        level * x + slope,
        level * x**2 + 2 * slope * x + 2 * curve,
        level * x**3 + 3 * slope * x**2 + 6 * curve * x,
    ]
    return np.column_stack(by_power) @ _CUBIC
