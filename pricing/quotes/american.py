"""The premium for early exercise, which must come out of a quote before Black's formula applies to it."""

import math

import numpy as np

from pricing.engines.fast.american.chain import implied_volatilities
from pricing.numerics.black import deviations_of
from pricing.numerics.compiled import Flags, Floats
from pricing.quotes.records import Carry, Quotes, level_at

# The integral equation needs a flat market. It beats the tree while the logs of the forward and the discount stay this
# near a straight line to the expiry, at so many times.
LEVEL_CARRY, LEVEL_CHECKS = 2e-4, 17


def deviations(quotes: Quotes, prices: Floats, forwards: Floats, rates: Floats) -> Floats:
    """The deviations, σ√T, that European prices imply. NaN where none gives the price."""
    cheaper = prices * np.exp(rates * quotes.years) - np.maximum(quotes.signs * (forwards - quotes.strikes), 0)
    return deviations_of(np.log(quotes.strikes / forwards), cheaper / forwards)


def premiums(quotes: Quotes, carry: Carry, implied: Floats, steps: int) -> Floats:
    """The American price less the European, on one binomial tree so that its error cancels.

    `implied` are deviations. The tree follows the forwards, so a dividend falls between the right two expiries.
    """
    move, (expiries, index) = np.nan_to_num(implied) / np.sqrt(steps), np.unique(quotes.years, return_inverse=True)
    forwards = carry.forwards_at(np.linspace(0, expiries, steps + 1))[:, index]
    backs = np.exp(move) * np.cosh(move) * forwards[:-1] / forwards[1:]
    signed = (
        quotes.signs * forwards[-1] * np.exp(np.arange(-steps, steps + 1, 2)[:, None] * move) / np.cosh(move) ** steps
    )
    strikes = quotes.signs * quotes.strikes
    half = np.exp(-level_at(carry.rate, quotes.years) * quotes.years / steps) / 2
    values = np.maximum(signed - strikes, 0)
    european = half**steps * (np.array([math.comb(steps, rises) for rises in range(steps + 1)], float) @ values)
    for back in backs[::-1]:
        signed = signed[:-1] * back
        values = np.maximum(half * (values[:-1] + values[1:]), signed - strikes)
    return np.maximum(values[0] - european, 0)


def settled_premiums(quotes: Quotes, carry: Carry) -> Floats:
    """The premiums, each at the volatility that its own price implies once the premium is out."""
    found, level = np.full(len(quotes), np.nan), _level_to(quotes.years, carry)
    flat, rates = quotes[level], level_at(carry.rate, quotes.years[level])
    yields = rates - np.log(carry.forwards_at(flat.years) / carry.spot) / flat.years
    found[level] = implied_volatilities(flat.mids, flat.signs, carry.spot, flat.strikes, flat.years, rates, yields)[1]
    if (rest := np.isnan(found)).any():
        found[rest] = _settled_on_trees(quotes[rest], carry)
    return found


def _level_to(years: Floats, carry: Carry) -> Flags:
    """Whether one rate and one yield describe the market up to each time."""
    (expiries, index), parts = np.unique(years, return_inverse=True), np.linspace(0, 1, LEVEL_CHECKS)[:, None]
    times = parts * expiries
    logs = np.array([np.log(carry.forwards_at(times) / carry.spot), level_at(carry.rate, times) * times])
    return (np.abs(logs - parts * logs[:, -1:]).max(axis=(0, 1)) <= LEVEL_CARRY)[index]


def _settled_on_trees(quotes: Quotes, carry: Carry) -> Floats:
    found, forwards, rates = np.zeros(len(quotes)), carry.forwards_at(quotes.years), level_at(carry.rate, quotes.years)
    for steps in (16, 16, 32, 96):
        implied = deviations(quotes, quotes.mids - found, forwards, rates)
        found = np.where(np.isnan(implied), found, premiums(quotes, carry, implied, steps))
    return found
