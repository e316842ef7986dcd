"""The states that a step keeps, chosen from where probability lands."""

from typing import NamedTuple

import numpy as np

from pricing.errors import fault
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix, inner, kernel

# States this close, as a part of the largest, differ only by rounding.
SAME = 1e-12
# A state with less probability than this is left outside a grid's range.
NEGLIGIBLE = 1e-11
MOST_ATOMS, FEW = 48, 7


class Axis(NamedTuple):
    """`states` rise. Those at the positions `grid` sample a continuum, and the others are kept exactly.

    A value between states is read from `points` of the grid, or from two neighbours if there is no grid.
    """

    states: Floats
    grid: Ints
    points: int


def exact_axis(states: Floats) -> Axis:
    return Axis(states, np.empty(0, np.int64), 2)


def distinct(values: Floats) -> Floats:
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=-np.inf) > SAME * np.abs(ordered).clip(1e-3 * np.abs(ordered).max())]


def choose_axis(before: Axis, shots: Floats, mass: Floats, size: int, points: int, *, continuum: bool) -> Axis:
    """`shots` are where each node takes each state of the step before, with probability `mass`.

    All are kept if there are at most `size`. Otherwise a grid of that size covers them, finest in
    their bulk, and beside it go the atoms: single states that hold probability of their own. With no
    `points` to interpolate by, that is an error. Where the lattice stands for a `continuum` of spots,
    states that follow the spot are kept only if they are evenly spread, since slopes are read from them.
    """
    landed = shots[mass > 0]
    if not landed.size:
        return exact_axis(before.states[:1])
    # A sample shows most cheaply that there are too many.
    if (
        distinct(landed[:: max(landed.size // (4 * size), 1)]).size <= size
        and (states := distinct(landed)).size <= size
    ):
        follows = continuum and (before.grid.size or _follows_the_spot(shots, mass))
        if follows and (run := _even_run(states)).size:
            return Axis(states, run, 4)
        if not follows or states.size <= FEW:
            return exact_axis(states)
    if not points:
        raise fault(
            "method.algorithm",
            f"The state takes more than {size:,} values on this lattice, too many to list. "
            "Use adaptive_grid, or fewer steps.",
        )
    weights, scale = mass / mass.sum(), float(np.abs(landed).max()) or 1.0
    atoms = np.sort(_atoms(before, shots, weights))
    # The value may jump at an atom, so the grid is laid over the rest alone.
    apart = np.append(atoms, np.inf)[np.searchsorted(atoms, shots)] != shots
    weights = weights * apart
    if not weights.any():
        return exact_axis(atoms)
    weights /= weights.sum()
    likely = shots[weights > min(NEGLIGIBLE, weights.max() / 2)]
    centre, width = _bulk(shots.ravel() / scale, weights.ravel())
    low, high = likely.min() / scale, likely.max() / scale
    width = max(width, 1e-6 * (high - low), 1e-13)
    first, last = np.arcsinh((np.array([low, high]) - centre) / width)
    grid = scale * (centre + width * np.sinh(np.linspace(first, last, size)))
    grid[[0, -1]] = likely.min(), likely.max()
    grid = distinct(grid)
    states = distinct(np.concatenate([grid, atoms]))
    return Axis(states, np.unique(np.searchsorted((states[:-1] + states[1:]) / 2, grid)), points)


def _follows_the_spot(shots: Floats, mass: Floats) -> bool:
    moves = (shots[1:] != shots[:-1]) & (mass[1:] > 0)
    return bool((moves[2:] & moves[1:-1] & moves[:-2]).any())


def _even_run(states: Floats) -> Ints:
    """The positions of the longest run of states whose gaps change smoothly, if that is most of them."""
    gaps = np.diff(states)
    even = np.concatenate([[False], np.abs(np.log(gaps[1:] / gaps[:-1])) < 0.25, [False]])
    starts, stops = np.nonzero(np.diff(even))[0].reshape(-1, 2).T
    if not starts.size or (stops - starts).max() < max(0.7 * states.size - 4, 4):
        return np.empty(0, np.int64)
    longest = np.argmax(stops - starts)
    return np.arange(starts[longest], stops[longest] + 2)


def _bulk(values: Floats, weights: Floats) -> tuple[float, float]:
    """A median and a width, from an even sample by probability, so that a long tail moves neither."""
    sample = np.sort(values[np.searchsorted(np.cumsum(weights)[:-1], (np.arange(400) + 0.5) / 400)])
    return float(sample[200]), float(sample[380] - sample[20]) / 2


def _flat(before: Axis, shots: Floats) -> Flags:
    """The shots that a neighbouring spot shares: from an atom, or from a neighbouring state too."""
    flat = np.zeros(shots.shape, bool)
    flat[1:] = shots[1:] == shots[:-1]
    from_atom = np.ones(shots.shape[1], bool)
    from_atom[before.grid] = False
    flat[:, 1:] &= from_atom[1:] | (shots[:, 1:] == shots[:, :-1])
    flat[:, 0] &= from_atom[0]
    return flat


def _atoms(before: Axis, shots: Floats, weights: Floats) -> Floats:
    flat = _flat(before, shots)
    values, which = np.unique(shots[flat], return_inverse=True)
    continuation = np.bincount(which, weights[flat], values.size)
    heaviest = np.argsort(-continuation)[:MOST_ATOMS]
    return values[heaviest[continuation[heaviest] > 1e-7]]


@inner
def _locate(states: Floats, state: float, guess: int) -> int:
    """The last position at or below `state`, or 0. Neighbouring shots land close together, so try there first."""
    last = states.size - 1
    for position in (guess, min(guess + 1, last)):
        if states[position] <= state and (position == last or state < states[position + 1]):
            return position
    low, high = 0, last + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if states[middle] <= state else (low, middle)
    return low


@inner
def _hit(states: Floats, below: int, state: float, slack: float) -> int:
    """The position that `state` is, to rounding, or -1."""
    above = min(below + 1, states.size - 1)
    nearest = above if states[above] - state < state - states[below] else below
    return nearest if abs(state - states[nearest]) <= 4 * SAME * max(abs(state), slack) else -1


@kernel
def read(axis: Axis, values: Matrix, rows: Ints, shots: Matrix) -> Floats:
    """values[rows[i]] at each state of shots[i]. A grid's last line goes on for a cell, and then they stay level."""
    states, found = axis.states, np.empty(shots.shape)
    slack, (levels, places) = 1e-3 * max(abs(states[0]), abs(states[-1])), _levels(axis)
    points, last, below, start = min(axis.points, levels.size), levels.size - 1, 0, 0
    inverses = np.ones((levels.size - points + 1, points))
    for first in range(inverses.shape[0]):
        for one in range(points):
            for other in range(points):
                inverses[first, one] /= levels[first + one] - levels[first + other] if other != one else 1.0
    for row in range(shots.shape[0]):
        continuation = values[rows[row]]
        for column in range(shots.shape[1]):
            state = shots[row, column]
            below = _locate(states, state, below)
            hit = _hit(states, below, state, slack)
            end, inward = (0, 1) if state < levels[0] else (last, last - 1)
            beyond = (state - levels[end]) / (levels[end] - levels[inward]) if axis.grid.size > 1 else 0.0
            if hit < 0 and 0 < beyond < 1.5:
                found[row, column] = continuation[places[end]] + beyond * (
                    continuation[places[end]] - continuation[places[inward]]
                )
                continue
            if hit >= 0 or not states[0] < state < states[-1]:
                found[row, column] = continuation[below if hit < 0 else hit]
                continue
            if not levels[0] < state < levels[last]:
                part = (state - states[below]) / (states[below + 1] - states[below])
                found[row, column] = continuation[below] + part * (continuation[below + 1] - continuation[below])
                continue
            start = below if levels.size == states.size else _locate(levels, state, start)
            lower = min(start, last - 1)
            part = (state - levels[lower]) / (levels[lower + 1] - levels[lower])
            if points == 1:
                found[row, column] = continuation[places[lower + (part > 0.5)]]
            else:
                first, total = min(max(lower - (points > 2) + (points == 3 and part > 0.5), 0), last + 1 - points), 0.0
                for one in range(points):
                    term = continuation[places[first + one]] * inverses[first, one]
                    for other in range(points):
                        term *= state - levels[first + other] if other != one else 1.0
                    total += term
                found[row, column] = total
    return found


@kernel
def scatter(axis: Axis, shots: Matrix, mass: Matrix) -> Floats:
    """Probability by node and state, with what lands between two states shared between them."""
    states, landed = axis.states, np.zeros((shots.shape[0], axis.states.size))
    slack, (levels, places), below, start = 1e-3 * max(abs(states[0]), abs(states[-1])), _levels(axis), 0, 0
    for row in range(shots.shape[0]):
        for column in range(shots.shape[1]):
            state, weight = shots[row, column], mass[row, column]
            if weight <= 0:
                continue
            below = _locate(states, state, below)
            hit = _hit(states, below, state, slack)
            if hit >= 0 or levels.size == 1:
                landed[row, max(hit, 0)] += weight
                continue
            start = _locate(levels, state, start)
            lower = min(start, levels.size - 2)
            part = min(max((state - levels[lower]) / (levels[lower + 1] - levels[lower]), 0.0), 1.0)
            landed[row, places[lower]] += (1 - part) * weight
            landed[row, places[lower + 1]] += part * weight
    return landed


@inner
def _levels(axis: Axis) -> tuple[Floats, Ints]:
    """The states to interpolate between, and their positions."""
    size = axis.grid.size or axis.states.size
    levels, places = np.empty(size), np.empty(size, np.int64)
    for index in range(size):
        places[index] = axis.grid[index] if axis.grid.size else index
        levels[index] = axis.states[places[index]]
    return levels, places
