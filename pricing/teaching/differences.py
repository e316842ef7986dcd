"""Barraquand and Pudet's explicit scheme 3.8, for an option that pays the continuous average."""

import math

import numpy as np

from pricing.models.stock import Stock


def zero_strike_by_differences(market: Stock, steps: int) -> float:
    """The scheme's price at a strike of 0.

    The grid is the log spot Z by the running integral Y, and Y is advected by a central difference.

    The paper leaves the grid's sizes open. Here ΔZ = σ√Δt, and ΔY is what today's spot adds in one
    step. The ends of Y take one-sided differences. The solution is linear in Y, so all of those are
    exact, and what goes wrong is the scheme's own instability.
    """
    step = market.maturity / steps
    integrals = market.spot * step * np.arange(3 * steps + 1)
    values = np.tile(math.exp(-market.rate * market.maturity) * integrals / market.maturity, (2 * steps + 1, 1))
    with np.errstate(all="ignore"):
        for earlier in range(steps - 1, -1, -1):
            levels = np.arange(-earlier, earlier + 1)
            logs = market.log_drift * (earlier + 1) * step + market.volatility * math.sqrt(step) * levels
            values = (values[2:] + values[:-2]) / 2 + np.exp(logs)[:, None] * np.gradient(values[1:-1], axis=1)
    return float(values[0, 0])
