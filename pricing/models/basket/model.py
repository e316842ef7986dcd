"""A basket over one contract's life. Each asset is a model of its own, and only their noises are tied."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from itertools import tee
from operator import itemgetter
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from pricing.models.basket.correlation import mixing
from pricing.models.model import Model, Since, Walk
from pricing.numerics.compiled import Floats, Matrix, kernel

if TYPE_CHECKING:
    from pricing.programs.owed import Owed

BASKET = "several stocks"
# The basket's own spot is an index of all its assets, so that its delta is for a move of 1% in each.
INDEX = 100.0


@kernel
def _stepped(factors: Matrix, weights: Matrix, noises: Matrix, shifts: Floats) -> Matrix:
    """Each asset's factor, plus its shift and its own mix of the noises."""
    moved = np.empty(noises.shape)
    for asset in range(weights.shape[0]):
        into, before, shift, weight, noise = moved[asset], factors[asset], shifts[asset], weights[asset, 0], noises[0]
        for lane in range(into.size):
            into[lane] = before[lane] + (shift + weight * noise[lane])
        for driver in range(1, weights.shape[1]):
            weight, noise = weights[asset, driver], noises[driver]
            for lane in range(into.size):
                into[lane] += weight * noise[lane]
    return moved


def _mixed(weights: Matrix, noises: Matrix) -> Matrix:
    return _stepped(np.zeros(noises.shape), weights, noises, np.zeros(len(weights)))


def _as_matrix(array: Floats) -> Matrix:
    return np.ascontiguousarray(array, float)


# Each asset's shift and deviation at each step, and the steps' discounts.
_Moves = tuple[Matrix, Matrix, Floats]


@lru_cache(2)
def _moves(basket: "Basket", grid: bytes) -> _Moves | None:
    """The moves of lognormal assets, unless one pays a dividend. Each batch, and each leg of a fit, asks again."""
    times, assets = np.frombuffer(grid), basket.assets.values()
    if any(each.jumps(times).any() for each in assets):
        return None
    moves = [each.transitions(times) for each in assets]
    return np.array([each.shifts for each in moves]), np.sqrt([each.variances for each in moves]), moves[0].discounts


@dataclass(frozen=True, eq=False)
class Basket(Model):
    """Several correlated assets. `quoted` are the spots as they were given, before any move of them all."""

    assets: Mapping[str, Model]
    correlations: Matrix
    quoted: Mapping[str, float]
    fixings: Mapping[str, tuple[tuple[date, float], ...]] = field(default_factory=dict)

    underlying, underlying_input, subject = "", "spot", "a basket"
    moves: ClassVar = {}

    @property
    def observables(self) -> Mapping[str, int]:  # type: ignore[override]
        return dict.fromkeys(self.assets, 0)

    @property
    def exact_steps(self) -> bool:  # type: ignore[override]
        return all(each.exact_steps for each in self.assets.values())

    @property
    def features(self) -> set[str]:
        return {BASKET}

    @property
    def histories(self) -> Mapping[str, tuple[tuple[date, float], ...]]:
        return self.fixings

    @property
    def sight(self) -> object:
        return [each.spot for each in self.assets.values()]

    @property
    def spot(self) -> float:
        return INDEX

    @property
    def volatility(self) -> float:
        return float(np.mean([each.volatility for each in self.assets.values()]))

    @property
    def factor(self) -> float:
        raise NotImplementedError("A basket has a factor for each asset.")

    def factor_range(self, times: Floats, deviations: float) -> tuple[float, float]:
        raise NotImplementedError("A basket has a factor for each asset.")

    def start(self, lanes: int = 1) -> Floats:
        return np.array([each.start(lanes) for each in self.assets.values()])

    @property
    def drivers(self) -> tuple[int, ...]:
        return (len(self.assets),)

    @cached_property
    def _mixing(self) -> Matrix:
        return mixing(self.correlations)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.assets)}

    def observe(self, name: str, arguments: tuple[float, ...], time: float, factors: Floats) -> Floats:
        if name == "bond":
            return next(iter(self.assets.values())).observe(name, arguments, time, factors[0])
        return self.assets[name].spots(factors[self._rows[name]], time)

    def spots(self, factors: Floats, time: float = 0.0) -> Floats:
        """The index of all the assets."""
        return INDEX * np.mean(
            [self.observe(name, (), time, factors) / each.spot for name, each in self.assets.items()], axis=0
        )

    def clock(self, times: Floats) -> Floats:
        return np.mean([each.clock(times) for each in self.assets.values()], axis=0)

    def deviations(self, start: float, end: float, factors: Floats) -> Floats:
        found = np.empty(factors.shape)
        for row, each in enumerate(self.assets.values()):
            own = each.deviations(start, end, factors[row])
            found[row] = np.sqrt(each.clock(np.array([start, end]))) if own is None else own
        return found

    def extremes(self, generator: np.random.Generator, lanes: int) -> Floats:
        """Noises for the bridges' extremes: exact for each asset, and tied as the assets are.

        The tie is right in the limit of small steps.
        """
        from scipy.special import log_ndtr

        noises = _mixed(self._mixing, generator.standard_normal((len(self.assets), 2 * lanes)))
        return -log_ndtr(noises).reshape(-1, 2, lanes).swapaxes(0, 1)

    def walk(self, times: Floats, noises: Iterable[Floats], lanes: int, since: Since | None = None) -> Walk:
        if moves := self.exact_steps and _moves(self, times.tobytes()):
            return self._walk_at_once(moves, noises, since or Since(0, self.start(lanes)))
        return self._walk_each(times, noises, lanes, since)

    def _walk_at_once(self, moves: _Moves, noises: Iterable[Floats], since: Since) -> Walk:
        """Paths of lognormal assets with no dividends to pay, which take each step together in one pass."""
        (first, factors), discount, (shifts, deviations, discounts) = since, 1.0, moves
        yield factors, factors, discount
        for step, noise in zip(range(first, discounts.size), noises, strict=True):
            weights, discount = self._mixing * deviations[:, step, None], discount * discounts[step]
            factors = _stepped(_as_matrix(factors), weights, _as_matrix(noise), shifts[:, step].copy())
            yield factors, factors, discount

    def _walk_each(self, times: Floats, noises: Iterable[Floats], lanes: int, since: Since | None) -> Walk:
        streams = tee((_mixed(self._mixing, _as_matrix(each)) for each in noises), len(self.assets))
        walks = [
            each.walk(times, map(itemgetter(row), stream), lanes, since and since._replace(factors=since.factors[row]))
            for row, (each, stream) in enumerate(zip(self.assets.values(), streams, strict=True))
        ]
        for steps in zip(*walks, strict=True):
            factors = np.array([after for after, _, _ in steps])
            jumps = any(after is not before for after, before, _ in steps)
            yield factors, np.array([before for _, before, _ in steps]) if jumps else factors, steps[0][2]

    def shifted(self, **moves: float) -> Self:
        """The basket with every asset moved alike.

        `spot` is in percent of each. `correlation` moves that of every pair.
        """
        apart = moves.pop("correlation", 0.0) * (1 - np.eye(len(self.assets)))
        assets = {
            name: each.shifted(**{move: by * each.spot / INDEX if move == "spot" else by for move, by in moves.items()})
            for name, each in self.assets.items()
        }
        return replace(self, assets=assets if moves else self.assets, correlations=self.correlations + apart)

    def with_one_shifted(self, name: str, **moves: float) -> Self:
        return replace(self, assets={**self.assets, name: self.assets[name].shifted(**moves)})

    def rolled(self, years: float) -> Self:
        return replace(self, assets={name: each.rolled(years) for name, each in self.assets.items()})

    def scale(self, notional: float) -> float:
        return notional

    @property
    def stops(self) -> Floats:
        return np.concatenate([each.stops for each in self.assets.values()])

    def check_range(self, maturity: float) -> None:
        for each in self.assets.values():
            each.check_range(maturity)

    def remarks(self, owed: "Owed") -> tuple[str, ...]:
        read = {name for event in owed.as_program(self).events for each in event.formulas for name in each.names}
        return tuple(
            f"The asset {name} is unused, because no formula to come reads it."
            for name in self.assets
            if name not in read
        )
