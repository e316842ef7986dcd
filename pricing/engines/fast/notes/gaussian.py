"""A note's coupons in the model itself, with no lattice.

The growth y = log(1 + period × fixing) is Gaussian and Markov. A coupon is worth today's bond to its
payment date, times its expectation with that bond as the unit of account, which only shifts the means.
"""

import math

import numpy as np

from pricing.engines.fast.closed_forms.lognormal import margrabe
from pricing.models.short_rate import ShortRate
from pricing.numerics.compiled import Floats
from pricing.programs.structures.note import Note


class Growths:
    """The law of the growth on each date. `means` are under the bond that matures on the fixing's own date."""

    def __init__(self, note: Note, market: ShortRate) -> None:
        assert note.flows.coupon
        self.note, self.market, self.coupon, times = note, market, note.flows.coupon, note.dates
        self.duration = float(market.durations(np.array(note.period)))
        self.bonds = np.exp(market.log_discounts(times))
        self.variances = self.duration**2 * market.variances(times)
        self.means = market.log_discounts(times) - market.log_discounts(times + note.period) + self.variances / 2
        if note.first_open:
            self.means[0] = math.log1p(note.period * note.past_fixing(0))
        self.decay = math.exp(-market.mean_reversion * note.period)

    def numeraire_shift(self, waits: Floats) -> Floats:
        """How many variances a growth's mean falls by, under a bond that matures so much later."""
        return self.market.durations(waits) / self.duration

    def known(self, span: range) -> Floats:
        """The growths of a span that are fixed by today."""
        past = [math.log1p(self.note.period * self.note.past_fixing(each)) for each in span if each < 0]
        return np.array(past + [self.means[0]] * (0 in span))

    def open(self, k: int, span: range) -> tuple[Floats, Floats]:
        """The means and variances of the other growths, for payment k."""
        dates = slice(max(span.start, 1), max(span.stop, 1))
        variances = self.variances[dates]
        shifts = self.numeraire_shift(self.note.dates[k] - self.note.dates[dates])
        return self.means[dates] - shifts * variances, variances

    def covariances(self, variances: Floats) -> Floats:
        order = np.arange(variances.size)
        return variances[np.minimum.outer(order, order)] * (self.decay**order)[np.abs(order[:, None] - order)]

    def sum_variance(self, variances: Floats) -> float:
        later = np.cumsum(self.decay ** np.arange(variances.size))[::-1]
        return float(variances @ (2 * later - 1))


def is_closed(note: Note) -> bool:
    """Whether `expected_coupon` is exact."""
    if not (coupon := note.flows.coupon):
        return False
    return note.form == "single" or coupon.index == "compounded" or note.form == "additive"


def expected_coupon(growths: Growths, k: int, span: range) -> tuple[float, float]:
    """The expected coupon on an average or a compounded index, and its error.

    The index is (G - 1) / life, where G is the mean or the product of e^y.
    """
    coupon, known, (means, variances) = growths.coupon, growths.known(span), growths.open(k, span)
    product = coupon.index == "compounded" or len(span) == 1
    life = coupon.period * (len(span) if product else 1)
    if product:
        variance = growths.sum_variance(variances)
        forward = math.exp(known.sum() + means.sum() + variance / 2)
    else:
        fixed, forwards = np.exp(known).sum() / len(span), np.exp(means + variances / 2) / len(span)
        forward = fixed + forwards.sum()

    def call(rate: float) -> tuple[float, float]:
        strike = 1 + life * (rate - coupon.spread)
        if product:
            return margrabe(forward, strike, variance), 0.0
        return _basket_call(forwards, growths.covariances(variances), strike - fixed)

    # clip(x, floor, cap) = floor + (x - floor)+ - (x - cap)+.
    rate, error = (forward - 1) / life + coupon.spread, 0.0
    if math.isfinite(coupon.floor):
        value, miss = call(coupon.floor)
        rate, error = coupon.floor + value / life, miss / life
    if math.isfinite(coupon.cap):
        value, miss = call(coupon.cap)
        rate, error = rate - value / life, error + miss / life
    return coupon.notional * coupon.period * rate, coupon.notional * coupon.period * error


def _basket_call(forwards: Floats, covariances: Floats, strike: float) -> tuple[float, float]:
    """A call on a sum of lognormals, and its error.

    Given the sum's first-order part Z (Curran's conditioning), hardly any variance is left, since a
    period's growth varies so little. What is left adds half of itself times the density at the strike.
    The error is the size of the next term.
    """
    loadings = covariances @ forwards
    deviation = math.sqrt(max(float(forwards @ loadings), 0))
    if strike <= 0 or deviation < 1e-14:
        return max(float(forwards.sum()) - strike, 0.0), 0.0
    loadings /= deviation
    z = 0.0
    for _ in range(100):
        given = forwards * np.exp(loadings * z - loadings**2 / 2)
        move = math.log(given.sum() / strike) * given.sum() / (given @ loadings)
        z -= move
        if abs(z) > 30 + loadings.max():
            return max(float(forwards.sum()) - strike, 0.0), 0.0
        if abs(move) < 1e-9:
            break
    tails = np.array([math.erfc((z - each) / math.sqrt(2)) / 2 for each in (0.0, *loadings)])
    left = max(float(given @ np.expm1(covariances - np.outer(loadings, loadings)) @ given), 0.0)
    slope = float(given @ loadings)
    correction = left / 2 * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / slope
    error = correction * min(2 * (1.5 + abs(z)) * math.sqrt(left) / slope, 2)
    return float(forwards @ tails[1:] - strike * tails[0]) + correction, error
