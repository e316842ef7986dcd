"""How far a refinement's last estimate is from its limit, judged by the changes from level to level.

One rule serves every scheme. The *rate* is the part of a change that is left a level later, so its logarithm is the
order of convergence. It is observed, and not assumed. Every constant is here, and
`python -m tests.benchmarks.accuracy` checks them against methods that share no code with ours.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

# The error is so many times the last change: usually; where the last two changes have opposite signs, so that the
# levels straddle the limit; and where the rate cannot be trusted.
USUAL, STRADDLING, CAUTIOUS = 2.0, 1.5, 3.0
# Coarse levels can all agree by chance, so a refinement that ends a level early vouches for no more than this part of
# its estimate.
LEAST_QUICK_ERROR = 1e-4
# Two levels may agree by chance, so earlier changes count too, shrunk by the observed rate within these bounds.
LEAST_RATE, MOST_RATE = 0.22, 0.5
# Where changes go the same way, those still to come are a geometric series. The error is at least so many times its
# sum, at a rate of no more than the `SLOWEST`.
SERIES_FACTOR, SLOWEST = 1.25, 0.8
# A scheme that gains digits at each level, and whose last change is under this part of the one before, has less than
# that change left.
COLLAPSED = 0.05
# The integral equation's third level gains nearly two digits, and later ones may gain less than one. Its error is at
# least these parts of the change before the last.
FIRST_GAIN, LATER_GAIN = 0.02, 0.15
# A simulation's 95% band is widened to one that a price leaves about once in 200 times. At either end of a regression's
# bracket it is widened only for being made of few scrambles.
SAMPLED_BAND, BRACKET_BAND = 1.5, 1.2


def error_of(estimates: Sequence[float], window: int, *, cautious: bool = False) -> float:
    """The last estimate's error, from its last `window` changes, or from all if there are fewer."""
    signed = [finer - coarser for coarser, finer in pairwise(estimates)][::-1]
    changes = [abs(each) for each in signed]
    last, *earlier = changes[:window]
    ratio = signed[0] / signed[1] if signed[1:] and signed[1] else math.nan
    if window == 1 and abs(ratio) < COLLAPSED:
        return last
    if cautious:
        error = CAUTIOUS * _expected(changes[:window], MOST_RATE)
    elif earlier[1:]:
        # The larger of two neighbours stands for both, since either may be small by chance.
        rate = min(max(max(last, earlier[0]) / (max(earlier) or math.inf), LEAST_RATE), MOST_RATE)
        error = max((STRADDLING if ratio < 0 else USUAL) * last, USUAL * _expected([0.0, *earlier], rate))
    else:
        error = USUAL * _expected(changes[:window], LEAST_RATE)
    if not ratio > 0:
        return error
    # Two changes may be alike by chance, just after a much larger one.
    rate = min(ratio, SLOWEST, math.sqrt(last / changes[2]) if changes[2:] and changes[2] else SLOWEST)
    return max(error, SERIES_FACTOR * last * rate / (1 - rate))


def _expected(changes: Sequence[float], rate: float) -> float:
    """The most that any of these changes, latest first, would have shrunk to by now."""
    return max(change * rate**age for age, change in enumerate(changes))
