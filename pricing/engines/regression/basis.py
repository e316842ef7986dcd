"""A continuation value as a function of some variables, fitted by least squares.

The variable that explains most is cut at its quantiles. Between two cuts the value is linear in it, with coefficients
that are quadratic in the next three variables and linear in the rest. So the fit is local where the boundary bends, and
a path touches only two cuts' terms, however many cuts there are.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, Ints, Matrix, in_place, kernel

QUADRATIC, MOST_VARIABLES, MOST_KNOTS, MOST_TERMS = 3, 14, 40, 200
# There is a cut for so many paths a term, and no fewer than three.
PATHS_A_TERM = 60
# A variable is left out if the others leave less than this part of its variance.
LEAST_NEW = 1e-6
# In paths: how hard each cut's terms are drawn towards its neighbours', where few paths say otherwise.
SMOOTHING, RIDGE = 0.3, 1e-7
BLOCK, SAMPLE = 128, 4096


class Basis(NamedTuple):
    """The `rows` of the variables that a fit reads.

    Each is held within its `lows` and `highs`, and then standardised.
    """

    rows: Ints
    lows: Floats
    highs: Floats
    centres: Floats
    scales: Floats
    knots: Floats


class Fit(NamedTuple):
    """A fitted value.

    `weights` has a row for each part of the value, which is held within that part's row of `limits`.
    """

    basis: Basis
    weights: Matrix
    limits: Matrix

    def __call__(self, variables: Matrix) -> Matrix:
        return _evaluate(self.basis, self.weights, variables).clip(self.limits[:, :1], self.limits[:, 1:])


def fitted(variables: Matrix, targets: Matrix) -> Fit:
    """The least-squares fit of the targets to the variables. Both have a column for each path."""
    if not targets.shape[1]:
        variables, targets = np.zeros((len(variables), 1)), np.zeros((len(targets), 1))
    # The first Sobol points are evenly spread, which every so many of them are not.
    sample = slice(SAMPLE)
    rows = _ranked(variables[:, sample], targets[:, sample].sum(axis=0))
    chosen, terms = variables[rows], _count(rows.size)
    count = min(max(targets.shape[1] // (PATHS_A_TERM * terms), 3), MOST_KNOTS, MOST_TERMS // terms)
    knots = np.unique(np.quantile(chosen[0, sample], _chances(count)))
    knots[0], knots = chosen[0].min(), np.append(knots[: max(knots.size - 1, 1)], max(chosen[0].max(), knots[0] + 1e-9))
    spreads = chosen[:, sample].std(axis=1)
    scales = 1 / np.where(spreads > 0, spreads, np.inf)
    basis = Basis(rows, chosen.min(axis=1), chosen.max(axis=1), chosen[:, sample].mean(axis=1), scales, knots)
    products, sums = _normal_equations(basis, np.ascontiguousarray(variables), np.ascontiguousarray(targets))
    steps = np.diff(np.eye(knots.size), axis=0)
    # The level itself is never drawn towards a neighbour's, unless no path lies near.
    penalty = np.kron(steps.T @ steps, np.diag([RIDGE, *[SMOOTHING] * (terms - 1)]))
    weights = np.linalg.solve(products + penalty + RIDGE * np.eye(len(products)), sums)
    return Fit(basis, np.ascontiguousarray(weights.T), np.column_stack([targets.min(axis=1), targets.max(axis=1)]))


def _chances(count: int) -> Floats:
    """The cuts' quantiles: evenly spaced in a normal variable, since a boundary often lies in a tail."""
    reach = min(0.55 * math.sqrt(count), 3.2)
    return np.array(
        [0, *(0.5 * math.erfc(-each / math.sqrt(2)) for each in np.linspace(-reach, reach, count)[1:-1]), 1]
    )


def _ranked(variables: Matrix, target: Floats) -> Ints:
    """The variables in order: each explains the most of what those before it leave. A flag or a count is not first."""
    left, chosen = np.cov(np.vstack([variables, target]), bias=True), list[int]()
    smooth = np.array([np.unique(each[:512]).size > MOST_KNOTS for each in variables])
    floors = LEAST_NEW * np.diag(left)[:-1] + 1e-20 * (1 + np.abs(variables).max(axis=1) ** 2)
    while len(chosen) < MOST_VARIABLES and (new := np.diag(left)[:-1] > floors).any():
        explained = np.where(new, left[-1, :-1] ** 2 / np.where(new, np.diag(left)[:-1], 1), -1)
        explained = np.where(new & ~smooth, -0.5, explained) if not chosen else explained
        chosen.append(best := int(explained.argmax()))
        left = left - np.outer(left[best], left[best]) / left[best, best]
    return np.array(chosen or [0])


@in_place
def _count(variables: int) -> int:
    """The terms of each cut."""
    curved = min(variables - 1, QUADRATIC)
    return variables + curved * (curved + 1) // 2


@in_place
def _expand(basis: Basis, variables: Matrix, first: int, lanes: int, terms: Matrix, cells: Floats) -> None:
    """Fill in the terms of a block of paths, and their places among the cuts."""
    rows, knots, count = basis.rows, basis.knots, basis.rows.size
    leading = variables[rows[0], first:]
    for lane in range(lanes):
        terms[0, lane], cells[lane] = 1.0, 0.0
    for knot in range(knots.size - 1):
        low, slope = knots[knot], 1 / (knots[knot + 1] - knots[knot])
        for lane in range(lanes):
            part = (leading[lane] - low) * slope
            cells[lane] += 1.0 if part > 1 else part if part > 0 else 0.0
    for index in range(1, count):
        low, high, centre, scale = basis.lows[index], basis.highs[index], basis.centres[index], basis.scales[index]
        into, values = terms[index], variables[rows[index], first:]
        for lane in range(lanes):
            into[lane] = (
                (high if values[lane] > high else values[lane] if values[lane] > low else low) - centre
            ) * scale
    for one in range(1, min(rows.size, QUADRATIC + 1)):
        for other in range(1, one + 1):
            into, left, right, count = terms[count], terms[one], terms[other], count + 1
            for lane in range(lanes):
                into[lane] = left[lane] * right[lane]


@kernel
def _normal_equations(basis: Basis, variables: Matrix, targets: Matrix) -> tuple[Matrix, Matrix]:
    size, last = _count(basis.rows.size), basis.knots.size - 2
    products, sums = np.zeros(((last + 2) * size, (last + 2) * size)), np.zeros(((last + 2) * size, len(targets)))
    terms, cells, row = np.empty((size, BLOCK)), np.empty(BLOCK), np.empty(2 * size)
    for first in range(0, targets.shape[1], BLOCK):
        lanes = min(BLOCK, targets.shape[1] - first)
        _expand(basis, variables, first, lanes, terms, cells)
        for lane in range(lanes):
            cell = min(int(cells[lane]), last)
            for term in range(size):
                row[size + term] = (cells[lane] - cell) * terms[term, lane]
                row[term] = terms[term, lane] - row[size + term]
            for one in range(2 * size):
                into, weight = products[cell * size + one, cell * size :], row[one]
                for other in range(2 * size):
                    into[other] += weight * row[other]
                for part in range(len(targets)):
                    sums[cell * size + one, part] += weight * targets[part, first + lane]
    return products, sums


@kernel
def _evaluate(basis: Basis, weights: Matrix, variables: Matrix) -> Matrix:
    size, last = _count(basis.rows.size), basis.knots.size - 2
    found, terms, cells = np.empty((len(weights), variables.shape[1])), np.empty((size, BLOCK)), np.empty(BLOCK)
    for first in range(0, variables.shape[1], BLOCK):
        lanes = min(BLOCK, variables.shape[1] - first)
        _expand(basis, variables, first, lanes, terms, cells)
        for part in range(len(weights)):
            for lane in range(lanes):
                cell, below, above = min(int(cells[lane]), last), 0.0, 0.0
                own = weights[part, cell * size :]
                for term in range(size):
                    below += own[term] * terms[term, lane]
                    above += own[size + term] * terms[term, lane]
                found[part, first + lane] = below + (cells[lane] - cell) * (above - below)
    return found
