"""Expectations over a normal variable, kept in logarithms so that tiny volatilities do not overflow."""

import math

from pricing.models.stock import Stock
from pricing.numerics.compiled import inner
from pricing.programs.structures.claim import Claim

# Below this deviation nothing moves in double precision; it stands in for zero.
LEAST_DEVIATION = 1e-12


def normal(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))


@inner
def log_cdf(x: float) -> float:
    """The logarithm of the normal distribution function, however far into the tail."""
    if x > -30:
        return math.log(0.5 * math.erfc(-x / math.sqrt(2)))
    series = 1 - (1 - (3 - 15 / (x * x)) / (x * x)) / (x * x)
    return -x * x / 2 - math.log(-x * math.sqrt(2 * math.pi) / series)


def scaled_mass(log_scale: float, low: float, high: float) -> float:
    """e^log_scale × P(low < Z < high), for a standard normal Z."""
    if low >= high:
        return 0.0
    if low > 0:
        low, high = -high, -low
    below = math.exp(log_scale + log_cdf(low)) if low > -math.inf else 0.0
    return math.exp(log_scale + log_cdf(high)) - below


def margrabe(receive: float, pay: float, variance: float) -> float:
    """E max(X - Y, 0) for lognormals with means `receive` and `pay`, where log(X / Y) has this variance."""
    if min(receive, pay) <= 0 or variance <= LEAST_DEVIATION**2:
        return max(receive - pay, 0.0)
    deviation = math.sqrt(variance)
    distance = math.log(receive / pay) / deviation
    return receive * normal(distance + deviation / 2) - pay * normal(distance - deviation / 2)


def positive_part(one: float, other: float, variance: float) -> float:
    """`margrabe` for the signed means of a payoff's two legs."""
    return margrabe(max(one, other), -min(one, other), variance)


def black_scholes(claim: Claim, market: Stock) -> float:
    """Black and Scholes, with Merton's dividend yield."""
    forward = market.spot * math.exp(market.carry * claim.maturity)
    variance = market.volatility**2 * claim.maturity
    expected = positive_part(claim.payoff.spot_weight * forward, claim.payoff.cash, variance)
    return math.exp(-market.rate * claim.maturity) * expected
