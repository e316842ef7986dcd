"""A basket's Greeks by asset and for correlation.

Every moved price uses the same paths, and the moves are a good part of the deviation to the next date. So a trigger is
crossed by many paths and not by a few, and a Greek stays steady as the spot passes it.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pricing.models.basket.correlation import ROUNDING
from pricing.models.basket.model import Basket

if TYPE_CHECKING:
    from pricing.risk.greeks import Pricer

# In deviations to the next date, in parts of the volatility, and in correlation.
SPOT_STEP, VOLATILITY_STEP, CORRELATION_STEP = 0.35, 0.08, 0.05
LEAST_MOVE = 1e-3


def by_asset(pricer: "Pricer") -> dict[str, dict[str, float]]:
    task, market, found = pricer.task, pricer.task.market, {}
    assert isinstance(market, Basket)
    for name, asset in market.assets.items():

        def gain(name: str = name, **move: float) -> float:
            return pricer.gain(replace(task, market=market.with_one_shifted(name, **move)))

        deviation = asset.volatility * math.sqrt(task.claim.horizon()[1])
        step, by = asset.spot * min(max(SPOT_STEP * deviation, LEAST_MOVE), 0.3), VOLATILITY_STEP * asset.volatility
        down, up = gain(spot=-step), gain(spot=step)
        vega = (
            (gain(volatility=by) - gain(volatility=-by)) / (2 * by)
            if by > 1e-6
            else gain(volatility=LEAST_MOVE) / LEAST_MOVE
        )
        found[name] = {"delta": (up - down) / (2 * step), "gamma": (up + down) / step**2, "vega": vega}
    return {name: {greek: float(value) + 0.0 for greek, value in each.items()} for name, each in found.items()}


def to_correlation(pricer: "Pricer") -> float | None:
    """The derivative in correlation, by whichever moves leave a correlation matrix.

    None if neither move does, or if there is one asset.
    """
    task, market = pricer.task, pricer.task.market
    assert isinstance(market, Basket)
    for step in (CORRELATION_STEP, CORRELATION_STEP / 5) if len(market.assets) > 1 else ():
        moved = {by: market.shifted(correlation=by) for by in (-step, step)}
        gains = {
            by: pricer.gain(replace(task, market=each))
            for by, each in moved.items()
            if np.linalg.eigvalsh(each.correlations)[0] > -ROUNDING
        }
        if gains:
            return float(np.mean([gain / by for by, gain in gains.items()]))
    return None
