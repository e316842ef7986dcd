"""The Gauss transform of what each count is worth above a count of 0.

Where the count is set back, or cannot fill in time, or everyone exercises, all counts are worth the same.
So their many columns are kept only over the span of points where they differ.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.reduction.chain import Chain, inward
from pricing.engines.fast.reduction.gauss_transform import DECAY, NORMALISATION, Field, placed
from pricing.numerics.compiled import Floats, Matrix, in_place, inner

# Rows are summed this many at a time, so a matrix has as many spare rows after its last.
BLOCK = 8


class Span(NamedTuple):
    """Rows `first` to `stop` of a matrix that is zero elsewhere. The rows of `rows` start at `first`."""

    first: int
    stop: int
    rows: Matrix


class Excess(NamedTuple):
    """What each count is worth above a count of 0, as a field's `masses` and `grid` and on the same points."""

    masses: Span
    grid: Span


@inner
def spread_excess(field: Field, masses: Span, deviation: float) -> Excess:
    size, taps, columns = masses.stop - masses.first, field.bell.size - 1, masses.rows.shape[1]
    if size == 0:
        return Excess(masses, masses)
    weights, firsts = np.empty((size, 2 * taps + 1)), np.empty(size, np.int64)
    centres, peaks, rises, falls = placed(field.points[masses.first : masses.stop], -field.origin, field.spacing, DECAY)
    for point in range(size):
        firsts[point] = int(centres[point]) - taps
        _weigh(peaks[point] * NORMALISATION / deviation, rises[point], falls[point], field.bell, weights[point])
    first, stop = firsts[0], firsts[-1] + 2 * taps + 1
    grid, gathered = np.zeros((stop - first + BLOCK, columns)), np.empty(size + BLOCK)
    low = high = 0
    for row in range(first, stop):
        while high < size and firsts[high] <= row:
            high += 1
        while firsts[low] + 2 * taps < row:
            low += 1
        for point in range(low, high):
            gathered[point - low] = weights[point, row - firsts[point]]
        _add_rows(grid, row - first, masses.rows, low, high, gathered, 0)
    return Excess(masses, Span(first, stop, grid))


@inner
def expect_excess(chain: Chain, date: int, field: Field, excess: Excess, starts: Floats) -> Span:
    """What each count adds to the continuation value from `date`, at those of the rising `starts` where any does."""
    grid, taps, shift = excess.grid, field.bell.size - 1, chain.drifts[date] - field.origin
    if grid.first == grid.stop:
        return grid
    centres, peaks, rises, falls = placed(starts, shift, field.spacing, DECAY)
    first, stop = starts.size, 0
    for index in range(starts.size):
        if max(grid.first - taps, taps) <= centres[index] < min(grid.stop + taps, field.grid.shape[0] - taps):
            first, stop = min(first, index), index + 1
    first = min(first, stop)
    found = Span(first, stop, np.zeros((stop - first, grid.rows.shape[1])))
    weights = np.empty(2 * taps + 1 + BLOCK)
    for index in range(first, stop):
        _weigh(peaks[index] * chain.discounts[date], rises[index], falls[index], field.bell, weights)
        row = int(centres[index]) - taps - grid.first
        low, high = max(row, 0), min(row + 2 * taps + 1, grid.stop - grid.first)
        _add_rows(found.rows, index - first, grid.rows, low, high, weights, low - row)
    if chain.resets:
        _take_crossings(chain, date, field.points, excess.masses, starts, found)
    return found


@inner
def _take_crossings(chain: Chain, date: int, points: Floats, masses: Span, starts: Floats, found: Span) -> None:
    """Take off the paths that meet the level within the interval, and so lose their count: the method of images."""
    side, deviation = -inward(chain.terms), chain.deviations[date]
    drift, variance = side * chain.drifts[date], deviation**2
    near, scale = (7 + deviation) * deviation + abs(drift), chain.discounts[date] / (deviation * math.sqrt(2 * math.pi))
    low, high = masses.stop, masses.first
    for point in range(masses.first, masses.stop):
        if 0 < side * (points[point] - chain.level) < near:
            low, high = min(low, point), point + 1
    if high <= low:
        return
    weights = np.empty(high - low + BLOCK)
    for index in range(found.first, found.stop):
        start = side * (starts[index] - chain.level)
        if 0 <= start < near - max(drift, 0.0):
            for point in range(low, high):
                end = side * (points[point] - chain.level)
                weights[point - low] = -scale * math.exp(-((end - start - drift) ** 2 / 2 + 2 * start * end) / variance)
            _add_rows(found.rows, index - found.first, masses.rows, low - masses.first, high - masses.first, weights, 0)


@in_place
def _weigh(peak: float, rise: float, fall: float, bell: Floats, weights: Floats) -> None:
    """Fill in the half-variance Gaussian about a point that has been `placed`."""
    taps = np.uint64(bell.size - 1)
    up = down = weights[taps] = peak
    for tap in range(np.uint64(1), np.uint64(bell.size)):
        up, down = up * rise, down * fall
        weights[taps + tap], weights[taps - tap] = up * bell[tap], down * bell[tap]


@in_place
def _add_rows(target: Floats, row: int, source: Floats, low: int, high: int, weights: Floats, skip: int) -> None:
    """Add the source's rows from `low` to `high` to one of the target's, with the weights from `skip` on."""
    for spare in range(BLOCK):
        weights[np.uint64(skip + high - low + spare)] = 0.0
    sums = target[row]
    for block in range(low, high, BLOCK):
        w, s = weights[skip + block - low :], source[block:]
        w0, w1, w2, w3, w4, w5, w6, w7 = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
        for column in range(np.uint64(sums.size)):
            lower = sums[column] + w0 * s[0, column] + w1 * s[1, column] + w2 * s[2, column] + w3 * s[3, column]
            sums[column] = lower + (w4 * s[4, column] + w5 * s[5, column] + w6 * s[6, column] + w7 * s[7, column])
