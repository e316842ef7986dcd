"""The local volatility that reprices a surface of implied ones.

It is constant in time between two expiries. Its logarithm is piecewise linear in log moneyness, and level beyond the
quotes. Each expiry is fitted in turn by Levenberg and Marquardt's method on Dupire's equation. A miss is measured in
half-spreads, and a large one counts for less than its square, so that one bad quote cannot bend the rest.
"""

import math
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.case.surface import MOST_VOLATILITY, Surface
from pricing.errors import fault
from pricing.models.smile.dupire import Dupire
from pricing.models.stock import Stock
from pricing.numerics.black import prices_and_slopes
from pricing.numerics.compiled import Floats, Matrix
from pricing.numerics.interpolation import cubic_stencil

MOST_KNOTS, MOST_ROUNDS = 24, 30
# A quote with no spread is taken to have this half of one, and none has less than a part of that.
HALF_SPREAD, LEAST_HALF_SPREAD = 3e-4, 1e-4
# In half-spreads: what a bend of 1 in the log volatility costs, a change of 1 from the expiry before, and the miss past
# which a quote is taken for a bad one.
BENDING, CHANGING, OUTLIER = 1.0, 0.25, 4.0
# Local volatility stays within these multiples of its expiry's implied volatility at the money.
BOUNDS = (0.15, 6.0)


class Slab(NamedTuple):
    """The local volatility up to one expiry: its logarithm at some log moneynesses. `calls` are the prices then."""

    expiry: float
    knots: Floats
    logs: Floats
    calls: Floats


class Fitted:
    """A local volatility fitted to quotes.

    Expiries are fitted as they are first needed, so a short trade never waits for the long ones.
    """

    def __init__(self, carry: Stock, quotes: Matrix) -> None:
        self.quotes, self.expiries = quotes, np.unique(quotes[0])
        deviations = quotes[2] * np.sqrt(quotes[0])
        wide = max(
            np.median(deviations[quotes[0] == self.expiries[-1]]) * 1.5,
            np.abs(np.log(quotes[1] / carry.spot)).max() / 5,
        )
        self.grid = Dupire(carry, float(np.median(deviations[quotes[0] == self.expiries[0]])), float(wide))
        if self.grid.forward(self.expiries[-1]) < 0.05:
            raise fault("market.dividends", "They take nearly all of the spot before the last expiry. Lower them.")
        self._slabs, self._fitting = list[Slab](), threading.Lock()

    def slab(self, index: int) -> Slab:
        with self._fitting:
            while len(self._slabs) <= index:
                self._slabs.append(self._fit(self.expiries[len(self._slabs)], self._slabs[-1] if self._slabs else None))
        return self._slabs[index]

    def volatilities(self, times: Floats, logs: Floats) -> Matrix:
        """The local volatilities, a row a time and a column a log spot. The last expiry's hold from then on."""
        carry, indexes = self.grid.carry, np.searchsorted(self.expiries[:-1], times - 1e-12).tolist()
        pairs = zip(map(self.slab, indexes), (math.log(carry.spot) + carry.growths(times)).tolist(), strict=True)
        return np.exp([np.interp(logs - centre, slab.knots, slab.logs) for slab, centre in pairs])

    def misses(self) -> Floats:
        """The fit's implied volatility less the quoted one, for each quote."""
        found, (times, strikes, quoted, _) = np.empty(self.quotes.shape[1]), self.quotes
        for index, expiry in enumerate(self.expiries.tolist()):
            own = times == expiry
            implied = self.grid.volatilities(self.slab(index).calls, expiry, strikes[own])
            found[own] = np.nan_to_num(implied) - quoted[own]
        return found

    def _fit(self, expiry: float, before: Slab | None) -> Slab:
        grid, (_, strikes, quoted, spreads) = self.grid, self.quotes[:, self.quotes[0] == expiry]
        strikes, forward, root = strikes / grid.unit(expiry), grid.forward(expiry), math.sqrt(expiry)
        prices, slopes = prices_and_slopes(np.log(strikes / forward), quoted * root)
        spreads = np.where(spreads > 0, np.maximum(spreads, LEAST_HALF_SPREAD), HALF_SPREAD)
        targets, units = forward * prices + np.maximum(forward - strikes, 0), forward * slopes * root * spreads + 1e-9
        order = np.argsort(strikes)
        at_the_money = float(np.interp(forward, strikes[order], quoted[order]))
        knots = _knots(np.log(np.unique(strikes)), math.log(forward), at_the_money * root)
        implied = np.log(np.interp(knots, np.log(strikes[order]), quoted[order]))
        prior = np.interp(knots, before.knots, before.logs) if before else implied
        bounds = np.log(np.minimum(np.multiply(BOUNDS, at_the_money), max(MOST_VOLATILITY, at_the_money)))
        basis = np.column_stack([np.interp(grid.logs, knots, each) for each in 2 * np.eye(knots.size)])
        spans, calls = grid.spans(before.expiry if before else 0.0, expiry), before.calls if before else grid.today
        nodes, weights = cubic_stencil(grid.strikes, strikes.clip(grid.strikes[0], grid.strikes[-1]))
        bends = BENDING * np.diff(np.eye(knots.size), 2, axis=0)
        penalty = bends.T @ bends

        def tried(logs: Floats) -> tuple[float, Floats, Floats, Matrix]:
            later, gradient = grid.advance(calls, spans, [np.exp(basis @ logs)[None]] * len(spans), basis)
            misses = ((weights * later[nodes]).sum(axis=1) - targets) / units
            cost = 2 * OUTLIER**2 * np.sqrt(1 + (misses / OUTLIER) ** 2).sum() + logs @ penalty @ logs
            cost += CHANGING**2 * ((logs - prior) ** 2).sum()
            return cost, later, misses, np.einsum("qn,qnk->qk", weights / units[:, None], gradient[nodes])

        logs, damping = ((prior + implied) / 2).clip(*bounds), 1.0
        cost, later, misses, jacobian = tried(logs)
        for _ in range(MOST_ROUNDS):
            weighted = jacobian.T / np.sqrt(1 + (misses / OUTLIER) ** 2)
            slope = weighted @ misses + penalty @ logs + CHANGING**2 * (logs - prior)
            # A knot that presses against a bound stays there.
            free = ~(((logs <= bounds[0]) & (slope > 0)) | ((logs >= bounds[1]) & (slope < 0)))
            normal = (weighted @ jacobian + penalty) * np.outer(free, free)
            normal += (CHANGING**2 + damping) * np.eye(knots.size)
            step = -np.linalg.solve(normal, slope * free)
            if -step @ slope < 1e-3 + 1e-4 * (cost - 2 * OUTLIER**2 * misses.size):
                break
            trial = (logs + step.clip(-0.8, 0.8)).clip(*bounds)
            if (outcome := tried(trial))[0] < cost:
                logs, damping, (cost, later, misses, jacobian) = trial, damping / 5, outcome
            else:
                damping = 8 * damping + 1
        return Slab(expiry, knots, logs, later)


def _knots(logs: Floats, centre: float, deviation: float) -> Floats:
    """The knots of one expiry: at the quotes if they are few, and otherwise closest together at the money."""
    if logs.size <= MOST_KNOTS + 6:
        return logs
    first, last = np.arcsinh((logs[[0, -1]] - centre) / deviation)
    return centre + deviation * np.sinh(np.linspace(first, last, MOST_KNOTS))


@lru_cache(24)
def fitted(carry: Stock, surface: Surface, left_out: tuple[tuple[float, ...], ...] = ()) -> Fitted:
    """The fit to a surface. It is cached, so that no edit of the contract fits again."""
    return Fitted(carry, surface.table[:, kept(surface, left_out)])


def kept(surface: Surface, left_out: tuple[tuple[float, ...], ...]) -> np.ndarray:
    used = np.ones(len(surface), bool)
    for time, strike in left_out:
        used &= ~(np.isclose(surface.table[0], time, 0, 1e-6) & np.isclose(surface.table[1], strike, 1e-7, 0))
    return used
