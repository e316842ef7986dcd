"""Continuously observed lookbacks (Goldman, Sosin and Gatto; Conze and Viswanathan)."""

import math

from pricing.engines.fast.closed_forms.lognormal import LEAST_DEVIATION, log_cdf
from pricing.models.stock import Stock
from pricing.programs.structures.claim import Claim


def lookback(claim: Claim, market: Stock) -> float:
    """A lookback's price. Once lifted to the strike the payoff is linear, so only the expected extreme is needed."""
    terms, maturity = claim.lifted().terms, claim.maturity
    if terms.start == 0:
        return 0.0
    distance = terms.sign * math.log(terms.start / market.spot)
    drift = terms.sign * market.log_drift * maturity
    deviation = max(market.volatility * math.sqrt(maturity), LEAST_DEVIATION)
    # P(the path gets x further) = N((drift - x) / s) + e^(2 drift x / s²) N((-drift - x) / s).
    direct = _tail_integral(terms.sign, -drift, deviation, distance, market.carry * maturity)
    power = terms.sign + 2 * drift / deviation**2
    reflected = _tail_integral(power, drift, deviation, distance, market.carry * maturity)
    extreme = terms.start + terms.sign * market.spot * (direct + reflected)
    forward = market.spot * math.exp(market.carry * maturity)
    return math.exp(-market.rate * maturity) * float(claim.payoff(forward, extreme))


def _tail_integral(power: float, shift: float, deviation: float, start: float, growth: float) -> float:
    """∫ e^(power x) N(-(x + shift) / deviation) dx from `start` up.

    `growth` is power² deviation² / 2 - power × shift, which the caller knows without cancellation.
    """

    def closed(power: float, growth: float) -> float:
        edge = -(start + shift) / deviation
        inside = math.exp(growth + log_cdf(edge + power * deviation))
        return (inside - math.exp(power * start + log_cdf(edge))) / power

    small = 1e-5 / (deviation + abs(shift) + abs(start))
    if abs(power) > small:
        return closed(power, growth)
    # At zero carry the closed form is 0 / 0, but smooth: read it between two powers either side.
    below, above = (closed(side, (side * deviation) ** 2 / 2 - side * shift) for side in (-small, small))
    return (above + below) / 2 + (above - below) * power / (2 * small)
