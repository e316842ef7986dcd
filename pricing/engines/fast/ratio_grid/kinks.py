"""The kink that exercise leaves between two rows."""

import numpy as np

from pricing.numerics.compiled import Floats, in_place

BLOCK = 32


@in_place
def smooth_across_rows(gains: Floats, values: Floats, size: int) -> None:
    """Change the values beside each kink, so that their sum with any smooth weights is the integral.

    Otherwise the error swings with the kink's place between the rows, and spoils extrapolation.
    """
    for row in range(1, gains.size // size - 2):
        for start in range(row * size, (row + 1) * size, BLOCK):
            # Counting is vectorised, and passes over the many blocks that hold no kink.
            end, kinks = min(start + BLOCK, (row + 1) * size), 0
            for at in range(np.uint64(start), np.uint64(end)):
                kinks += (gains[at] > 0) != (gains[at + np.uint64(size)] > 0)
            for index in range(start, end if kinks else start):
                if (gains[np.uint64(index)] > 0) != (gains[np.uint64(index + size)] > 0):
                    _smooth(gains, values, index, size)


@in_place
def _smooth(gains: Floats, values: Floats, at: int, size: int) -> None:
    """Three terms of the Euler-Maclaurin formula, with the gain and the weights as cubics through four rows.

    The gain's curvature counts as much as its slope, because holding on meets the payoff almost smoothly.
    """
    before, here, there, after = gains[at - size], gains[at], gains[at + size], gains[at + 2 * size]
    square, cube = (before + there) / 2 - here, (after - before) / 6 + (here - there) / 2
    linear, x = there - here - square - cube, here / (here - there)
    for _ in range(2):
        slope = linear + x * (2 * square + 3 * x * cube)
        if slope * (there - here) > 0:
            x = min(max(x - (here + x * (linear + x * (square + x * cube))) / slope, 0.0), 1.0)
    sign = 1.0 if there > 0 else -1.0
    slope, curvature = sign * (linear + x * (2 * square + 3 * x * cube)), sign * (2 * square + 6 * x * cube)
    # Bernoulli's polynomials, over their factorials.
    span = x * (1 - x)
    second, third, fourth = (1 / 6 - span) / 2, span * (x - 0.5) / 6, (span * span - 1 / 30) / 24
    # What the weights' value, slope and curvature at the kink count for, and so the moments about the row before it.
    mass = second * slope + third * curvature + fourth * sign * 6 * cube
    on_slope, on_curvature = 2 * third * slope + 3 * fourth * curvature, 3 * fourth * slope
    mean, spread, skew = (
        mass * x + on_slope,
        (mass * x + 2 * on_slope) * x + 2 * on_curvature,
        ((mass * x + 3 * on_slope) * x + 6 * on_curvature) * x,
    )
    values[at - size] += (3 * spread - 2 * mean - skew) / 6
    values[at] += mass - spread + (skew - mean) / 2
    values[at + size] += mean + (spread - skew) / 2
    values[at + 2 * size] += (skew - mean) / 6
