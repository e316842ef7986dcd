"""A European option on an arithmetic average, on a stock that pays cash dividends.

Seen from any date, the fixings to come sum to S X - Y. X is the sum for a stock of 1 that pays nothing, and Y is what
the dividends take off: each one's cash times the X of its own date. Neither depends on S. So, from maturity back to
today,

    X -> (X + the fixing's weight) × the step's growth,        and at a dividend, Y -> Y + cash × X.

That is a chain in X alone, which carries Y along. The value is smooth in Y, and Y moves little, so a few Chebyshev
points hold it. In log X each step is Gaussian, and an even grid integrates that to many digits.

A dividend is taken to be paid in full, so this serves only where the stock all but never falls below one.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pricing.engines.refinement import Level, Scheme, halved_times
from pricing.engines.task import StockTask
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Matrix, kernel
from pricing.programs.structures.states import ARITHMETIC
from pricing.programs.structures.timetable import final_weights, timetable

# A stock must stay above its dividends for so many deviations.
SOLVENT = 5.5
# The first level: its spacing in deviations of a step, how many of those it reaches, its points in Y and its steps.
SPACING, REACH, POINTS, FIRST_STEPS = 1.1, 5.6, 5, 16
MOST_FIRST_WORK = 2e8


class Chain(NamedTuple):
    """Each date's fixing weight and dividend, and the drift and deviation of log X over the step that ends there.

    `lows` and `highs` bound log X once that step is taken. Dates run from the first after today to the last fixing.
    """

    weights: Floats
    dividends: Floats
    drifts: Floats
    deviations: Floats
    lows: Floats
    highs: Floats


@kernel
def _expect(values: Matrix, origin: float, spacing: float, centres: Floats, deviation: float, reach: float) -> Matrix:
    """Gaussian means about some centres, of values on an even grid. Beyond it they are level."""
    found, taps, decay = (
        np.zeros((centres.size, values.shape[1])),
        int(reach * deviation / spacing) + 1,
        (spacing / deviation) ** 2,
    )
    ratio, scale = math.exp(-decay), math.sqrt(decay / (2 * math.pi))
    for index in range(centres.size):
        place = (centres[index] - origin) / spacing
        first = round(place) - taps
        # Each weight follows from the one before.
        weight, change = scale * math.exp(-decay * (first - place) ** 2 / 2), math.exp(-decay * (first - place + 0.5))
        for node in range(first, first + 2 * taps + 1):
            row = min(max(node, 0), len(values) - 1)
            for column in range(values.shape[1]):
                found[index, column] += weight * values[row, column]
            weight, change = weight * change, change * ratio
    return found


class DividendAverage(Scheme):
    algorithm = "reduction"

    def __init__(self, task: StockTask) -> None:
        self.claim, self.market = task.claim, task.market
        if self.claim.observations.continuous:
            self.orders = (2, 4)
        else:
            self.window, self.coarser_levels = 1, 2

    @classmethod
    def suits(cls, task: StockTask) -> bool:
        claim, market = task.claim, task.market
        if (
            not market.dividends
            or claim.state.feature != ARITHMETIC
            or claim.early_exercise
            or claim.payoff.spot_weight
        ):
            return False
        solvent = market.log_range(claim.dates, SOLVENT)[2].min() > math.log(0.01)
        if not solvent or not final_weights(timetable(claim, claim.dates, limit=True).shares)[1:].any():
            return False
        return cls(task).level(0).work < MOST_FIRST_WORK

    def level(self, index: int) -> Level:
        claim, reach = self.claim, REACH + 0.5 * index
        times, spacing, points = claim.dates, SPACING / 1.2**index, max(POINTS + 2 * index, 2)
        if claim.observations.continuous:
            times = halved_times(times, claim.maturity / FIRST_STEPS, index)
            spacing = SPACING / 1.3
            points = POINTS + 2 + index
        weights = final_weights(timetable(claim, times, limit=True).shares)
        chain = self._chain(times, weights, reach)
        work = (
            float(((chain.highs - chain.lows) / chain.deviations / spacing).sum()) * reach / spacing * points
            + 5000 * times.size
        )
        # What today's fixing and those before it add to the average.
        known = weights[0] * self.market.spot + (1 - weights.sum()) * claim.terms.start
        if claim.observations.continuous:
            # The half of a dividend's own fixing that stands for the step before sees the stock with its cash.
            gaps = np.diff(times)
            known += self.market.cash_dividends(times)[1:] @ (weights[1:] * gaps / (gaps + np.append(gaps[1:], 0)))
        scale = max(self.market.spot, claim.strike or 0)
        price = partial(self._price, chain, known, spacing, reach, points)
        return Level(
            times.size - 1, work, 1e5 + work / times.size, price, truncation=2 * math.exp(-(reach**2) / 2) * scale
        )

    def _chain(self, times: Floats, weights: Floats, reach: float) -> Chain:
        last = np.flatnonzero(weights)[-1]
        steps, cash = self.market.steps(times), self.market.cash_dividends(times)
        weights, drifts, variances = weights[1 : last + 1], steps.drifts[:last], steps.variances[:last]
        # No path of X strays further than the stock does on its way to the last fixing.
        growths = np.append(0, np.cumsum(steps.carries[:last]))
        means = np.log(np.cumsum((weights * np.exp(growths[1:]))[::-1])[::-1]) - growths[:-1]
        remaining = np.cumsum(variances[::-1])[::-1]
        spreads = reach * np.sqrt(remaining) + remaining / 2
        return Chain(weights, cash[1 : last + 1], drifts, np.sqrt(variances), means - spreads, means + spreads)

    def _price(self, chain: Chain, known: float, spacing: float, reach: float, points: int, monitor: Monitor) -> float:
        """Price the put, whose value is bounded. A call follows by parity."""
        spot, (_, sign, cash) = self.market.spot, self.claim.payoff
        strike, dates = -cash / sign - known, chain.weights.size
        # After each date's own step, X is 0 at the last.
        ranges = np.vstack([np.exp(np.column_stack([chain.lows, chain.highs])[1:]), [0, 0]]) + chain.weights[:, None]
        spans = np.vstack([np.cumsum((chain.dividends[:, None] * ranges)[::-1], axis=0)[::-1], [0, 0]])
        unit = chebyshev.chebpts1(points)
        taken, inverse = _within(spans[0], unit), np.linalg.inv(chebyshev.chebvander(unit, points - 1))
        values, origin, gap = np.empty((0, 0)), 0.0, 0.0
        for date in range(dates):
            if date % 256 == 0:
                monitor.progress(date / dates)
            later_gap = spacing * chain.deviations[date + 1] if date + 1 < dates else 0.0
            logs = (
                np.arange(chain.lows[date + 1], chain.highs[date + 1] + later_gap, later_gap)
                if later_gap
                else np.array([-np.inf])
            )
            sums, deviation = np.exp(logs) + chain.weights[date], float(chain.deviations[date])
            centres = np.log(sums) + chain.drifts[date]
            if date:
                values = _expect(values, origin, gap, centres, deviation, reach)
            else:
                values = _put(spot * np.exp(centres + deviation**2 / 2)[:, None], strike + taken, deviation)
            if chain.dividends[date]:
                (low, high), taken = spans[date], _within(spans[date + 1], unit)
                places = (taken + chain.dividends[date] * sums[:, None] - low) / max(high - low, 1e-300) * 2 - 1
                series = (values @ inverse.T).T[:, :, None]
                values = np.ascontiguousarray(chebyshev.chebval(places.clip(-1, 1), series, tensor=False))
            origin, gap = float(logs[0]), float(later_gap)
        put = float(values[0, 0])
        if sign > 0:
            means = np.exp((chain.lows + chain.highs) / 2)
            put += spot * means[0] - chain.dividends @ (np.append(means[1:], 0) + chain.weights) - strike
        return abs(sign) * put * float(self.market.discounts(np.array(self.claim.maturity)))


def _within(span: Floats, unit: Floats) -> Floats:
    return span[0] + (span[1] - span[0]) * (unit + 1) / 2


def _put(forwards: Matrix, strikes: Floats, deviation: float) -> Matrix:
    from scipy.special import ndtr

    reach = np.log(forwards / np.maximum(strikes, 1e-300)) / deviation + deviation / 2
    return np.maximum(strikes * ndtr(deviation - reach) - forwards * ndtr(-reach), 0)
