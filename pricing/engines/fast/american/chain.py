"""The volatilities that many American prices imply, each in a flat market of its own."""

import math

import numpy as np

from pricing.engines.fast.american.boundary import Put, boundary_series, has_two_boundaries, never_exercised
from pricing.engines.fast.american.collocation import Collocation, collocation
from pricing.engines.fast.american.value import continuation, european
from pricing.numerics import black
from pricing.numerics.compiled import Floats, inner, kernel

# These give a price to about a millionth of itself, which is far inside any quote's spread.
NODES, ACCURACY = 6, 1e-7
# A secant's step that is this part of the volatility leaves an error of far less.
LAST_STEP, MOST_ITERATIONS = 2e-5, 50
# A price must be this part of the strike above the payoff: one that is exercised today fits any small volatility.
LEAST_TIME_VALUE = 1e-10


def implied_volatilities(
    prices: Floats, signs: Floats, spot: float, strikes: Floats, years: Floats, rates: Floats, yields: Floats
) -> tuple[Floats, Floats]:
    """The volatilities, and at those the premiums for early exercise. `signs` are 1 for a call and -1 for a put.

    Both are NaN where no one volatility gives the price, and where the option has two boundaries.
    """
    calls = signs > 0
    counts = np.where(calls, spot, strikes)
    markets = np.where(calls, yields, rates), np.where(calls, rates, yields), np.array(years, float)
    found, premiums = _of_puts(prices / counts, np.where(calls, strikes, spot) / counts, *markets, collocation(NODES))
    return found, premiums * counts


@kernel
def _of_puts(
    prices: Floats, spots: Floats, rates: Floats, yields: Floats, years: Floats, grid: Collocation
) -> tuple[Floats, Floats]:
    found, premiums = np.empty(prices.size), np.empty(prices.size)
    for at in range(prices.size):
        found[at] = _implied(prices[at], spots[at], rates[at], yields[at], years[at], grid)
        premiums[at] = max(prices[at] - european(Put(rates[at], yields[at], found[at], years[at]), spots[at]), 0.0)
    return found, np.where(np.isnan(found), np.nan, premiums)


@inner
def _implied(price: float, spot: float, rate: float, dividend_yield: float, years: float, grid: Collocation) -> float:
    """A put's implied volatility, by secants within a bracket.

    They start from the European one, which is never too low.
    """
    if not 1 - spot + LEAST_TIME_VALUE < price or has_two_boundaries(rate, dividend_yield):
        return math.nan
    forward, discount, root = spot * math.exp((rate - dividend_yield) * years), math.exp(-rate * years), years**0.5
    moneyness = -math.log(forward)
    cheaper = (price / discount - max(1 - forward, 0.0)) / forward
    volatility = black.implied(moneyness, cheaper) / root
    if never_exercised(rate, dividend_yield) or not cheaper > black.LEAST_PRICE:
        return volatility
    low, high = 0.0, black.MOST_DEVIATION / root
    # No European put is worth more than the discounted strike, but an American one may be.
    volatility = high / 2 if math.isnan(volatility) else volatility
    slope = discount * forward * root * black.slope(moneyness, volatility * root)
    series, step, before = np.empty(0), 0.0, 0.0
    for _ in range(MOST_ITERATIONS):
        put = Put(rate, dividend_yield, volatility, years)
        series = boundary_series(put, grid, series)
        miss = continuation(put, series, spot, ACCURACY) - price
        low, high = (volatility, high) if miss < 0 else (low, volatility)
        slope = (miss - before) / step if step else slope
        step, before = -miss / slope, miss
        if abs(step) < LAST_STEP * volatility:
            return volatility + step
        if not low < volatility + step < high:
            step = (low + high) / 2 - volatility
        # A boundary's depth grows about as the volatility does.
        for term in range(series.size):
            series[term] *= (1 + step / volatility) ** 2
        volatility += step
    return math.nan
