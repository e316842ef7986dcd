"""Dai's lattice, on which every spot is a whole number of one small unit, and so is every sum of spots.

The middle branch stays level. Levels start out near a geometric ladder, and each is nudged outwards
until its inner neighbour's probabilities, solved from the mean and the variance, are valid.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pricing.errors import fault
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.lattice import ALL_THAT_COUNTS, Branching, Lattice

if TYPE_CHECKING:
    from pricing.models.stock import Stock

# Little more than 1, because the number of sums grows exponentially with the lattice's width.
STRETCH = 1.1
MOST_STEPS, MOST_UNITS = 500, 10**7


@dataclass(frozen=True, eq=False)
class IntegerLattice(Lattice):
    """A trinomial whose spots are whole numbers of a `unit`.

    Node j of step i is units[steps - i + j] × unit. The inherited spacing and probabilities are nominal.
    """

    unit: float
    units: Ints
    level_probabilities: Floats

    regular = False

    def levels(self, step: int) -> slice:
        return slice(self.steps - step, self.steps + step + 1)

    def layout(self, deviations: float = ALL_THAT_COUNTS) -> "IntegerLattice":
        return self

    @property
    def widths(self) -> Ints:
        return 2 * np.arange(self.steps + 1) + 1

    def spots(self, step: int) -> Floats:
        return self.units[self.levels(step)].astype(float) * self.unit

    def branching(self, step: int) -> Branching:
        nodes = np.arange(2 * step + 1)
        discounts = np.full(nodes.size, self.discounts[step])
        probabilities = self.level_probabilities[self.levels(step)]
        return Branching(nodes[:, None] + np.arange(3), probabilities, discounts, self.spots(step + 1))

    def walk(self, uniforms: Floats) -> Floats:
        edges = np.cumsum(self.level_probabilities, axis=1)
        levels = np.full((uniforms.shape[0], self.steps + 1), self.steps)
        for step in range(self.steps):
            at = levels[:, step]
            levels[:, step + 1] = at - 1 + (uniforms[:, step, None] >= edges[at, :2]).sum(axis=1)
        return np.log(self.unit * self.units)[levels]


def integer_lattice(market: "Stock", times: Floats) -> IntegerLattice:
    steps, interval = times.size - 1, times[1]
    if steps > MOST_STEPS:
        raise fault("method.steps", f"{steps:,} steps are far too many for the integer lattice. Use about 30 to 60.")
    drift = math.expm1(market.carry * interval)
    square = (1 + drift) ** 2 * math.expm1(market.volatility**2 * interval) + drift**2
    move, root = STRETCH * math.sqrt(square), steps + 2
    # The coarsest unit that works keeps the sums fewest, but a move of under four units is too ragged.
    root = max(root, math.ceil(4 / move))
    while root <= MOST_UNITS:
        if units := _levels(root, steps, move, drift, square):
            inner = [
                _probabilities(units[at - 1], units[at], units[at + 1], drift, square) for at in range(1, 2 * steps)
            ]
            probabilities = np.array([inner[0], *inner, inner[-1]])
            return IntegerLattice(
                "integer",
                times,
                math.log(market.spot) - move * np.arange(steps + 1),
                move,
                np.repeat(probabilities[steps : steps + 1], steps, axis=0),
                np.full(steps, math.exp(-market.rate * interval)),
                market.spot / root,
                np.array(units),
                probabilities,
            )
        root = math.ceil(1.15 * root)
    more = market.volatility**2 < 4 * market.carry**2 * interval
    raise fault(
        "method.steps",
        f"With {steps} steps no integer lattice keeps its probabilities inside [0, 1]. "
        f"Use {'more' if more else 'fewer'} steps, or the jarrow_rudd lattice.",
    )


def _probabilities(below: int, level: int, above: int, drift: float, square: float) -> tuple[float, float, float]:
    """The three probabilities that give the spot's relative change the mean `drift` and the mean square `square`."""
    fall, rise = 1 - below / level, above / level - 1
    up = (square + drift * fall) / (rise * (rise + fall))
    down = (square - drift * rise) / (fall * (rise + fall))
    return down, 1 - up - down, up


def _levels(root: int, steps: int, move: float, drift: float, square: float) -> list[int] | None:
    """The levels in units, from the lowest to the highest, or None if this unit is too coarse."""
    units = [min(round(root * math.exp(-move)), root - 1), root]
    for direction, count in ((1, steps), (-1, steps - 1)):
        for _ in range(count):
            inner, level = units[-2:]
            outer = level + direction * max(round(level * abs(math.expm1(direction * move))), 1)
            for _ in range(1000):
                if min(inner, outer) < 1 or outer > 2**48:
                    return None
                below, above = sorted((inner, outer))
                down, middle, up = _probabilities(below, level, above, drift, square)
                if middle >= 0:
                    break
                outer += direction * max(abs(outer - level) // 100, 1)
            if min(down, middle, up) < 0:
                return None
            units.append(outer)
        units.reverse()
    return units
