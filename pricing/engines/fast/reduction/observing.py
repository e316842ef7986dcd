"""Where a date's observation and its dividend take z."""

import math

import numpy as np

from pricing.models.steps import ABSORBING_FLOOR
from pricing.numerics.compiled import Floats, inner
from pricing.programs.structures import rules

# Up to this relative change, the series for its logarithm is exact to rounding.
SMALL_CHANGE = 0.25


@inner
def observed(terms: rules.Terms, points: Floats, share: float, drop: float, even: bool) -> Floats:
    """Each z after the observation, or after a dividend of `drop`. `even` says that the points are equally spaced."""
    if not drop and (share == 0 or terms.kind in (rules.NO_STATE, rules.COUNTER)):
        return points
    if even and terms.kind == rules.MEAN and not drop and points.size > 1:
        return _averaged(terms, points, share)
    after = np.empty(points.size)
    for point in range(points.size):
        after[point] = rules.observe_ratio(terms, points[point], share)
        if drop:
            after[point] = math.log(max(math.exp(points[point]) - drop, ABSORBING_FLOOR))
    return after


@inner
def _averaged(terms: rules.Terms, points: Floats, share: float) -> Floats:
    """Each z after a fixing. One of many changes z but little, so a series that vectorises stands for the logarithm."""
    changes, after = np.empty(points.size), np.empty(points.size)
    inverse, fall = math.exp(-points[0]), math.exp((points[0] - points[-1]) / (points.size - 1))
    for point in range(np.uint64(points.size)):
        changes[point] = share * (inverse - 1)
        inverse *= fall
    for point in range(np.uint64(points.size)):
        # log(1 + change) is twice the inverse hyperbolic tangent of this.
        x = changes[point] / (2 + changes[point])
        y = x * x
        tail = 1 / 9 + y * (1 / 11 + y * (1 / 13 + y * (1 / 15 + y / 17)))
        after[point] = points[point] + 2 * x * (1 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * tail))))
    for point in range(np.uint64(points.size)):
        if not abs(changes[point]) < SMALL_CHANGE:
            after[point] = rules.observe_ratio(terms, points[point], share)
    return after
