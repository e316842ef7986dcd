"""The premium for early exercise, which must come out of a quote before Black's formula applies to it."""

import numpy as np

from pricing.numerics.black import deviations_of
from pricing.numerics.compiled import Floats
from pricing.quotes.records import Quotes


def deviations(quotes: Quotes, prices: Floats, forwards: Floats, rates: Floats) -> Floats:
    """Implied by European prices. NaN where none gives the price."""
    cheaper = prices * np.exp(rates * quotes.years) - np.maximum(quotes.signs * (forwards - quotes.strikes), 0)
    return deviations_of(np.log(quotes.strikes / forwards), cheaper / forwards)


def premiums(quotes: Quotes, spot: float, forwards: Floats, rates: Floats, spreads: Floats, steps: int) -> Floats:
    """The American price less the European, on one binomial tree so that its error cancels.

    `spreads` are deviations. Dividends are the even yield that leads to each forward.
    """
    move = np.nan_to_num(spreads) / np.sqrt(steps)
    growth = (forwards / spot) ** (1 / steps) / np.cosh(move)
    signed = quotes.signs * spot * growth**steps * np.exp(np.arange(-steps, steps + 1, 2)[:, None] * move)
    strikes, half, back = (
        quotes.signs * quotes.strikes,
        np.exp(-rates * quotes.years / steps) / 2,
        np.exp(move) / growth,
    )
    values, weights = np.maximum(signed - strikes, 0), np.ones(1)
    for _ in range(steps):
        weights = np.convolve(weights, [1, 1])
    european = half**steps * (weights @ values)
    for _ in range(steps):
        signed = signed[:-1] * back
        values = np.maximum(half * (values[:-1] + values[1:]), signed - strikes)
    return np.maximum(values[0] - european, 0)


def settled_premiums(quotes: Quotes, spot: float, forwards: Floats, rates: Floats) -> Floats:
    """Each at the volatility that its own price implies once the premium is out."""
    found = np.zeros(len(quotes))
    for steps in (16, 16, 32, 96):
        implied = deviations(quotes, quotes.mids - found, forwards, rates)
        found = np.where(np.isnan(implied), found, premiums(quotes, spot, forwards, rates, implied, steps))
    return found
