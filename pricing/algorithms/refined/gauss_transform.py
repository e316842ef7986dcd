"""Gaussian expectations over one interval, at any points, in time linear in their number.

A Gaussian is the convolution of two of half its variance. The first spreads the quadrature points
onto a uniform grid, and the second reads that grid anywhere. The trapezoid rule between them is
exact to about 1e-13, and on a uniform grid each weight follows from its neighbour's.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.algorithms.formula.barriers import paid_on_touch
from pricing.algorithms.formula.lognormal import log_normal
from pricing.algorithms.refined.chain import Chain, inward
from pricing.claims import rules
from pricing.compiled import Floats, inner

# The grid's spacing in deviations of the step, and the half-variance Gaussian's decay over it.
SPACING = 0.42
DECAY = SPACING**2


class Field(NamedTuple):
    """A date's values, ready for expectations over the interval before it. There is a row for each count.

    `masses` are values times quadrature weights at `points`. `grid` is their half-spread, from `origin`.
    """

    points: Floats
    masses: Floats
    origin: float
    grid: Floats
    bell: Floats


@inner
def spread(points: Floats, masses: Floats, deviation: float, reach: float) -> Field:
    spacing = SPACING * deviation
    taps = math.ceil((reach + deviation) / math.sqrt(2 * DECAY))
    bell = np.empty(taps + 1)
    for tap in range(taps + 1):
        bell[tap] = math.exp(-DECAY * tap * tap)
    if points.size == 0:
        return Field(points, masses, 0.0, np.zeros((masses.shape[0], 0)), bell)
    origin = points[0] - (2 * taps + 1) * spacing
    grid = np.zeros((masses.shape[0], int((points[-1] - origin) / spacing) + 2 * taps + 3))
    for point in range(points.size):
        position = (points[point] - origin) / spacing
        centre = np.uint64(position + 0.5)
        offset = position - centre
        # Both halves' normalisations and the trapezoid's weight.
        scale = math.exp(-DECAY * offset * offset) * SPACING / (math.pi * deviation)
        rise = math.exp(2 * DECAY * offset)
        fall = 1 / rise
        for count in range(masses.shape[0]):
            up = down = scale * masses[count, point]
            grid[count, centre] += up
            for tap in range(1, taps + 1):
                up, down = up * rise, down * fall
                grid[count, centre + np.uint64(tap)] += up * bell[np.uint64(tap)]
                grid[count, centre - np.uint64(tap)] += down * bell[np.uint64(tap)]
    return Field(points, masses, origin, grid, bell)


@inner
def expect(chain: Chain, date: int, field: Field, starts: Floats) -> Floats:
    """The value of holding on from `date`, at each z in `starts`, given the next date's field."""
    grid, bell, taps = field.grid, field.bell, field.bell.size - 1
    held = np.zeros((grid.shape[0], starts.size))
    spacing, drift, discount = SPACING * chain.deviations[date], chain.drifts[date], chain.discounts[date]
    for index in range(starts.size):
        position = (starts[index] + drift - field.origin) / spacing
        if taps <= position < grid.shape[1] - taps - 1:
            centre = np.uint64(position + 0.5)
            offset = position - centre
            scale, rise = discount * math.exp(-DECAY * offset * offset), math.exp(2 * DECAY * offset)
            fall = 1 / rise
            for count in range(grid.shape[0]):
                up = down = 0.0
                for tap in range(taps, 0, -1):
                    up = up * rise + grid[count, centre + np.uint64(tap)] * bell[np.uint64(tap)]
                    down = down * fall + grid[count, centre - np.uint64(tap)] * bell[np.uint64(tap)]
                held[count, index] = scale * (grid[count, centre] + up * rise + down * fall)
    if chain.watched:
        _add_crossings(chain, date, field, starts, held)
    return held


@inner
def _add_crossings(chain: Chain, date: int, field: Field, starts: Floats, held: Floats) -> None:
    """Correct for paths that meet the level within the interval and come back: the method of images."""
    side, deviation, discount = inward(chain.terms), chain.deviations[date], chain.discounts[date]
    drift, variance, reflects = side * chain.drifts[date], deviation**2, chain.terms.kind == rules.EXTREME
    near = (7 + deviation) * deviation + abs(drift)
    first, stop = field.points.size, 0
    for point in range(field.points.size):
        if 0 < side * (field.points[point] - chain.level) < near:
            first, stop = min(first, point), point + 1
    for index in range(starts.size):
        start = side * (starts[index] - chain.level)
        if not 0 <= start < near - max(drift, 0.0):
            continue
        total = 0.0
        for point in range(first, stop):
            end = side * (field.points[point] - chain.level)
            exponent = -((end - start - drift) ** 2 / 2 + 2 * start * end) / variance
            density = math.exp(exponent) / (deviation * math.sqrt(2 * math.pi))
            if reflects:
                tail = log_normal(-(end + start + drift) / deviation)
                density -= 2 * drift / variance * math.exp(2 * drift * end / variance + tail)
                total += density * field.masses[0, point]
            else:
                total += density * ((field.masses[1, point] if chain.terms.knocks_in else 0.0) - field.masses[0, point])
        held[0, index] += discount * total
        if chain.touch_payments[date]:
            touch = paid_on_touch(start, -drift, deviation, -math.log(discount), 16)
            held[0, index] += chain.touch_payments[date] * touch
