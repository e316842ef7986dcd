"""A step back on an even grid, for a factor whose move is Gaussian."""

import math

import numpy as np

from pricing.models.model import Model
from pricing.numerics.compiled import Floats, Matrix, in_place, kernel

# The density is cut off where 1e-10 of the probability is left.
DEVIATIONS = 6.5
# From the moments of a move, to the weights of the seven nearest nodes that match them.
_SEVEN_POINTS = np.linalg.inv(np.vander(np.arange(-3.0, 4), increasing=True)).copy()


@in_place
def _weigh(offset: float, variance: float, trinomial: bool, weights: Floats) -> None:
    """The weights of the nodes about the nearest one, for a move of this mean and variance in nodes."""
    reach = weights.size // 2
    if trinomial:
        outer = variance + offset * offset
        weights[0], weights[1], weights[2] = (outer - offset) / 2, 1 - outer, (outer + offset) / 2
    elif variance < 1:
        # The nodes are too far apart to sample the density.
        for tap in range(7):
            weights[tap] = _SEVEN_POINTS[0, tap]
        earlier, moment = 0.0, 1.0
        for power in range(1, 7):
            earlier, moment = moment, offset * moment + (power - 1) * variance * earlier
            for tap in range(7):
                weights[tap] += moment * _SEVEN_POINTS[power, tap]
    else:
        # From the middle outwards, each weight follows from its neighbour's.
        slowing = math.exp(-1 / variance)
        rise = math.exp((offset - 0.5) / variance)
        fall, above, below, total = slowing / rise, 1.0, 1.0, 1.0
        weights[reach] = 1.0
        for tap in range(1, reach + 1):
            above, below, rise, fall = above * rise, below * fall, rise * slowing, fall * slowing
            weights[reach + tap], weights[reach - tap], total = above, below, total + above + below
        scale = 1 / total
        for tap in range(weights.size):
            weights[tap] *= scale


@kernel
def expect(
    values: Matrix, first: float, decay: float, variance: float, skew: float, discounts: Floats, trinomial: bool
) -> Matrix:
    """Discounted expectations, one for each discount. The j-th is of a move to the mean place first + decay × j.

    A value that grows with the factor draws on places `skew` nodes further out. Beyond the grid, values are level.
    """
    (rows, nodes), count = values.shape, discounts.size
    reach = 1 if trinomial else 3 if variance < 1 else int(DEVIATIONS * math.sqrt(variance) + skew) + 1
    weights, expected = np.empty(2 * reach + 1), np.zeros((rows, count))
    if decay != 1:
        for node in range(count):
            centre = round(first + decay * node)
            _weigh(first + decay * node - centre, variance, trinomial, weights)
            for row in range(rows):
                total = 0.0
                for tap in range(weights.size):
                    total += weights[tap] * values[row, min(max(centre - reach + tap, 0), nodes - 1)]
                expected[row, node] = total * discounts[node]
        return expected
    centre, padded = round(first), np.empty(count + 2 * reach)
    _weigh(first - centre, variance, trinomial, weights)
    for row in range(rows):
        for index in range(padded.size):
            padded[index] = values[row, min(max(centre - reach + index, 0), nodes - 1)]
        into = expected[row]
        for tap in range(weights.size):
            weight, source = weights[tap], padded[tap:]
            for node in range(count):
                into[node] += weight * source[node]
        for node in range(count):
            # Denormal numbers are slow.
            into[node] = into[node] * discounts[node] if abs(into[node]) > 1e-280 else 0.0
    return expected


class GaussianSteps:
    """A model's exact steps on a grid, or if `trinomial` three branches that match their mean and variance."""

    def __init__(self, market: Model, times: Floats, factors: Floats, *, trinomial: bool) -> None:
        self._moves = list(zip(*(each.tolist() for each in market.transitions(times)), strict=True))
        self._factors, self._trinomial = factors, trinomial
        self._origin, self._spacing = float(factors[0]), float(factors[1] - factors[0])

    def back(self, step: int, values: Matrix, start: float | None = None) -> Matrix:
        decay, shift, variance, discount, duration = self._moves[step]
        # A level may be monitored beside today's factor, which only the nodes' own steps respect.
        starts = self._factors if start is None or self._trinomial else np.array([start])
        discounts = discount * np.exp(-duration * starts) if duration else np.full(starts.size, discount)
        place, variance = (decay * starts[0] + shift - self._origin) / self._spacing, variance / self._spacing**2
        return expect(values, place, decay, variance, variance * self._spacing, discounts, self._trinomial)
