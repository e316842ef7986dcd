"""A claim in one variable z, which takes a Gaussian step from each date to the next."""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, inner, kernel
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import Timetable

# However long a step is, its panels are laid as for a deviation of at most this.
WIDEST = 0.6


class Chain(NamedTuple):
    """A claim on the spot e^z, and its steps. A barrier lies, or an extreme reflects, at z = `level`.

    If `monitored`, that level acts between the dates too, and a touch in interval k pays
    touch_payments[k]. `drifts`, `deviations` and `discounts` also have an entry for each interval.
    """

    terms: rules.Terms
    table: Timetable
    level: float
    monitored: bool
    drifts: Floats
    deviations: Floats
    discounts: Floats
    touch_payments: Floats
    # Cash taken off e^z on each date, ahead of all else.
    cash_dividends: Floats
    # On a date between two steps of a clock, the part of a step that has not been counted yet.
    lags: Floats
    # Whether a touch of the level between dates sets a consecutive count back.
    resets: bool = False
    # Whether the highest open count's clock runs out within the next step, and not at its end.
    centred: bool = False


class Mesh(NamedTuple):
    """Where z is integrated: at date k from lows[k] to highs[k], on panels at most widths[k] wide."""

    lows: Floats
    highs: Floats
    widths: Floats
    reach: float


def mesh_for(chain: Chain, start: float, panel: float, reach: float, bounds: Floats | None = None) -> Mesh:
    """Panels of `panel` deviations of the shorter step either side, over `reach` deviations of z or within `bounds`."""
    moves = chain.table.shares, chain.drifts, chain.deviations
    lows, highs = _bounds(chain.terms, *moves, start, reach, chain.monitored) if bounds is None else bounds[:2]
    if chain.monitored and not chain.terms.knocks_in:
        inside = np.maximum if inward(chain.terms) > 0 else np.minimum
        lows, highs = inside(lows, chain.level), inside(highs, chain.level)
    deviations = np.concatenate(([WIDEST], np.minimum(chain.deviations, WIDEST), [WIDEST]))
    return Mesh(lows, highs, panel * np.minimum(deviations[1:], deviations[:-1]), reach)


@inner
def inward(terms: rules.Terms) -> float:
    """The direction of z from the level into the side where paths live."""
    return terms.sign if terms.kind == rules.EXTREME else -terms.sign


@kernel
def _bounds(
    terms: rules.Terms, shares: Floats, drifts: Floats, deviations: Floats, start: float, reach: float, monitored: bool
) -> tuple[Floats, Floats]:
    """Bounds on z before each observation, each broken with probability below e^(-reach² / 2).

    A Brownian path stays under the line tilt × variance / 2 + reach² / (2 tilt) with that
    probability, and an observation never widens a gap. So run z along such lines, and keep the best.
    """
    lows, highs = np.empty(shares.size), np.empty(shares.size)
    total = 0.0
    for date in range(shares.size):
        lows[date], highs[date] = (-math.inf, math.inf) if date else (start, start)
        total += deviations[date - 1] ** 2 if date else 0.0
    tilt = reach / math.sqrt(total)
    while tilt < 2.5 * reach / deviations[0]:
        low = high = start
        for date in range(1, shares.size):
            variance = deviations[date - 1] ** 2
            low += drifts[date - 1] - tilt * variance / 2
            # A payoff that grows with e^z draws its value from one variance higher up.
            high += drifts[date - 1] + tilt * variance / 2 + variance
            if monitored:
                low, high = rules.observe_ratio(terms, low, 1.0), rules.observe_ratio(terms, high, 1.0)
            lows[date] = max(lows[date], low - reach**2 / (2 * tilt))
            highs[date] = min(highs[date], high + reach**2 / (2 * tilt))
            low, high = (rules.observe_ratio(terms, low, shares[date]), rules.observe_ratio(terms, high, shares[date]))
        tilt *= 2.5
    return lows, highs
