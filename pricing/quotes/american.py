"""The premium for early exercise, which must come out of a quote before Black's formula applies to it."""

import math

import numpy as np

from pricing.numerics.black import deviations_of
from pricing.numerics.compiled import Floats
from pricing.quotes.records import Carry, Quotes, level_at


def deviations(quotes: Quotes, prices: Floats, forwards: Floats, rates: Floats) -> Floats:
    """Implied by European prices. NaN where none gives the price."""
    cheaper = prices * np.exp(rates * quotes.years) - np.maximum(quotes.signs * (forwards - quotes.strikes), 0)
    return deviations_of(np.log(quotes.strikes / forwards), cheaper / forwards)


def premiums(quotes: Quotes, carry: Carry, spreads: Floats, steps: int) -> Floats:
    """The American price less the European, on one binomial tree so that its error cancels.

    `spreads` are deviations. The tree follows the forwards, so a dividend falls between the right two expiries.
    """
    move, (expiries, index) = np.nan_to_num(spreads) / np.sqrt(steps), np.unique(quotes.years, return_inverse=True)
    forwards = carry.forwards_at(np.linspace(0, expiries, steps + 1))[:, index]
    backs = np.exp(move) * np.cosh(move) * forwards[:-1] / forwards[1:]
    signed = (
        quotes.signs * forwards[-1] * np.exp(np.arange(-steps, steps + 1, 2)[:, None] * move) / np.cosh(move) ** steps
    )
    strikes, half = (
        quotes.signs * quotes.strikes,
        np.exp(-level_at(carry.rate, quotes.years) * quotes.years / steps) / 2,
    )
    values = np.maximum(signed - strikes, 0)
    european = half**steps * (np.array([math.comb(steps, rises) for rises in range(steps + 1)], float) @ values)
    for back in backs[::-1]:
        signed = signed[:-1] * back
        values = np.maximum(half * (values[:-1] + values[1:]), signed - strikes)
    return np.maximum(values[0] - european, 0)


def settled_premiums(quotes: Quotes, carry: Carry) -> Floats:
    """Each at the volatility that its own price implies once the premium is out."""
    found, forwards, rates = np.zeros(len(quotes)), carry.forwards_at(quotes.years), level_at(carry.rate, quotes.years)
    for steps in (16, 16, 32, 96):
        implied = deviations(quotes, quotes.mids - found, forwards, rates)
        found = np.where(np.isnan(implied), found, premiums(quotes, carry, implied, steps))
    return found
