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
# Both halves' normalisations and the trapezoid's weight, times the deviation.
NORMALISATION = SPACING / math.pi
# Up to this argument the series for the exponential is exact to rounding.
LARGEST_SERIES = 0.55


class Field(NamedTuple):
    """A date's values, ready for expectations over the interval before it. There are one or two columns.

    `masses` are values times quadrature weights at `points`. `grid` is their half-spread, from `origin`.
    It is read with a Gaussian that falls to e^-`decay` over one `spacing`, and `bell` samples that.
    """

    points: Floats
    masses: Matrix
    origin: float
    spacing: float
    decay: float
    grid: Matrix
    bell: Floats


@inner
def spread(points: Floats, masses: Floats, deviation: float, reach: float, even: bool) -> Field:
    """The field of some masses. `even` says that the points are equally spaced."""
    if even and points.size > 1 and points[1] - points[0] > SPACING * deviation:
        return _as_they_lie(points, masses, deviation, reach)
    spacing, bell = SPACING * deviation, _bell(DECAY, reach + deviation)
    taps, columns = bell.size - 1, masses.shape[1]
    if points.size == 0:
        return Field(points, masses, 0.0, spacing, DECAY, np.zeros((0, columns)), bell)
    origin = points[0] - (2 * taps + 1) * spacing
    grid = np.zeros((int((points[-1] - origin) / spacing) + 2 * taps + 3, columns))
    (centres, weights, rises, falls), scale = placed(points, -origin, spacing, DECAY), NORMALISATION / deviation
    for point in range(np.uint64(points.size)):
        centre, rise, fall = np.uint64(np.int64(centres[point])), rises[point], falls[point]
        down = up = weights[point] * scale
        one, other = masses[point, 0], masses[point, np.uint64(columns - 1)]
        grid[centre, 0] += up * one
        if columns == 2:
            grid[centre, 1] += up * other
        for tap in range(np.uint64(1), np.uint64(bell.size)):
            up, down = up * rise, down * fall
            above, below = up * bell[tap], down * bell[tap]
            grid[centre + tap, 0] += above * one
            grid[centre - tap, 0] += below * one
            if columns == 2:
                grid[centre + tap, 1] += above * other
                grid[centre - tap, 1] += below * other
    return Field(points, masses, origin, spacing, DECAY, grid, bell)


@inner
def _as_they_lie(points: Floats, masses: Floats, deviation: float, reach: float) -> Field:
    """The field of even points no denser than the grid: they serve as the grid, and the whole Gaussian reads them."""
    spacing = (points[-1] - points[0]) / (points.size - 1)
    decay = (spacing / deviation) ** 2 / 2
    bell = _bell(decay, reach + deviation)
    margin, scale = 2 * bell.size, 1 / (deviation * math.sqrt(2 * math.pi))
    grid = np.zeros((points.size + 2 * margin, masses.shape[1]))
    for column in range(masses.shape[1]):
        for point in range(points.size):
            grid[margin + point, column] = scale * masses[point, column]
    return Field(points, masses, points[0] - margin * spacing, spacing, decay, grid, bell)


@inner
def _bell(decay: float, reach: float) -> Floats:
    bell = np.empty(math.ceil(reach / math.sqrt(2 * decay)) + 1)
    for tap in range(bell.size):
        bell[tap] = math.exp(-decay * tap * tap)
    return bell


@inner
def placed(points: Floats, shift: float, spacing: float, decay: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Each shifted point's nearest row of a grid, a Gaussian's weight there, and its tilt up and down the grid.

    The weight k rows away is that one times the bell's and the tilt's k-th power.
    """
    room, density = np.empty((4, points.size)), 1 / spacing
    centres, weights, rises, falls = room[0], room[1], room[2], room[3]
    for point in range(np.uint64(points.size)):
        position = (points[point] + shift) * density
        centre = np.rint(position)
        even, odd = _cosh_and_sinh(2 * decay * (position - centre))
        cosh, sinh = _cosh_and_sinh(decay * (position - centre) ** 2)
        centres[point], weights[point], rises[point], falls[point] = centre, cosh - sinh, even + odd, even - odd
    for point in range(points.size if decay > LARGEST_SERIES else 0):
        offset = (points[point] + shift) * density - centres[point]
        weights[point], rises[point] = math.exp(-decay * offset**2), math.exp(2 * decay * offset)
        falls[point] = 1 / rises[point]
    return centres, weights, rises, falls


@in_place
def _cosh_and_sinh(x: float) -> tuple[float, float]:
    """Taylor's series, which is quicker than a call to the library, and gives e^x and e^-x at once."""
    y = x * x
    even = 1 / 720 + y * (1 / 40_320 + y * (1 / 3_628_800 + y * (1 / 479_001_600)))
    odd = 1 / 5_040 + y * (1 / 362_880 + y * (1 / 39_916_800 + y * (1 / 6_227_020_800)))
    return 1 + y * (1 / 2 + y * (1 / 24 + y * even)), x * (1 + y * (1 / 6 + y * (1 / 120 + y * odd)))


@inner
def expect(chain: Chain, date: int, field: Field, starts: Floats) -> Floats:
    """The continuation value from `date`, at each z in `starts`, given the next date's field."""
    grid, bell, taps = field.grid, field.bell, field.bell.size - 1
    continuation, two = np.zeros((starts.size, grid.shape[1])), grid.shape[1] == 2
    centres, weights, rises, falls = placed(starts, chain.drifts[date] - field.origin, field.spacing, field.decay)
    discount = chain.discounts[date]
    for index in range(np.uint64(starts.size)):
        if not taps <= centres[index] < grid.shape[0] - taps:
            continue
        centre, weight, rise, fall = np.uint64(np.int64(centres[index])), weights[index], rises[index], falls[index]
        # Horner's rule, from both tails inwards.
        above = below = other_above = other_below = 0.0
        for step in range(np.uint64(taps)):
            tap = np.uint64(taps) - step
            above = above * rise + bell[tap] * grid[centre + tap, 0]
            below = below * fall + bell[tap] * grid[centre - tap, 0]
            if two:
                other_above = other_above * rise + bell[tap] * grid[centre + tap, 1]
                other_below = other_below * fall + bell[tap] * grid[centre - tap, 1]
        continuation[index, 0] = discount * weight * (grid[centre, 0] + above * rise + below * fall)
        if two:
            continuation[index, 1] = discount * weight * (grid[centre, 1] + other_above * rise + other_below * fall)
    if chain.monitored:
        _add_crossings(chain, date, field, starts, continuation)
    return continuation


@in_place
def _add_crossings(chain: Chain, date: int, field: Field, starts: Floats, continuation: Floats) -> None:
    """Correct for paths that meet the level within the interval and come back: the method of images."""
    side, deviation, discount = inward(chain.terms), chain.deviations[date], chain.discounts[date]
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
            else:
                touched = masses[point, 1] if chain.terms.knocks_in else 0.0
                continuation[index, 0] += discount * density * (touched - masses[point, 0])
        if chain.touch_payments[date]:
            touch = paid_on_touch(start, -drift, deviation, -math.log(discount), 16)
            continuation[index, 0] += chain.touch_payments[date] * touch
