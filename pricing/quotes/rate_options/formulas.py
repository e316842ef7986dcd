"""Caps and swaptions in closed form, on one curve: Bachelier's, Black's and Hull-White's.

Every option is a strip of European options on a swap: one for a swaption, and one a period for a cap. Each is valued
on its side that is out of the money. That time value is the same for a payer and a receiver, by parity, and it keeps
its figures far from the money, where a whole price would lose them.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from pricing.models.short_rate import HullWhite
from pricing.numerics.compiled import Floats
from pricing.quotes.rate_options.records import CAPS, Terms

# Normal volatilities are sought between these.
LEAST_NORMAL, MOST_NORMAL = 1e-8, 10.0
MOST_ITERATIONS, TOLERANCE = 60, 1e-11
# In deviations. The normal distribution has nothing beyond it, in doubles.
FARTHEST = 40.0
TINY = 1e-300


def payment_count(terms: Terms) -> int:
    return max(int(np.ceil(terms.tenor / terms.period - 1e-6)), 1)


def _periods(terms: Terms) -> tuple[Floats, Floats]:
    """The periods' starts and ends. They run back from the last, so the first period may be short."""
    ends = terms.expiry + terms.tenor - terms.period * np.arange(payment_count(terms))[::-1]
    starts = np.append(terms.expiry, ends[:-1])
    # A rate that is fixed today is no option, and quotes leave it out.
    return starts[int(not terms.expiry) :], ends[int(not terms.expiry) :]


class Strips:
    """Options as strips of swaptions. Arrays have an entry for each option, each swap, or each swap's payment."""

    def __init__(self, options: Sequence[Terms], curve: HullWhite) -> None:
        periods = [_periods(each) for each in options]
        starts, ends = (np.concatenate(each) for each in zip(*periods, strict=True))
        option = np.repeat(np.arange(len(options)), [each.size for each, _ in periods])
        opens = (np.diff(option, prepend=-1) > 0) | np.array([each.kind in CAPS for each in options])[option]
        self._swap, self._option, self._last = np.cumsum(opens) - 1, option[opens], np.append(opens[1:], True)
        self._accruals, self._discounts = ends - starts, np.exp(curve.log_discounts(ends))
        self._expiries = starts[opens]
        self._lives, self._at_expiry = ends - self._expiries[self._swap], np.exp(curve.log_discounts(self._expiries))
        self._annuities = np.bincount(self._swap, self._accruals * self._discounts).astype(float)
        self._forwards = (self._at_expiry - self._discounts[self._last]) / self._annuities
        money = self._total(self._annuities * self._forwards) / self._total(self._annuities)
        self.strikes: Floats = np.array([each.strike for each in options]) + money * [each.relative for each in options]
        self._strikes = self.strikes[self._option]

    def _total(self, of_swaps: Floats) -> Floats:
        return np.bincount(self._option, of_swaps).astype(float, copy=False)

    def intrinsic(self, sign: int) -> Floats:
        """Intrinsic values: of payers and caps if the sign is 1, and of receivers and floors if it is -1."""
        return self._total(self._annuities * np.maximum(sign * (self._forwards - self._strikes), 0))

    def within(self, deviations: float, volatilities: Floats) -> Floats:
        """How many of each option's forwards lie within so many deviations of its strike."""
        reach = deviations * volatilities[self._option] * np.sqrt(self._expiries)
        return self._total((np.abs(self._forwards - self._strikes) <= reach).astype(float))

    def black(self, volatilities: Floats, shifts: Floats) -> Floats:
        """Time values, and NaN where a shifted forward or strike is not positive."""
        forwards, strikes = (each + shifts[self._option] for each in (self._forwards, self._strikes))
        low, high = np.minimum(forwards, strikes), np.maximum(forwards, strikes)
        deviations = volatilities[self._option] * np.sqrt(self._expiries)
        middle = np.log(np.where(low > 0, low / high, np.nan)) / deviations
        values = low * ndtr(middle + deviations / 2) - high * ndtr(middle - deviations / 2)
        return self._total(self._annuities * values)

    def bachelier(self, volatilities: Floats) -> tuple[Floats, Floats]:
        """Time values, and their slopes in the log of the volatility."""
        deviations = volatilities[self._option] * np.sqrt(self._expiries)
        distances = np.abs(self._forwards - self._strikes)
        slopes = deviations * np.exp(-((distances / deviations) ** 2) / 2) / np.sqrt(2 * np.pi)
        values = slopes - distances * ndtr(-distances / deviations)
        return self._total(self._annuities * values), self._total(self._annuities * slopes)

    def normal_volatilities(self, time_values: Floats) -> Floats:
        """Each option's flat normal volatility, by Newton's method on logs, bisecting if a step leaves the bracket."""
        low, high = (np.full(time_values.size, np.log(each)) for each in (LEAST_NORMAL, MOST_NORMAL))
        logs, wanted = np.full(time_values.size, np.log(0.01)), np.log(np.fmax(time_values, TINY))
        for _ in range(MOST_ITERATIONS):
            values, slopes = self.bachelier(np.exp(logs))
            excess = np.log(np.fmax(values, TINY)) - wanted
            low, high = np.where(excess < 0, logs, low), np.where(excess < 0, high, logs)
            before, stepped = logs, logs - excess * values / slopes
            logs = np.where((low <= stepped) & (stepped <= high), stepped, (low + high) / 2)
            if np.abs(logs - before).max() < TOLERANCE:
                break
        return np.exp(logs)

    def hull_white(self, market: HullWhite) -> Floats:
        """Time values by Jamshidian's decomposition, which for one period is an option on one zero bond.

        Under the bond that ends at expiry, each later bond is its forward price times exp(-s z - s² / 2), for one
        standard normal z and s = B √Var(r). The fixed leg with its notional is worth par at one z*, so a payer is
        P(expiry) N(-z*) - Σ payment × P(its date) × N(-z* - s).
        """
        deviations = market.durations(self._lives) * np.sqrt(market.variances(self._expiries))[self._swap]
        payments = (self._strikes[self._swap] * self._accruals + self._last) * self._discounts
        par = self._par_point(payments / self._at_expiry[self._swap], deviations)
        signs = np.where(self._strikes >= self._forwards, 1, -1)
        legs = np.bincount(self._swap, payments * ndtr(-signs[self._swap] * (par[self._swap] + deviations)))
        return self._total(np.maximum(signs * (self._at_expiry * ndtr(-signs * par) - legs), 0))

    def _par_point(self, payments: Floats, deviations: Floats) -> Floats:
        """z*, by Newton's method on the log of what is received over what is paid.

        That falls with z, and is convex, or concave if the strike is negative. So the method cannot cycle.
        """
        points = np.zeros(self._expiries.size)
        for _ in range(MOST_ITERATIONS):
            values = payments * np.exp(-deviations * (points[self._swap] + deviations / 2))
            gains, costs = np.maximum(values, 0), np.maximum(-values, 0)
            received, paid = np.bincount(self._swap, gains), 1 + np.bincount(self._swap, costs)
            slopes = np.bincount(self._swap, gains * deviations) / received
            slopes -= np.bincount(self._swap, costs * deviations) / paid
            before, points = points, np.clip(points + np.log(received / paid) / slopes, -FARTHEST, FARTHEST)
            if not np.abs(points - before).max() > 1e3 * TOLERANCE:
                break
        return points
