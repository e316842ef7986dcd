"""Quotes that hold an arbitrage even when traded at their bids and asks."""

import numpy as np

from pricing.numerics.black import prices_and_slopes
from pricing.numerics.compiled import Floats
from pricing.quotes.records import Quotes, Remark

# A volatility with no spread is known to its fourth decimal.
ROUNDING = 5e-5


def marked(quotes: Quotes, forwards: Floats) -> list[Remark]:
    """A remark on each vertical, butterfly or calendar arbitrage in volatilities sorted by expiry and then strike."""
    levels, roots = quotes.strikes / forwards, np.sqrt(quotes.years)
    lows, highs = np.fmin(quotes.bids, quotes.mids - ROUNDING), np.fmax(quotes.asks, quotes.mids + ROUNDING)
    bids, asks = (prices_and_slopes(np.log(levels), v * roots)[0] + np.maximum(1 - levels, 0) for v in (lows, highs))
    vertical, butterfly, calendar = np.zeros((3, len(quotes)), bool)
    groups = [np.flatnonzero(quotes.years == expiry) for expiry in np.unique(quotes.years)]
    bids -= 1e-12
    for own, later in zip(groups, [*groups[1:], None], strict=True):
        level, bid, ask = levels[own], bids[own], asks[own]
        vertical[own[1:]] |= bid[1:] > ask[:-1]
        vertical[own[:-1]] |= bid[:-1] - ask[1:] > np.diff(level)
        share = (level[1:-1] - level[:-2]) / np.maximum(level[2:] - level[:-2], 1e-300)
        butterfly[own[1:-1]] = bid[1:-1] > (1 - share) * ask[:-2] + share * ask[2:]
        if later is not None:
            # Calls are convex, so the line between two later ones is above any that lies between them.
            calendar[own] = bid > np.interp(level, levels[later], asks[later], np.inf, np.inf)
    return sorted(
        quotes[vertical].remarks("a spread with the next strike is an arbitrage")
        + quotes[butterfly & ~vertical].remarks("it is dearer than the strikes on either side allow")
        + quotes[calendar & ~butterfly & ~vertical].remarks("it is dearer than the next expiry allows")
    )
