"""A trinomial for curves and cash dividends. Its levels are fixed, and each node branches about its own forward."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pricing.models.steps import ABSORBING_FLOOR, Steps
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.lattice import ALL_THAT_COUNTS, Branching, Lattice

if TYPE_CHECKING:
    from pricing.models.stock import Stock

_LAGRANGE = np.linalg.inv(np.vander(np.arange(-3.0, 4), increasing=True))


@dataclass(frozen=True, eq=False)
class Mesh(Lattice):
    """A trinomial on fixed levels.

    After today, step i has the log spots anchor + k × spacing, for k from lows[i] to highs[i].

    A dividend is taken at the start of the step that ends on its date. A step too short to match
    both moments takes the least variance that it can, unless the mesh `interpolates`, with negative
    weights. A `tuned` one stands for continuous time. The inherited origins and probabilities are nominal.
    """

    anchor: float
    lows: Ints
    highs: Ints
    moments: Steps
    cash_dividends: Floats
    tuned: bool
    interpolates: bool
    _alike: dict[tuple[float, float, float], tuple[Ints, Floats]] = field(default_factory=dict)
    _walks: list[tuple[Ints, Floats, Floats]] = field(default_factory=list)

    regular = False

    @property
    def widths(self) -> Ints:
        return self.highs - self.lows + 1

    def layout(self, deviations: float = ALL_THAT_COUNTS) -> "Mesh":
        return self

    def log_spots(self, step: int) -> Floats:
        if not step:
            return self.origins[:1]
        return self.anchor + self.spacing * np.arange(self.lows[step], self.highs[step] + 1)

    def spots(self, step: int) -> Floats:
        return np.exp(self.log_spots(step))

    def branching(self, step: int) -> Branching:
        count, drop = int(self.highs[step] - self.lows[step] + 1), self.cash_dividends[step + 1]
        if drop:
            forwards = np.maximum(
                np.exp(self.log_spots(step) + self.moments.carries[step]) - drop, ABSORBING_FLOOR * self.spot
            )
            middles, probabilities = self._branches(np.log(forwards), step)
        else:
            # Without a dividend all nodes branch alike, and so do most steps.
            start = self.anchor if step else float(self.origins[0])
            key = (
                start,
                round(float(self.moments.carries[step]), 15),
                round(self.moments.variances[step] / self.spacing**2, 11),
            )
            if key not in self._alike:
                self._alike[key] = self._branches(np.array([start + key[1]]), step)
            middles, probabilities = self._alike[key]
            middles = middles + np.arange(self.lows[step], self.highs[step] + 1)
            probabilities = probabilities.repeat(count, 0)
        reach = probabilities.shape[1] // 2
        reached = middles[:, None] + np.arange(-reach - self.lows[step + 1], reach + 1 - self.lows[step + 1])
        children = np.minimum(np.maximum(reached, 0), self.highs[step + 1] - self.lows[step + 1])
        return Branching(children, probabilities, np.full(count, self.discounts[step]), self.spots(step + 1))

    def _branches(self, forwards: Floats, step: int) -> tuple[Ints, Floats]:
        """The level of each log forward's middle branch, and the branches' probabilities."""
        move, variance = self.spacing, self.moments.variances[step]
        targets = (forwards - variance / 2 - self.anchor) / move
        middles = np.rint(targets).astype(np.int64)
        if self.cash_dividends[step + 1] and self.interpolates:
            # The drop has an instant to itself. Three points would leave an error that swings from level to level.
            return middles, (targets - middles)[:, None] ** np.arange(7) @ _LAGRANGE
        outer = variance / move**2 + (targets - middles) ** 2
        growths = np.expm1(forwards - self.anchor - move * middles)
        if not self.interpolates:
            outer = np.minimum(np.maximum(outer, growths / np.expm1(np.where(growths > 0, move, -move))), 1)
        skew = (growths - outer * 2 * math.sinh(move / 2) ** 2) / math.sinh(move)
        return middles, np.column_stack([(outer - skew) / 2, 1 - outer, (outer + skew) / 2])

    def walk(self, uniforms: Floats) -> Floats:
        for step in range(len(self._walks), self.steps):
            children, probabilities, *_ = self.branching(step)
            self._walks.append((children, np.cumsum(probabilities, axis=1), self.log_spots(step + 1)))
        logs, nodes = np.full((len(uniforms), self.steps + 1), self.origins[0]), np.zeros(len(uniforms), np.int64)
        for step, (children, edges, reached) in enumerate(self._walks[: self.steps]):
            drawn = uniforms[:, step]
            nodes = children[nodes, (drawn >= edges[nodes, 0]).astype(np.int64) + (drawn >= edges[nodes, 1])]
            logs[:, step + 1] = reached[nodes]
        return logs


def mesh_on(
    market: "Stock",
    times: Floats,
    *,
    stretch: float = math.sqrt(3),
    deviations: float = ALL_THAT_COUNTS,
    anchor: tuple[float, float] | None = None,
    tuned: bool = False,
    interpolates: bool = False,
) -> Mesh:
    """The mesh on given times.

    `anchor` is a spot, and how many spacings from it a level lies. By default one lies on today's spot.
    """
    moments, cash_dividends, root = market.steps(times), market.cash_dividends(times), math.log(market.spot)
    move = stretch * math.sqrt(moments.variances.max())
    level = math.log(anchor[0]) + anchor[1] * move if anchor else root
    _, _, least, most = market.log_range(times, deviations)
    lows, highs, low, high = [0], [0], root, root
    for carry, variance, drop, floor, ceiling in zip(
        moments.carries, moments.variances, cash_dividends[1:], least[1:], most[1:], strict=True
    ):
        ends = [
            math.log(max(math.exp(end + carry) - drop, ABSORBING_FLOOR * market.spot)) if drop else end + carry
            for end in (low, high)
        ]
        lowest, highest = (round((end - variance / 2 - level) / move) for end in ends)
        reach = 3 if drop and interpolates else 1
        lows.append(min(max(lowest - reach, math.floor((root + floor - level) / move) - 2), highest))
        highs.append(max(min(highest + reach, math.ceil((root + ceiling - level) / move) + 2), lows[-1]))
        low, high = level + move * lows[-1], level + move * highs[-1]
    return Mesh(
        name="trinomial",
        times=times,
        origins=root - move * np.arange(times.size),
        spacing=move,
        probabilities=np.tile([1 / 6, 2 / 3, 1 / 6], (times.size - 1, 1)),
        discounts=np.exp(-moments.rates),
        anchor=level,
        lows=np.array(lows),
        highs=np.array(highs),
        moments=moments,
        cash_dividends=cash_dividends,
        tuned=tuned,
        interpolates=interpolates,
    )
