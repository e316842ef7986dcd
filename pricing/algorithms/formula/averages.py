"""Geometric averages, which are lognormal, and arithmetic ones whose payoff is linear."""

import math

import numpy as np

from pricing.algorithms.formula.lognormal import positive_part
from pricing.claims.claim import Claim
from pricing.claims.states import Average
from pricing.compiled import Floats
from pricing.markets import BlackScholes


def past_share(claim: Claim) -> float:
    """The part of the final average that is already fixed."""
    assert isinstance(claim.state, Average)
    future = claim.maturity if claim.observations.continuous else claim.observations.times.size
    return claim.state.weight / (claim.state.weight + future)


def is_linear(claim: Claim) -> bool:
    """Whether the past alone settles which side of a fixed strike the average ends on."""
    share = past_share(claim)
    settled = share == 1 or share * claim.terms.start >= (claim.strike or 0)
    return claim.payoff.spot_weight == 0 and settled


def linear(claim: Claim, market: BlackScholes) -> float:
    """The payoff of the expected average; with a zero strike, Barraquand and Pudet's equation 3.6."""
    share, growth = past_share(claim), market.carry * claim.maturity
    if claim.observations.continuous:
        mean_growth = math.expm1(growth) / growth if growth else 1.0
    else:
        mean_growth = float(np.exp(market.carry * claim.observations.times).mean()) if share < 1 else 0.0
    average = share * claim.terms.start + (1 - share) * market.spot * mean_growth
    return math.exp(-market.rate * claim.maturity) * float(claim.payoff(0.0, average))


def geometric(claim: Claim, market: BlackScholes) -> float:
    """Kemna and Vorst's formula, for any dates and either kind of strike."""
    share, times = past_share(claim), claim.observations.times
    if claim.observations.continuous:
        future = 1 - share
        return _geometric(claim, market, share, future * claim.maturity / 2, future**2 * claim.maturity / 3)
    return weighted_geometric(claim, market, times, np.full(times.size, (1 - share) / max(times.size, 1)))


def weighted_geometric(claim: Claim, market: BlackScholes, times: Floats, weights: Floats) -> float:
    """The claim's payoff on a geometric average with these weights; the past takes the rest."""
    still_to_fix = np.cumsum(weights[::-1])[::-1]
    variance_time = float(still_to_fix**2 @ np.diff(times, prepend=0.0))
    return _geometric(claim, market, 1 - float(weights.sum()), float(weights @ times), variance_time)


def _geometric(claim: Claim, market: BlackScholes, past: float, mean_time: float, variance_time: float) -> float:
    """The log average has variance σ² × variance_time, and covariance σ² × mean_time with the last log spot."""
    payoff, rate = claim.payoff, market.volatility**2
    centre = market.spot * (claim.terms.start / market.spot) ** past
    average = centre * math.exp(market.log_drift * mean_time + rate * variance_time / 2)
    if payoff.spot_weight:
        other = payoff.spot_weight * market.spot * math.exp(market.carry * claim.maturity)
        variance_time += claim.maturity - 2 * mean_time
    else:
        other = payoff.cash
    expected = positive_part(payoff.state_weight * average, other, rate * variance_time)
    return math.exp(-market.rate * claim.maturity) * expected
