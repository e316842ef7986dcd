"""Forwards, the spot and the rate, from parity: a call less a put is the forward less the strike, discounted."""

import math

import numpy as np

from pricing.case.fields import Curve
from pricing.errors import CaseError
from pricing.numerics.compiled import Floats
from pricing.quotes import american
from pricing.quotes.records import Carry, Quotes, as_curve, level_at

# A forward comes from so many strikes nearest to it, and a rate from about so many within some deviations of it.
NEAREST, ACROSS, MOST_DEVIATIONS = 8, 20, 2.0
# Above this many deviations, an American put is so near exercise that it says nothing of the rate.
AMERICAN_DEVIATIONS = 0.3
# Standard errors: of a rate that is a point of the curve, and of one that can be used at all.
PRECISE_RATE, USABLE_RATE = 5e-4, 0.01
# A stated spot is stale if the first forward is further from it than this, and this much more a year.
FRESH, FRESH_A_YEAR = 1e-3, 0.05
ROUNDS, TREE_STEPS = 5, 32


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


class Pairs:
    """The calls and puts that share a root, an expiry and a strike, and are near enough to the money to be telling."""

    def __init__(self, quotes: Quotes, source: str) -> None:
        order = np.lexsort((quotes.signs, quotes.roots, quotes.strikes, quotes.years))
        ranked = quotes[order]
        same = (np.diff(ranked.years) == 0) & (np.diff(ranked.strikes) == 0) & (ranked.roots[1:] == ranked.roots[:-1])
        puts, calls = ranked[:-1][same], ranked[1:][same]
        gaps, widths = calls.mids - puts.mids, np.hypot(calls.asks - calls.bids, puts.asks - puts.bids) / 2
        # No quote is so sure that it may outvote all the rest.
        widths = np.maximum(widths, 1e-6 * calls.strikes)
        chosen, distances, slopes = list[int](), list[float](), list[float]()
        for expiry in np.unique(calls.years):
            own = np.flatnonzero(calls.years == expiry)
            strikes, half = calls.strikes[own], own.size // 2
            if half and (span := np.median(strikes[-half:]) - np.median(strikes[:half])):
                slope = (np.median(gaps[own[:half]]) - np.median(gaps[own[-half:]])) / span
                slopes.append(abs(math.log(max(slope, 1e-9))) - 0.2 * expiry)
            forward = weighted_median(strikes + gaps[own], 1 / (calls.mids + puts.mids)[own] ** 2)
            nearest = np.argsort(np.abs(strikes - forward))[:NEAREST]
            deviation = 2.5 * np.median(np.minimum(calls.mids, puts.mids)[own[nearest[:3]]])
            distance = (strikes - forward) / deviation
            within = np.flatnonzero(np.abs(distance) < MOST_DEVIATIONS)
            kept = np.union1d(nearest, within[:: within.size // ACROSS + 1]) if forward > 0 else nearest[:0]
            chosen += own[kept].tolist()
            distances += distance[kept].tolist()
        if slopes and np.median(slopes) > 0.25:
            raise CaseError(
                f"The calls and puts in {source} are far from put-call parity. Check that the two are not swapped, "
                "and that prices and strikes are in one unit."
            )
        at = np.array(chosen, int)
        self.calls, self.puts, self.gaps, self.widths = calls[at], puts[at], gaps[at], widths[at]
        # Each strike's distance above its forward, in deviations.
        self.distances = np.array(distances)
        self.expiries, self.index = np.unique(self.calls.years, return_inverse=True)
        self.groups = [np.flatnonzero(self.index == each) for each in range(self.expiries.size)]

    def solve(self, rate: float | Curve, stated: float | None, early: bool) -> tuple[Carry, Floats]:
        """The forwards, and the calls less the puts as European options.

        Forwards and early exercise premiums depend on each other, so they are iterated.
        """
        rates, gaps, paid = level_at(rate, self.calls.years), self.gaps, np.zeros((2, self.gaps.size))
        both, growths = Quotes.joined([self.calls, self.puts]), np.exp(rates * self.calls.years)
        for remaining in range(ROUNDS * early, -1, -1):
            each = self.calls.strikes + gaps * growths
            forwards = np.array([self._forward(each[own], own) for own in self.groups])
            spot = self._spot(forwards, rate, stated)
            if remaining:
                twice = np.tile(forwards[self.index], 2), np.tile(rates, 2)
                call, put = american.deviations(both, both.mids - paid.ravel(), *twice).reshape(2, -1)
                implied = np.tile(np.where(self.calls.strikes > forwards[self.index], call, put), 2)
                carry = Carry(spot, rate, self.expiries, forwards)
                paid = american.premiums(both, carry, implied, TREE_STEPS).reshape(2, -1)
                gaps = self.gaps - paid[0] + paid[1]
        misfit = float(np.log1p(np.abs(each - forwards[self.index]) / self.widths).mean())
        return Carry(spot, rate, self.expiries, forwards, misfit), gaps

    def _forward(self, each: Floats, own: np.ndarray) -> float:
        nearest = np.argsort(np.abs(self.distances[own]))[:NEAREST]
        each, widths = each[nearest], self.widths[own][nearest]
        widths = np.maximum(widths, np.median(widths) / 2)
        middle = weighted_median(each, 1 / widths)
        found = np.average(each, weights=(np.abs(each - middle) <= 2 * widths) / widths**2)
        return max(float(found), 1e-3 * self.calls.strikes[own[0]])

    def _spot(self, forwards: Floats, rate: float | Curve, stated: float | None) -> float:
        """The first forward, brought back at the pace at which the forwards grow."""
        first = self.expiries[0]
        later = min(int(np.searchsorted(self.expiries, first + 0.4)), forwards.size - 1)
        span = self.expiries[later] - first
        pace = math.log(forwards[later] / forwards[0]) / span if span > 0.05 else level_at(rate, self.expiries)[0]
        implied = float(forwards[0] * math.exp(-np.clip(pace, -0.5, 0.5) * first))
        return stated if stated and abs(math.log(stated / implied)) <= FRESH + FRESH_A_YEAR * first else implied

    def implied_rate(self, stated: float | None, early: bool) -> float | Curve | None:
        """The rate from the slope of parity in the strike. None if the quotes are too wide or too short to tell."""
        if not early:
            rates, errors = self._rates(self.gaps, self.distances < np.inf)
            precise = errors < PRECISE_RATE
            return as_curve(self.expiries[precise], rates[precise].round(7)) if precise.any() else _mean(rates, errors)

        def excess(rate: float) -> float | None:
            found = _mean(*self._rates(self.solve(rate, stated, True)[1], self.distances < AMERICAN_DEVIATIONS))
            return None if found is None else found - rate

        # The premiums depend on the rate that is sought, so it is found by secants.
        before, rate, missed = 0.02, 0.05, excess(0.02)
        for _ in range(4):
            if missed is None or (miss := excess(rate)) is None or (miss - missed) / (rate - before) > -0.05:
                return None
            before, rate, missed = rate, rate - miss * (rate - before) / (miss - missed), miss
            if abs(rate - before) < 5e-4 or abs(rate) > 0.5:
                break
        return round(rate, 5) if abs(rate) <= 0.5 else None

    def _rates(self, gaps: Floats, used: np.ndarray) -> tuple[Floats, Floats]:
        """Each expiry's rate and its standard error, by a robust regression of the call less the put on the strike."""
        rates, errors = np.zeros(self.expiries.size), np.full(self.expiries.size, np.inf)
        for at, group in enumerate(self.groups):
            own = group[used[group]]
            strikes, widths, gap = self.calls.strikes[own], self.widths[own], gaps[own]
            if np.unique(strikes).size < 3:
                continue
            widths = np.maximum(widths, np.median(widths) / 2)
            first, second = np.nonzero(strikes[:, None] < strikes)
            slope = weighted_median(
                (gap[first] - gap[second]) / (strikes[second] - strikes[first]), strikes[second] - strikes[first]
            )
            misses = (gap + slope * strikes - np.median(gap + slope * strikes)) / widths
            # Mids that happen to lie on a line are still uncertain by some part of the spread.
            scatter = max(1.5 * float(np.median(np.abs(misses))), 0.05)
            weights = 1 / widths**2 / (1 + (misses / (3 * scatter)) ** 2) ** 2
            centred = strikes - np.average(strikes, weights=weights)
            moment = weights @ centred**2
            if moment > 0 and (discount := -(weights * centred) @ gap / moment) > 0:
                rates[at] = -math.log(discount) / self.expiries[at]
                errors[at] = scatter / math.sqrt(moment) / discount / self.expiries[at]
        return rates, np.where(np.abs(rates) < 0.9, errors, np.inf)


def _mean(rates: Floats, errors: Floats) -> float | None:
    # Rates differ by expiry, so no one expiry counts for too much.
    weights = 1 / (errors**2 + PRECISE_RATE**2)
    return round(float(np.average(rates, weights=weights)), 7) if weights.sum() > USABLE_RATE**-2 else None
