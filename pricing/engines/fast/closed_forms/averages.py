"""Geometric averages, which are lognormal, and arithmetic ones whose payoff is linear."""

import math

import numpy as np

from pricing.engines.fast.closed_forms.lognormal import positive_part
from pricing.models.stock import Stock
from pricing.numerics.compiled import Floats
from pricing.programs.structures.claim import Claim


def past_share(claim: Claim) -> float:
    """The part of the final average that is already fixed."""
    future = claim.maturity if claim.observations.continuous else claim.observations.times.size
    return claim.state.past_weight / (claim.state.past_weight + future)


def is_linear(claim: Claim) -> bool:
    """Whether the past alone settles which side of a fixed strike the average ends on."""
    share = past_share(claim)
    settled = share == 1 or share * claim.terms.start >= (claim.strike or 0)
    return claim.payoff.spot_weight == 0 and settled


def linear(claim: Claim, market: Stock) -> float:
    """The payoff of the expected average; with a zero strike, Barraquand and Pudet's equation 3.6."""
    share, growth = past_share(claim), market.carry * claim.maturity
    if claim.observations.continuous:
        mean_growth = math.expm1(growth) / growth if growth else 1.0
    else:
        mean_growth = float(np.exp(market.carry * claim.observations.times).mean()) if share < 1 else 0.0
    average = share * claim.terms.start + (1 - share) * market.spot * mean_growth
    return math.exp(-market.rate * claim.maturity) * float(claim.payoff(0.0, average))


def geometric(claim: Claim, market: Stock) -> float:
    """Kemna and Vorst's formula, for any dates and either kind of strike."""
    share, times = past_share(claim), claim.observations.times
    if claim.observations.continuous:
        future = 1 - share
        exposure = future * claim.maturity / 2
        variances = market.volatility**2 * exposure, market.volatility**2 * future**2 * claim.maturity / 3
        return _geometric(claim, market, share, market.log_drift * exposure, *variances)
    return weighted_geometric(claim, market, times, np.full(times.size, (1 - share) / max(times.size, 1)))


def weighted_geometric(claim: Claim, market: Stock, times: Floats, weights: Floats) -> float:
    """The claim's payoff on a geometric average with these weights; the past takes the rest."""
    still_to_fix = np.cumsum(weights[::-1])[::-1]
    variances = market.variances(times)
    drift = weights @ (market.growths(times) - variances / 2)
    variance = still_to_fix**2 @ np.diff(variances, prepend=0.0)
    return _geometric(
        claim, market, 1 - float(weights.sum()), float(drift), float(weights @ variances), float(variance)
    )


def _geometric(claim: Claim, market: Stock, past: float, drift: float, covariance: float, variance: float) -> float:
    """The log average has this drift and variance, and this covariance with the last log spot."""
    payoff, centre = claim.payoff, market.spot * (claim.terms.start / market.spot) ** past
    average = centre * math.exp(drift + variance / 2)
    if payoff.spot_weight:
        other = payoff.spot_weight * market.spot * math.exp(market.carry * claim.maturity)
        variance += market.volatility**2 * claim.maturity - 2 * covariance
    else:
        other = payoff.cash
    return math.exp(-market.rate * claim.maturity) * positive_part(payoff.state_weight * average, other, variance)
