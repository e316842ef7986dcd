"""Grids of times that meet a claim's dates."""

import numpy as np

from pricing.numerics.compiled import Floats, Ints

# A date may miss its step by this fraction of the maturity, as twelve printed digits do.
_SLACK = 1e-9


def even_steps(dates: Floats, least: int, most: int) -> int | None:
    """The fewest equal steps, from `least` to `most`, that put a step on every date."""
    fractions = dates[1:-1] / dates[-1]
    counts = np.arange(max(least, dates.size - 1), most + 1)
    for fraction in fractions[:: max(1, fractions.size // 8)]:
        counts = counts[np.abs(counts * fraction - np.rint(counts * fraction)) <= _SLACK * counts]
    for count in counts:
        if np.all(np.abs(count * fractions - np.rint(count * fractions)) <= _SLACK * count):
            return int(count)
    return None


def pieces(dates: Floats, longest: float) -> Ints:
    """How many steps each interval needs, for none to exceed `longest`."""
    return np.maximum(np.ceil(np.diff(dates) / longest - 1e-6), 1).astype(np.int64)


def shares(dates: Floats, steps: int) -> Ints:
    """So many steps shared among the intervals, one each at the least, with the longest as short as it can be."""
    lengths = np.diff(dates)
    counts = np.maximum(np.floor(lengths / dates[-1] * max(steps - lengths.size, 0)), 1).astype(np.int64)
    for _ in range(steps - int(counts.sum())):
        counts[(lengths / counts).argmax()] += 1
    return counts


def subdivide(dates: Floats, counts: Ints) -> Floats:
    """Cut each interval into its count of equal steps."""
    ends = np.append(0, np.cumsum(counts))
    return np.interp(np.arange(ends[-1] + 1), ends, dates)
