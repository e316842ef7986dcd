"""Gaussian expectations over one interval, at any points, in time linear in their number.

A Gaussian is the convolution of two of half its variance. The first spreads the quadrature points
onto a uniform grid, and the second reads that grid anywhere. The trapezoid rule between them is
exact to about 1e-13, and on a uniform grid each weight follows from its neighbour's.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.closed_forms.barriers import paid_on_touch
from pricing.engines.fast.closed_forms.lognormal import log_cdf
from pricing.engines.fast.reduction.chain import Chain, inward
from pricing.numerics.compiled import Floats, Matrix, in_place, inner
from pricing.programs.structures import rules

# The grid's spacing in deviations of the step, and the half-variance Gaussian's decay over it.
SPACING = 0.42
DECAY = SPACING**2


class Field(NamedTuple):
    """A date's values, ready for expectations over the interval before it. There is a column for each count.

    `masses` are values times quadrature weights at `points`. `grid` is their half-spread, from `origin`.
    """

    points: Floats
    masses: Matrix
    origin: float
    grid: Matrix
    bell: Floats


@inner
def spread(points: Floats, masses: Floats, deviation: float, reach: float) -> Field:
    spacing = SPACING * deviation
    taps = math.ceil((reach + deviation) / math.sqrt(2 * DECAY))
    bell = np.empty(taps + 1)
    for tap in range(taps + 1):
        bell[tap] = math.exp(-DECAY * tap * tap)
    columns, weights = masses.shape[1], np.empty(2 * taps + 1)
    if points.size == 0:
        return Field(points, masses, 0.0, np.zeros((0, columns)), bell)
    origin = points[0] - (2 * taps + 1) * spacing
    grid = np.zeros((int((points[-1] - origin) / spacing) + 2 * taps + 3, columns))
    for point in range(points.size):
        position = (points[point] - origin) / spacing
        # Both halves' normalisations and the trapezoid's weight.
        first = _weigh(position, SPACING / (math.pi * deviation), bell, weights)
        if columns == 1:
            mass = masses[point, 0]
            for tap in range(np.uint64(weights.size)):
                grid[first + tap, 0] += weights[tap] * mass
        else:
            for tap in range(np.uint64(weights.size)):
                weight = weights[tap]
                for column in range(np.uint64(columns)):
                    grid[first + tap, column] += weight * masses[point, column]
    return Field(points, masses, origin, grid, bell)


@in_place
def _weigh(position: float, scale: float, bell: Floats, weights: Floats) -> np.uint64:
    """Fill in the half-variance Gaussian about a position on the grid, and return the first weight's index."""
    taps, centre = np.uint64(bell.size - 1), np.uint64(position + 0.5)
    offset = position - centre
    up = down = weights[taps] = scale * math.exp(-DECAY * offset * offset)
    rise = math.exp(2 * DECAY * offset)
    fall = 1 / rise
    for tap in range(np.uint64(1), np.uint64(bell.size)):
        up, down = up * rise, down * fall
        weights[taps + tap], weights[taps - tap] = up * bell[tap], down * bell[tap]
    return centre - taps


@inner
def expect(chain: Chain, date: int, field: Field, starts: Floats) -> Floats:
    """The continuation value from `date`, at each z in `starts`, given the next date's field."""
    grid, bell, taps = field.grid, field.bell, field.bell.size - 1
    continuation, weights = np.zeros((starts.size, grid.shape[1])), np.empty(2 * taps + 1)
    spacing, drift, discount = SPACING * chain.deviations[date], chain.drifts[date], chain.discounts[date]
    for index in range(starts.size):
        position = (starts[index] + drift - field.origin) / spacing
        if not taps <= position < grid.shape[0] - taps - 1:
            continue
        first = _weigh(position, discount, bell, weights)
        if grid.shape[1] == 1:
            # Two sums, so that each addition need not wait for the last.
            lower, upper, middle = 0.0, weights[taps] * grid[first + np.uint64(taps), 0], np.uint64(taps + 1)
            for tap in range(np.uint64(taps)):
                lower += weights[tap] * grid[first + tap, 0]
                upper += weights[middle + tap] * grid[first + middle + tap, 0]
            continuation[index, 0] = lower + upper
        else:
            for tap in range(np.uint64(weights.size)):
                weight = weights[tap]
                for column in range(np.uint64(grid.shape[1])):
                    continuation[index, column] += weight * grid[first + tap, column]
    if chain.monitored or chain.resets:
        _add_crossings(chain, date, field, starts, continuation)
    return continuation


@in_place
def _add_crossings(chain: Chain, date: int, field: Field, starts: Floats, continuation: Floats) -> None:
    """Correct for paths that meet the level within the interval and come back: the method of images."""
    side, deviation, discount = (
        inward(chain.terms) * (-1 if chain.resets else 1),
        chain.deviations[date],
        chain.discounts[date],
    )
    drift, variance, reflects = side * chain.drifts[date], deviation**2, chain.terms.kind == rules.EXTREME
    near = (7 + deviation) * deviation + abs(drift)
    first, stop, masses = field.points.size, 0, field.masses
    for point in range(field.points.size):
        if 0 < side * (field.points[point] - chain.level) < near:
            first, stop = min(first, point), point + 1
    for index in range(starts.size):
        start = side * (starts[index] - chain.level)
        if not 0 <= start < near - max(drift, 0.0):
            continue
        for point in range(first, stop):
            end = side * (field.points[point] - chain.level)
            exponent = -((end - start - drift) ** 2 / 2 + 2 * start * end) / variance
            density = math.exp(exponent) / (deviation * math.sqrt(2 * math.pi))
            if reflects:
                tail = log_cdf(-(end + start + drift) / deviation)
                density -= 2 * drift / variance * math.exp(2 * drift * end / variance + tail)
                continuation[index, 0] += discount * density * masses[point, 0]
            elif chain.resets:
                for count in range(1, chain.terms.window):
                    continuation[index, count] += discount * density * (masses[point, 0] - masses[point, count])
            else:
                touched = masses[point, 1] if chain.terms.knocks_in else 0.0
                continuation[index, 0] += discount * density * (touched - masses[point, 0])
        if chain.touch_payments[date]:
            touch = paid_on_touch(start, -drift, deviation, -math.log(discount), 16)
            continuation[index, 0] += chain.touch_payments[date] * touch
