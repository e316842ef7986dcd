"""Weights that take the steps of a lattice out of a curve or a picture."""

import numpy as np

from pricing.numerics.compiled import Flags, Floats, Matrix
from pricing.studies.trace import Trace

# What the holder does is smoothed over this part of √(time left).
BANDWIDTH = 0.07
# So few dates have a real effect on the holder's choice, which is not smoothed across them.
FEW_DATES = 30


def local_lines(places: Floats, bandwidth: float, together: Flags | bool = True) -> Matrix:
    """Row i gives the value at place i of a line fitted to the values near it, of those that are `together` with it."""
    gaps = places - places[:, None]
    weights = np.exp(-((gaps / bandwidth) ** 2) / 2) * together
    first, second = (weights * gaps).sum(axis=1), (weights * gaps**2).sum(axis=1) + 1e-9
    weights *= second[:, None] - gaps * first[:, None]
    return weights / weights.sum(axis=1)[:, None]


def towards_maturity(trace: Trace, times: Floats, values: Floats) -> Floats:
    """Values at some times, smoothed in the root of the time left. In that, an American boundary is nearly straight."""
    dates = trace.claim.dates
    if not trace.outline.continuous_exercise or times.size < 4:
        return values
    ends = dates[np.searchsorted(dates, times - 1e-9)] if dates.size <= FEW_DATES else np.full(times.size, dates[-1])
    roots = np.sqrt(np.maximum(np.where(ends > 0, ends, dates[1]) - times, 0) / dates[-1])
    return local_lines(roots, BANDWIDTH, ends == ends[:, None]) @ values
