"""Weights on an even grid, for a place that is x of a spacing past one of its points."""

import math

import numpy as np

from pricing.numerics.compiled import Floats, in_place

# The points of an interpolation. A Gaussian takes twice as many, which reach six deviations.
POINTS = 6


@in_place
def add_six(
    source: Floats,
    start: int,
    stride: int,
    low: int,
    high: int,
    weights: Floats,
    tap: int,
    scale: float,
    into: Floats,
    at: int,
    size: int,
) -> None:
    """Add six weighted runs of the source. They begin `stride` apart from `start` on, but within `low` and `high`."""
    w0, w1, w2 = scale * weights[tap], scale * weights[tap + 1], scale * weights[tap + 2]
    w3, w4, w5 = scale * weights[tap + 3], scale * weights[tap + 4], scale * weights[tap + 5]
    s0, s1 = _within(start, low, high), _within(start + stride, low, high)
    s2, s3 = _within(start + 2 * stride, low, high), _within(start + 3 * stride, low, high)
    s4, s5 = _within(start + 4 * stride, low, high), _within(start + 5 * stride, low, high)
    for index in range(np.uint64(size)):
        near = w0 * source[s0 + index] + w1 * source[s1 + index] + w2 * source[s2 + index]
        far = w3 * source[s3 + index] + w4 * source[s4 + index] + w5 * source[s5 + index]
        into[np.uint64(at) + index] += near + far


@in_place
def _within(index: int, low: int, high: int) -> np.uint64:
    """The index clamped, and unsigned: that needs no check for wrapping, which lets a loop be vectorised."""
    return np.uint64(min(max(index, low), high))


@in_place
def lagrange(x: float, weights: Floats, at: int) -> None:
    """The weights at x of the points from -2 to 3."""
    low, middle, high = (x + 2) * (x + 1), x * (x - 1), (x - 2) * (x - 3)
    weights[at], weights[at + 1] = (x + 1) * middle * high * (-1 / 120), (x + 2) * middle * high * (1 / 24)
    weights[at + 2], weights[at + 3] = low * (x - 1) * high * (-1 / 12), low * x * high * (1 / 12)
    weights[at + 4], weights[at + 5] = low * middle * (x - 3) * (-1 / 24), low * middle * (x - 2) * (1 / 120)


@in_place
def gaussian(x: float, deviation: float, weights: Floats) -> None:
    """The weights of the points from -5 to 6, for a deviation of about one spacing."""
    # Each weight follows from the one before.
    decay, offset = 1 / deviation**2, 1 - POINTS - x
    weight, change, slowing = 1.0, math.exp(-decay * (offset + 0.5)), math.exp(-decay)
    total = mean = square = 0.0
    for tap in range(2 * POINTS):
        total, mean, square = total + weight, mean + weight * offset, square + weight * offset * offset
        weights[tap], weight, change, offset = weight, weight * change, change * slowing, offset + 1
    scale = 1 / total
    for tap in range(2 * POINTS):
        weights[tap] *= scale
    # What the tails take from the mean and the variance would add up over thousands of steps, so it is put back.
    lost_mean = -mean * scale
    lost_variance = deviation**2 - square * scale + 2 * x * lost_mean
    weights[POINTS - 2] += (lost_variance - lost_mean) / 2
    weights[POINTS - 1] -= lost_variance
    weights[POINTS] += (lost_variance + lost_mean) / 2


@in_place
def narrow_gaussian(x: float, deviation: float, weights: Floats) -> None:
    """The weights for the Gaussian mean of the polynomial through points -2 to 3, by Gauss and Hermite's exact rule."""
    for tap in range(POINTS):
        weights[tap] = 0.0
    for side in range(-1, 2):
        lagrange(x + side * math.sqrt(3) * deviation, weights, POINTS)
        for tap in range(POINTS):
            weights[tap] += weights[POINTS + tap] * (1 / 6 if side else 2 / 3)
