"""Continuously observed barriers, by the reflection principle."""

import math

from pricing.engines.fast.closed_forms.lognormal import black_scholes, log_cdf, scaled_mass
from pricing.models.stock import Stock
from pricing.numerics.compiled import inner
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter

# Reflection multiplies e^(1/σ²) by a tail as small. Below this deviation that cancellation is all rounding.
LEAST_DEVIATION = 1e-8


def barrier(claim: Claim, market: Stock) -> float:
    """A barrier option's price. x is the log spot's progress towards the barrier, which lies at x = distance."""
    state, (spot_weight, _, cash) = claim.state, claim.payoff
    assert isinstance(state, Counter)
    if state.reached_by(market.spot):
        return black_scholes(claim, market) if state.knocks_in else state.rebate
    distance = state.sign * math.log(state.level / market.spot)
    drift = state.sign * market.log_drift * claim.maturity
    deviation = max(market.volatility * math.sqrt(claim.maturity), LEAST_DEVIATION)
    interest = market.rate * claim.maturity

    def untouched(power: float, low: float, high: float) -> float:
        """E[e^(power x); low < x < high, no touch], discounted."""
        total, high = 0.0, min(high, distance)
        for sign, centre, weight in ((1, drift, 0), (-1, drift + 2 * distance, 2 * drift * distance / deviation**2)):
            scale = weight + power * centre + (power * deviation) ** 2 / 2 - interest
            centre += power * deviation**2
            total += sign * scaled_mass(scale, (low - centre) / deviation, (high - centre) / deviation)
        return total

    strike = state.sign * (math.log(claim.strike / market.spot) if claim.strike else -math.inf)
    paying = (strike, math.inf) if spot_weight * state.sign > 0 else (-math.inf, strike)
    knock_out = spot_weight * market.spot * untouched(state.sign, *paying) + cash * untouched(0, *paying)
    if state.knocks_in:
        return black_scholes(claim, market) - knock_out + state.rebate * untouched(0, -math.inf, math.inf)
    return knock_out + state.rebate * paid_on_touch(distance, drift, deviation, interest, 2000)


@inner
def paid_on_touch(distance: float, drift: float, deviation: float, interest: float, points: int) -> float:
    """The value of 1 paid on touching within a period; drift, deviation and interest are the period's."""
    square = drift**2 + 2 * interest * deviation**2
    if square >= 0:
        return _touch(distance, drift, deviation, interest)
    # A negative rate can make the root imaginary. Integrate by parts instead, in the root of time.
    earlier = 0.0
    for point in range(2 * points):
        root = (point // 2 + 0.5 + (point % 2 - 0.5) / math.sqrt(3)) / points
        touched = _touch(distance, drift * root**2, deviation * root, 0.0)
        earlier += root * math.exp(-interest * root**2) * touched / points
    return math.exp(-interest) * _touch(distance, drift, deviation, 0.0) + interest * earlier


@inner
def _touch(distance: float, drift: float, deviation: float, interest: float) -> float:
    root = math.sqrt(drift**2 + 2 * interest * deviation**2)
    # drift ± root, over the variance; the smaller is found from their product, which does not cancel.
    large = (drift + math.copysign(root, drift)) / deviation**2
    small = -2 * interest / (large * deviation**2) if large else 0.0
    lower, upper = min(small, large), max(small, large)
    return math.exp(lower * distance + log_cdf((root - distance) / deviation)) + math.exp(
        upper * distance + log_cdf((-root - distance) / deviation)
    )
