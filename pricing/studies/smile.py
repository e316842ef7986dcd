"""What a market's smile looks like: its quotes and their misses, its two surfaces, its densities and its forwards."""

import math
from typing import NamedTuple

import numpy as np

from pricing.models.smile.dupire import Dupire
from pricing.models.smile.fitting import HALF_SPREAD, OUTLIER, kept
from pricing.models.smile.implied import calls_at
from pricing.models.smile.local import LocalStock
from pricing.models.smile.market import LocalVolatility
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.studies.images import Image, Span, centres

# A formula has no expiries, so it is shown at these, as far as the contract lasts and for two years at least.
USUAL_EXPIRIES, LEAST_YEARS = (1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0), 2.0
CURVE_POINTS, PICTURE = 161, (150, 110)
# A curve covers all but this much of the probability on each side, and a surface all but this much.
CURVE_TAIL, SURFACE_TAIL = 2e-3, 2e-5


class Quotes(NamedTuple):
    """A surface's quotes, beside the model's volatilities.

    `spreads` are halves, and 0 where none is given. `model` is the market's own implied volatility, with its moves.

    One that is `unreached` is used, and the fit without those moves still lies outside its bid and ask.
    """

    times: Floats
    strikes: Floats
    volatilities: Floats
    spreads: Floats
    model: Floats
    used: np.ndarray
    unreached: np.ndarray

    @property
    def misses(self) -> Floats:
        return self.model - self.volatilities

    @property
    def typical_miss(self) -> float:
        """The root mean square miss of the quotes that are used."""
        misses = self.misses[self.used & np.isfinite(self.model)]
        return math.sqrt(np.mean(misses**2)) if misses.size else math.nan

    def at(self, time: float) -> "Quotes":
        return Quotes(*(each[self.times == time] for each in self))


class Expiry(NamedTuple):
    """Implied `volatilities` at `strikes`, and the `density` of the spot at `spots`."""

    time: float
    forward: float
    at_the_money: float
    strikes: Floats
    volatilities: Floats
    spots: Floats
    density: Floats


class Smile(NamedTuple):
    """All that is drawn of a smile.

    The surfaces run across by strike, and up by the logarithm of the time. `forwards` has times and their levels.
    """

    spot: float
    quotes: Quotes
    expiries: tuple[Expiry, ...]
    implied: Image
    local: Image
    forwards: tuple[Floats, Floats]
    moved: bool


def smile_of(market: LocalVolatility, life: float, monitor: Monitor) -> Smile:
    table = market.surface.table if market.surface else np.empty((4, 0))
    usual = np.array(USUAL_EXPIRIES)
    times = np.unique(table[0]) if market.surface else usual[: np.searchsorted(usual, max(life, LEAST_YEARS)) + 1]
    model = market.model(float(times[-1]))
    used = kept(market.surface, market.left_out) if market.surface else np.empty(0, bool)
    grid, unreached = _grid(model, times), np.zeros(used.size, bool)
    solved, implied = calls_at(model, grid, times, monitor), np.empty(used.size)
    for time, calls in zip(times, solved, strict=True):
        implied[table[0] == time] = grid.volatilities(calls, time, table[1, table[0] == time])
    if model.fit:
        unreached[used] = np.abs(model.fit.misses()) > np.where(table[3] > 0, table[3], OUTLIER * HALF_SPREAD)[used]
    quotes = Quotes(table[0], table[1], table[2], table[3], implied, used, unreached)
    expiries = tuple(
        _expiry(grid, time, calls, quotes.at(time).strikes) for time, calls in zip(times.tolist(), solved, strict=True)
    )
    # Both sides of each dividend, so that the forward drops there.
    paid = np.array([time for time, _ in market.dividends if 0 < time <= times[-1]])
    days = np.sort(np.concatenate([np.linspace(0, times[-1], 80), times, paid, paid - 1e-8]))
    forwards = np.array([grid.unit(day) * grid.forward(day) for day in days])
    surfaces = _surfaces(model, grid, expiries, solved, table[1])
    return Smile(
        market.spot, quotes, expiries, *surfaces, (days, forwards), any((market.level, market.skew, market.term))
    )


def _grid(model: LocalStock, times: Floats) -> Dupire:
    """Dupire's grid: the fit's own where that reaches far enough, so that the misses are those that it saw."""
    if model.fit and model.fit.expiries[-1] == times[-1]:
        return model.fit.grid
    today = max(float(model.volatilities(times, np.full(2, math.log(model.spot))).mean()), 0.01)
    return Dupire(model.carry, today * math.sqrt(times[0]), 1.5 * today * math.sqrt(times[-1]))


def _likely(grid: Dupire, time: float, calls: Floats, tail: float) -> Span:
    """The spots beyond which that much of the probability lies."""
    below = np.maximum.accumulate(1 + np.diff(calls) / np.diff(grid.strikes))
    low, high = np.interp([tail, 1 - tail], below, (grid.strikes[1:] + grid.strikes[:-1]) / 2) * grid.unit(time)
    return float(low), float(max(high, low * 1.001))


def _expiry(grid: Dupire, time: float, calls: Floats, quoted: Floats) -> Expiry:
    unit, likely = grid.unit(time), _likely(grid, time, calls, CURVE_TAIL)
    low, high = (quoted.min(), quoted.max()) if np.unique(quoted).size > 2 else likely
    room = 0.04 * (high - low)
    strikes = np.linspace(
        max(min(quoted.min(initial=low), low - room), low / 2), quoted.max(initial=high + room), CURVE_POINTS
    )
    forward, spots = unit * grid.forward(time), np.linspace(*likely, CURVE_POINTS)
    bends = 2 * np.diff(np.diff(calls) / np.diff(grid.strikes)) / (grid.strikes[2:] - grid.strikes[:-2])
    density = np.interp(spots / unit, grid.strikes[1:-1], np.maximum(bends, 0)) / unit
    volatilities = grid.volatilities(calls, time, np.append(strikes, forward))
    return Expiry(time, forward, float(volatilities[-1]), strikes, volatilities[:-1], spots, density)


def _surfaces(
    model: LocalStock, grid: Dupire, expiries: tuple[Expiry, ...], solved: list[Floats], quoted: Floats
) -> tuple[Image, Image]:
    """The implied and the local volatility as images, blank where the spot all but never is."""
    known, widest = np.log([each.time for each in expiries]), expiries[-1].spots
    across = max(widest[0], 0.4 * model.spot), min(widest[-1], 1.6 * model.spot)
    if np.unique(quoted).size > 2:
        across = max(quoted.min(), 0.4 * model.spot), min(quoted.max(), 1.6 * model.spot)
    across = across if across[0] < across[1] else (widest[0], widest[-1])
    up = (known[0], known[-1]) if known.size > 1 else (known[0] - 0.5, known[0])
    strikes, logs = centres(across, PICTURE[0]), centres(up, PICTURE[1])
    smiles, edges = np.full((known.size, strikes.size), np.nan), np.empty((2, known.size))
    for index, (expiry, calls) in enumerate(zip(expiries, solved, strict=True)):
        row = grid.volatilities(calls, expiry.time, strikes)
        edges[:, index] = _likely(grid, expiry.time, calls, SURFACE_TAIL)
        if (told := np.isfinite(row)).any():
            smiles[index] = np.interp(strikes, strikes[told], row[told])
    low, high = (np.interp(logs, known, each) for each in edges)
    blank = np.where((strikes[:, None] >= low) & (strikes[:, None] <= high), 1, np.nan)
    implied = np.array([np.interp(logs, known, each) for each in smiles.T])
    local = model.volatilities(np.exp(logs), np.log(strikes)).T
    return Image(implied * blank, across, up), Image(local * blank, across, up)
