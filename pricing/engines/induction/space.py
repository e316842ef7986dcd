"""The states that one date keeps: the product of an axis for each state variable."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix

# States this close, as a part of the largest, differ only by rounding.
SAME = 1e-12
# The value may jump at a special point, so a grid has a point this part of its size to either side.
BESIDE = 1e-8
CUBIC = 4


class Axis(NamedTuple):
    """A variable's rising `values`. A row of `runs` has the first and last that one may be interpolated with."""

    values: Floats
    runs: IntMatrix

    @property
    def continuous(self) -> bool:
        return bool((self.runs[:, 0] < self.runs[:, 1]).any())

    @property
    def smooth(self) -> bool:
        """Whether it is a continuum with no special point."""
        return bool(self.runs[0, 1] == self.values.size - 1 > 0)


class Table(NamedTuple):
    """Axes end to end, for kernels: variable v has values[starts[v]:starts[v + 1]]. A stencil has so many `points`."""

    values: Floats
    starts: Ints
    runs: IntMatrix
    points: int


class Space:
    """The product of some axes. A column is one value of each variable. The last variable changes fastest."""

    def __init__(self, axes: tuple[Axis, ...], points: int = CUBIC) -> None:
        self.axes, self.shape = axes, tuple(each.values.size for each in axes)
        self.size, self._points = math.prod(self.shape), points

    @cached_property
    def table(self) -> Table:
        starts = np.cumsum([0, *self.shape])
        values = np.concatenate([np.empty(0), *(each.values for each in self.axes)])
        runs = [each.runs + start for each, start in zip(self.axes, starts, strict=False)]
        return Table(values, starts, np.concatenate([np.empty((0, 2), np.int64), *runs]), self._points)

    def states(self, columns: Ints) -> Matrix:
        """The states of some columns, with a row for each variable."""
        places = np.unravel_index(columns, self.shape) if self.axes else ()
        rows = [axis.values[place] for axis, place in zip(self.axes, places, strict=True)]
        return np.array(rows, float).reshape(len(self.axes), columns.size)


def distinct(values: Floats) -> Floats:
    ordered = np.sort(values)
    if not ordered.size:
        return ordered
    return ordered[np.diff(ordered, prepend=-np.inf) > SAME * np.abs(ordered).clip(1e-3 * np.abs(ordered).max())]


def listed(values: Floats) -> Axis:
    """An axis on which each value stands alone."""
    return Axis(values, np.arange(values.size).repeat(2).reshape(-1, 2))


def continuum(grid: Floats, special: Floats) -> Axis:
    """A grid, cut into runs at special points: those where the value may jump or bend, or that paths stay on."""
    gap = BESIDE * max(abs(grid[0]), abs(grid[-1]))
    special = np.sort(special)
    special = special[np.diff(special, prepend=-np.inf) > 3 * gap]
    if special.size and grid.size > 1:
        # A point close beside another would make the polynomial through them swing.
        grid = grid[np.abs(grid[:, None] - special).min(axis=1) > np.maximum(np.gradient(grid) / 4, 2 * gap)]
    # A special point at an end has nothing beyond it.
    low = min(grid.min(initial=np.inf), special.min(initial=np.inf))
    high = max(grid.max(initial=-np.inf), special.max(initial=-np.inf))
    values = np.sort(np.concatenate([grid, special, special[special > low] - gap, special[special < high] + gap]))
    run = np.searchsorted(special, values) + np.searchsorted(special, values, "right")
    return Axis(values, np.column_stack([np.searchsorted(run, run), np.searchsorted(run, run, "right") - 1]))


class Spread(NamedTuple):
    """Where a variable's values lie: from `low` to `high`, with their bulk about `centre`.

    `atoms` hold probability of their own.
    """

    low: float
    high: float
    centre: float
    width: float
    atoms: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats, least_atom: float, most_atoms: int = 12) -> "Spread":
        unique, which = np.unique(values, return_inverse=True)
        mass = np.bincount(which, weights) / weights.sum()
        heaviest = np.argsort(-mass)[:most_atoms]
        atoms = heaviest[mass[heaviest] > least_atom]
        mass[atoms] *= 1e-9
        # Quantiles, so that a long tail moves neither.
        lower, centre, upper = unique[np.searchsorted(np.cumsum(mass)[:-1], mass.sum() * np.array([0.05, 0.5, 0.95]))]
        return cls(unique[0], unique[-1], centre, (upper - lower) / 2, unique[atoms])

    def grid(self, size: int) -> Floats:
        """A grid over the range, finest in the bulk."""
        width = max(self.width, 1e-4 * (self.high - self.low), 1e-300)
        first, last = np.arcsinh((np.array([self.low, self.high]) - self.centre) / width)
        grid = self.centre + width * np.sinh(np.linspace(first, last, size))
        grid[[0, -1]] = self.low, self.high
        return distinct(grid)

    def among(self, spots: Floats) -> Floats:
        """Those of some spots that cover it. An end that is no atom has a tail, and gets a few more beyond it."""
        first, last = np.searchsorted(spots, [self.low, self.high])
        below, above = (0 if end in self.atoms else CUBIC - 1 for end in (self.low, self.high))
        return spots[max(first - below, 0) : last + above]

    def axis(self, grid: Floats, levels: Floats) -> Axis:
        if self.high - self.low <= 10 * BESIDE * max(abs(self.low), abs(self.high)):
            return listed(np.array([self.centre]))
        grid = grid if grid.size > 1 else self.grid(CUBIC)
        inside = levels[(levels > self.low) & (levels < self.high)]
        to_an_atom = np.abs(inside[:, None] - self.atoms).min(axis=1, initial=np.inf)
        inside = inside[to_an_atom > 1e-6 * (self.high - self.low)]
        return continuum(grid, np.append(self.atoms, inside))
