"""The implied volatilities that a local volatility gives, with all its moves."""

import math

import numpy as np

from pricing.models.smile.dupire import Dupire
from pricing.models.smile.local import LocalStock
from pricing.numerics.compiled import Floats


def implied_volatilities(market: LocalStock, time: float, strikes: Floats | None) -> Floats:
    """At some strikes, or at the forward. `time` is one within the market's life."""
    deviation = max(market.volatility * math.sqrt(time), 1e-6)
    grid, carry = Dupire(market.carry, deviation, 1.5 * deviation), market.carry
    calls, stops = grid.today, market.stops[(market.stops > 1e-9) & (market.stops < time - 1e-9)]
    edges = np.unique(np.concatenate([stops, np.linspace(0, time, 5)]))
    for start, end in zip(edges, edges[1:], strict=False):
        spans = grid.spans(start, end)
        middles = [(times[1:] + times[:-1]) / 2 for times, _ in spans]
        variances = [
            np.vstack(
                [
                    market.volatilities(each[at : at + 1], grid.logs + centre)
                    for at, centre in enumerate(math.log(carry.spot) + carry.growths(each))
                ]
            )
            ** 2
            for each in middles
        ]
        calls = grid.advance(calls, spans, variances, np.empty((calls.size, 0)))[0]
    forward = grid.unit(time) * grid.forward(time)
    return grid.volatilities(calls, time, np.array([forward]) if strikes is None else strikes)
