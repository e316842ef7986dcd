"""European continuous Parisians in a flat market, by inverting their Laplace transforms in the maturity.

For a consecutive clock, the law of the knock is from Chesney, Jeanblanc-Picqué and Yor, *Brownian excursions and
Parisian barrier options*. For a cumulative one, the path with its time short of the barrier cut out is a reflected
one, and the time cut out is a first passage to its local time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pricing.engines.fast.closed_forms.lognormal import black_scholes
from pricing.engines.refinement import Level, Scheme
from pricing.engines.task import StockTask
from pricing.models.stock import Stock
from pricing.numerics.compiled import Floats
from pricing.numerics.laplace import Complexes, inverted
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter

# Past this drift over the whole life, in deviations, the path is too nearly certain for a short Fourier series.
MOST_DRIFT = 8.0
# In deviations: where a Gaussian's tail ends, and where a level is as good as infinitely far.
TAIL, OUT_OF_REACH = 9.0, 30.0
# The first level's terms of the inversion, its nodes either side of the strike, and its damping.
TERMS, NODES, DAMPING = 32, 40, 20.0
# A term at a node costs about so many state updates, and bytes.
NODE_WORK, NODE_BYTES = 100, 200
# A knock that can come only at maturity is taken to come this part of the life before it.
INSTANT = 1e-14

_gauss = cache(np.polynomial.legendre.leggauss)


def suits(claim: Claim, market: Stock) -> bool:
    if not claim.duration or claim.early_exercise or claim.terms.rebate or not market.constant:
        return False
    drift = max(abs(market.log_drift), abs(market.log_drift + market.volatility**2))
    return drift * math.sqrt(claim.maturity) < MOST_DRIFT * market.volatility


class Inversion(Scheme):
    algorithm, window = "formula", 1
    step_factor = 0.1

    def __init__(self, task: StockTask) -> None:
        self.claim, self.market = task.claim, task.market

    def level(self, index: int) -> Level:
        terms, nodes = round(TERMS * 2.0**index), round(NODES * 1.4**index)

        def value(_: object) -> float:
            plain, state = black_scholes(self.claim, self.market), self.claim.state
            if not isinstance(state, Counter):
                # It has knocked as the date rolled forward.
                return plain
            knocked = _KnockIn(self.claim, self.market, state, terms, nodes, DAMPING + index).value()
            return knocked if state.knocks_in else plain - knocked

        return Level(terms, NODE_WORK * terms * nodes, NODE_BYTES * terms * nodes, value)


@dataclass(frozen=True)
class _KnockIn:
    """A Parisian knock-in, in terms of a standard Brownian motion x from 0 that is beyond the barrier when above it.

    The drift joins the payoff. A `root` is that of twice the transform's variable, and a `distance` is beyond the
    barrier as it knocks.
    """

    claim: Claim
    market: Stock
    clock: Counter
    terms: int
    nodes: int
    damping: float

    @cached_property
    def slope(self) -> float:
        return self.clock.sign * self.market.volatility

    @cached_property
    def legs(self) -> tuple[tuple[float, float], ...]:
        """The payoff's sizes and powers: on one side of the strike it is the sum of size × e^(power x)."""
        drift, payoff = self.market.log_drift / self.slope, self.claim.payoff
        return (payoff.spot_weight * self.market.spot, drift + self.slope), (payoff.cash, drift)

    @cached_property
    def barrier(self) -> float:
        return self._x(self.clock.level)

    @cached_property
    def strike(self) -> float:
        return self._x(self.claim.strike or 0.0)

    @cached_property
    def start(self) -> float:
        return max(-self.barrier, 0.0)

    @cached_property
    def left(self) -> float:
        """What the clock has to run. A spot that is back from the barrier has set a consecutive one back."""
        return self.clock.duration - self.clock.elapsed * (self.start > 0 or not self.clock.consecutive)

    def value(self) -> float:
        if not self.clock.consecutive:
            value = self._after(self.left, self.start, self._reflected)
        else:
            value = self._after(self.clock.duration, 0.0, self._meander)
            value += self._after(self.left, self.start, self._unreturned) if self.start else 0.0
        drift = self.market.log_drift / self.slope
        return math.exp(-(self.market.rate + drift**2 / 2) * self.claim.maturity) * value

    def _x(self, level: float) -> float:
        far = OUT_OF_REACH * math.sqrt(self.claim.maturity)
        return min(max(math.log(max(level / self.market.spot, 1e-300)) / self.slope, -far), far)

    def _after(self, years: float, start: float, knock: Callable[[Complexes, Floats], Complexes | Floats]) -> float:
        """The payoff on knocks that come after `years`. `knock` is the wait's transform times the density of where."""
        if years > self.claim.maturity:
            return 0.0
        power = max(abs(power) for _, power in self.legs)
        reach = TAIL * math.sqrt(years) + power * years
        low, high = max(start - reach, 0.0), start + reach
        edges = np.unique([low, min(max(self.strike - self.barrier, low), high), high])[:, None]
        (nodes, weights), half = _gauss(self.nodes), np.diff(edges, axis=0) / 2
        distances, weights = (edges[:-1] + half * (1 + nodes)).ravel(), (half * weights).ravel()

        def transform(variable: Complexes) -> Complexes:
            root = np.sqrt(2 * variable)[:, None]
            return (knock(root, distances) * self._payoff(root, self.barrier + distances)) @ weights

        rest = max(self.claim.maturity - years, INSTANT * self.claim.maturity)
        return inverted(transform, rest, power**2 / 2, self.terms, self.damping)

    def _payoff(self, root: Complexes, x: Floats) -> Complexes:
        """The transform of the payoff's expectation from x."""
        way = math.copysign(1.0, self.claim.payoff.spot_weight * self.slope)
        pays, fade = way * (x - self.strike) > 0, np.exp(-root * np.abs(x - self.strike)) / root
        total = np.zeros_like(fade)
        for size, power in self.legs:
            edge = size * math.exp(power * self.strike)
            total += fade * np.where(pays, -edge / (root + way * power), edge / (root - way * power))
            total += pays * size * np.exp(power * x) * (2 / (root**2 - power**2))
        return total

    def _bell(self, distance: Floats) -> Floats:
        return np.exp(-(distance**2) / (2 * self.left)) / math.sqrt(2 * math.pi * self.left)

    def _unreturned(self, root: Complexes, distance: Floats) -> Floats:
        """The density of the knock if today's excursion lasts."""
        return self._bell(distance - self.start) - self._bell(distance + self.start)

    def _meander(self, root: Complexes, distance: Floats) -> Complexes:
        """The knock if a later excursion is the first to last. Where that has got to is independent of when."""
        duration = self.clock.duration
        z = root * math.sqrt(duration / 2)
        wait = 2 * math.sqrt(math.pi) * z + np.exp(-z * z) * (1 - math.sqrt(math.pi) * z * _erfcx(z))
        return self._arrival(root) / wait * (distance / duration * np.exp(-(distance**2) / (2 * duration)))

    def _arrival(self, root: Complexes) -> Complexes:
        """The transform of the time to the barrier. From beyond it, that counts only before the clock runs out."""
        ever = np.exp(-root * abs(self.barrier))
        if not self.start:
            return ever
        lower, upper = ((root * self.left + side * self.start) / math.sqrt(2 * self.left) for side in (-1, 1))
        scale = np.exp(-(self.start**2) / (2 * self.left) - root**2 * self.left / 2) / 2
        # The scaled error function overflows to the left of the imaginary axis, so reflect it there.
        side = np.where(lower.real > 0, 1, -1)
        return (side > 0) * ever + scale * (_erfcx(upper) - side * _erfcx(side * lower))

    def _reflected(self, root: Complexes, distance: Floats) -> Complexes:
        """The density of a reflected path, which its local time discounts."""
        mirrored = distance + self.start
        lost = (
            root * math.sqrt(2 * math.pi * self.left) * _erfcx((mirrored + root * self.left) / math.sqrt(2 * self.left))
        )
        density = self._bell(distance - self.start) + self._bell(mirrored) * (1 - lost)
        return np.exp(-root * max(self.barrier, 0.0)) * density


def _erfcx(z: Complexes) -> Complexes:
    """e^(z²) erfc(z). scipy is slow to import, so that waits until it is needed."""
    from scipy.special import erfcx

    return erfcx(z)
