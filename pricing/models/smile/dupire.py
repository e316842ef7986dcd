"""Dupire's forward equation: the prices of calls at every strike at once, from one expiry to the next.

The stock over its growth is a martingale that starts at 1. For a call c on that, struck at K, ∂c/∂T = σ² K² c'' / 2.
A cash dividend d turns c(K) into c(K + d). Calls stay convex in the strike and rise with time, so whatever the local
volatility is, they hold no arbitrage.
"""

import math

import numpy as np

from pricing.models.stock import Stock
from pricing.numerics.black import deviations_of
from pricing.numerics.compiled import Floats, Matrix, kernel
from pricing.numerics.interpolation import cubic_stencil

NODES, STEPS = 701, 16
# So many steps of each span are implicit, which damps the kink that Crank and Nicolson's steps would keep.
IMPLICIT_STEPS = 2


@kernel
def _march(calls: Floats, gradient: Matrix, strikes: Floats, variances: Matrix, lengths: Floats, basis: Matrix) -> None:
    """Step the calls and their gradient through one span, in place.

    `variances` has a row for each step, or one for all. Column j of `gradient` is the calls' derivative in a parameter
    that raises the log of the variance by column j of `basis`.
    """
    nodes, count = gradient.shape
    down, up, pivots, right = np.zeros(nodes), np.zeros(nodes), np.ones(nodes), np.empty(nodes)
    curvatures, sides = np.zeros(nodes), np.zeros((nodes, count))
    for step in range(lengths.size):
        variance, later = variances[min(step, len(variances) - 1)], 1.0 if step < IMPLICIT_STEPS else 0.5
        right[0] = calls[0]
        for at in range(1, nodes - 1):
            below, above = strikes[at] - strikes[at - 1], strikes[at + 1] - strikes[at]
            size = lengths[step] * variance[at] * strikes[at] ** 2 / (below + above)
            down[at], up[at] = size / below, size / above
            curvatures[at] = down[at] * (calls[at - 1] - calls[at]) + up[at] * (calls[at + 1] - calls[at])
            pivots[at] = 1 / (1 + later * (down[at] + up[at] - later * down[at] * up[at - 1] * pivots[at - 1]))
            right[at] = calls[at] + (1 - later) * curvatures[at] + later * down[at] * pivots[at - 1] * right[at - 1]
        for at in range(nodes - 2, 0, -1):
            calls[at] = pivots[at] * (right[at] + later * up[at] * calls[at + 1])
        for at in range(1, nodes - 1 if count else 0):
            after = down[at] * (calls[at - 1] - calls[at]) + up[at] * (calls[at + 1] - calls[at])
            source, carried = (1 - later) * curvatures[at] + later * after, later * down[at] * pivots[at - 1]
            lower, upper = (1 - later) * down[at], (1 - later) * up[at]
            for column in range(count):
                explicit = lower * gradient[at - 1, column] + upper * gradient[at + 1, column]
                explicit += (1 - lower - upper) * gradient[at, column] + source * basis[at, column]
                sides[at, column] = explicit + carried * sides[at - 1, column]
        for at in range(nodes - 2, 0, -1):
            for column in range(count):
                gradient[at, column] = pivots[at] * (sides[at, column] + later * up[at] * gradient[at + 1, column])


class Dupire:
    """A grid of strikes that is finest within a `narrow` deviation of the money, and reaches past a `wide` one.

    `carry` gives the rates and the dividends. `logs` are those of strikes over the spot and its growth.
    """

    def __init__(self, carry: Stock, narrow: float, wide: float) -> None:
        self.carry, reach = carry, min(7 * wide + wide**2, 14)
        self.logs = narrow * np.sinh(math.asinh(reach / narrow) * np.linspace(-1, 1, NODES))
        self.strikes = np.exp(self.logs)
        self.today = np.maximum(1 - self.strikes, 0)
        # The payoff's mean over the middle node's cell, where its kink lies.
        self.today[NODES // 2] = (self.strikes[NODES // 2 + 1] - self.strikes[NODES // 2 - 1]) / 24
        paid = np.array(carry.dividends, float).reshape(-1, 2)
        self._ex_times, self._drops = paid[:, 0], paid[:, 1] / carry.spot / np.exp(carry.growths(paid[:, 0]))

    def unit(self, time: float) -> float:
        """The spot grown to a time, which strikes and prices are measured in."""
        return self.carry.spot * math.exp(self.carry.growths(np.array(time)))

    def forward(self, time: float) -> float:
        """The forward to a time, in the `unit` of that time."""
        return 1 - float(self._drops[self._ex_times <= time + 1e-10].sum())

    def spans(self, start: float, end: float) -> list[tuple[Floats, float]]:
        """The spans between two times, cut at dividends: the times of each one's steps, and the drop at its end."""
        due = (self._ex_times > start + 1e-10) & (self._ex_times <= end + 1e-10)
        edges, parts = [start, *self._ex_times[due], end], np.linspace(0, 1, STEPS + 1)
        ends = zip(edges, edges[1:], [*self._drops[due], 0.0], strict=False)
        return [(first + max(last - first, 0) * parts ** (1.5 if first else 2), drop) for first, last, drop in ends]

    def advance(
        self, calls: Floats, spans: list[tuple[Floats, float]], variances: list[Matrix], basis: Matrix
    ) -> tuple[Floats, Matrix]:
        """The later calls, and their gradient. `variances` has an entry for each span."""
        calls, gradient = calls.copy(), np.zeros(basis.shape)
        for (times, drop), variance in zip(spans, variances, strict=True):
            _march(calls, gradient, self.strikes, variance, np.diff(times), basis)
            if drop:
                nodes, weights = cubic_stencil(self.strikes, np.minimum(self.strikes + drop, self.strikes[-1]))
                calls = (weights * calls[nodes]).sum(axis=1)
                gradient = np.einsum("qn,qnk->qk", weights, gradient[nodes])
        return calls, gradient

    def volatilities(self, calls: Floats, time: float, strikes: Floats) -> Floats:
        """The implied volatilities at strikes in currency. NaN where the option is worth too little to tell."""
        scaled, forward = (strikes / self.unit(time)).clip(self.strikes[0], self.strikes[-1]), self.forward(time)
        nodes, weights = cubic_stencil(self.strikes, scaled)
        cheaper = (weights * calls[nodes]).sum(axis=1) - np.maximum(forward - scaled, 0)
        return deviations_of(np.log(scaled / forward), np.where(cheaper > 1e-9, cheaper, 0) / forward) / math.sqrt(time)
