"""The prices and implied volatilities that a local volatility gives, with all its moves."""

import math

import numpy as np

from pricing.models.smile.dupire import STEPS, Dupire
from pricing.models.smile.local import LocalStock
from pricing.monitor import SILENT, Monitor
from pricing.numerics.compiled import Floats


def calls_at(model: LocalStock, grid: Dupire, times: Floats, monitor: Monitor = SILENT) -> list[Floats]:
    """The calls' prices on the grid's strikes, at each of some times within the model's life."""

    def variances(steps: Floats) -> Floats:
        # Between two expiries a fitted volatility does not change, unless the term slope moves it.
        together = 1 if not model.fit else 4 if model.term else STEPS
        middles = (steps[:-1:together] + steps[together::together]) / 2
        rows = [model.volatilities(np.array([each]), grid.logs + math.log(grid.unit(each)))[0] for each in middles]
        return np.repeat(rows, together, axis=0) ** 2

    stops = model.fit.expiries - model.elapsed if model.fit else model.stops
    calls, found, start = grid.today, [], 0.0
    for end in np.union1d(times, stops[(stops > 0) & (stops < times[-1])]):
        monitor.progress(end / times[-1])
        spans = grid.spans(start, end)
        calls, _ = grid.advance(calls, spans, [variances(steps) for steps, _ in spans], np.empty((calls.size, 0)))
        found += [calls] * (end in times)
        start = end
    return found


def at_the_forward(model: LocalStock, time: float) -> float:
    """The implied volatility at the forward, which is 0 if the option is worth too little to tell."""
    deviation = max(model.volatility * math.sqrt(time), 1e-6)
    grid = Dupire(model.carry, deviation, 1.5 * deviation)
    calls, forward = calls_at(model, grid, np.array([time / 4, time]))[-1], grid.unit(time) * grid.forward(time)
    return float(np.nan_to_num(grid.volatilities(calls, time, np.array([forward]))[0])) * (deviation > 1e-6)
