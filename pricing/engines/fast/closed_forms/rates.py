"""A European option on the average short rate, which is Gaussian, so Bachelier's formula is exact."""

import math

import numpy as np

from pricing.engines.fast.closed_forms.lognormal import normal
from pricing.models.short_rate import ShortRate
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import final_weights, timetable


def average_rate(claim: Claim, market: ShortRate) -> float:
    """The option's price. Means are taken with the bond to maturity as the numeraire."""
    average, maturity = claim.state, claim.dates[-1:]
    log_bond = float(market.log_discounts(maturity)[0])
    if claim.observations.continuous:
        variance, life = float(market.integral_variances(maturity)[0]), average.past_weight + claim.maturity
        mean, variance = (average.past_weight * claim.terms.start - log_bond - variance / 2) / life, variance / life**2
    else:
        times = claim.dates
        weights, variances = final_weights(timetable(claim, times).shares), market.variances(times)
        means = market.forwards(times) - market.durations(maturity - times) * variances
        mean, variance, carried = (1 - weights.sum()) * claim.terms.start + weights @ means, 0.0, 0.0
        decays = np.exp(-market.mean_reversion * np.diff(times, prepend=0))
        for weight, own, decay in zip(weights, variances, decays, strict=True):
            variance += weight * (weight * own + 2 * decay * carried)
            carried = decay * carried + weight * own
    gain = claim.payoff.state_weight * mean + claim.payoff.cash
    deviation = abs(claim.payoff.state_weight) * math.sqrt(variance)
    if deviation <= 1e-17 * abs(gain) or not deviation:
        return math.exp(log_bond) * max(gain, 0.0)
    distance = gain / deviation
    expected = gain * normal(distance) + deviation * math.exp(-(distance**2) / 2) / math.sqrt(math.tau)
    return math.exp(log_bond) * expected
