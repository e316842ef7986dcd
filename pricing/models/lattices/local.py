"""A trinomial for local volatility. Each node has probabilities of its own, which match its forward and its variance.

Levels are evenly spaced in the model's factor. Where a step's variance is too much for the next levels, it goes further.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pricing.errors import fault
from pricing.models.steps import ABSORBING_FLOOR
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.lattice import ALL_THAT_COUNTS, Branching, Lattice, Layout
from pricing.numerics.timegrid import even_steps, pieces, subdivide

if TYPE_CHECKING:
    from pricing.models.smile.local import LocalStock

MOST_STEPS, DEVIATIONS = 5000, 6.0


@dataclass(frozen=True, eq=False)
class LocalLattice(Lattice):
    """Step i keeps the levels from lows[i] on. The inherited origins and probabilities are nominal."""

    levels: Floats
    level_spots: Floats
    lows: Ints
    widths: Ints
    branchings: list[Branching]

    regular = False

    def layout(self, deviations: float = ALL_THAT_COUNTS) -> "LocalLattice":
        return self

    def spots(self, step: int) -> Floats:
        return self.level_spots[self.lows[step] : self.lows[step] + self.widths[step]]

    def factors(self, step: int, layout: Layout) -> Floats:
        return self.levels[self.lows[step] : self.lows[step] + self.widths[step]]

    def branching(self, step: int) -> Branching:
        return self.branchings[step]


def local_lattice(market: "LocalStock", dates: Floats, steps: int, stretch: float) -> LocalLattice:
    if steps > MOST_STEPS:
        raise fault("method.steps", f"A lattice with local volatility has at most {MOST_STEPS:,} steps. Use auto.")
    equal = even_steps(dates, steps, min(2 * steps, MOST_STEPS))
    times = np.linspace(0, dates[-1], equal + 1) if equal else subdivide(dates, pieces(dates, dates[-1] / steps))
    lengths, moments, cash = np.diff(times), market.carry.steps(times), market.jumps(times)
    spacing = stretch * market.volatility * math.sqrt(lengths.max())
    first, last = (round((end - market.factor) / spacing) for end in market.factor_range(times, DEVIATIONS))
    levels = market.factor + spacing * np.arange(first - 2, last + 3)
    spots, discounts = market.spots(levels), np.exp(-moments.rates)
    spots[2 - first] = market.spot
    variances = np.expm1(market.volatilities(times[:-1] + lengths / 2, np.log(spots)) ** 2 * lengths[:, None])
    lows, widths, branchings = [2 - first], [1], []
    for step in range(times.size - 1):
        nodes = slice(lows[-1], lows[-1] + widths[-1])
        forwards = spots[nodes] * math.exp(moments.carries[step])
        means = np.maximum(forwards - cash[step + 1], ABSORBING_FLOOR * market.spot).clip(spots[0], spots[-1])
        children, chances = _branches(spots, means, forwards**2 * variances[step, nodes])
        lows.append(int(children.min()))
        widths.append(int(children.max()) + 1 - lows[-1])
        reached = spots[lows[-1] : lows[-1] + widths[-1]]
        branchings.append(Branching(children - lows[-1], chances, np.full(means.size, discounts[step]), reached))
    origins, nominal = (
        math.log(market.spot) - spacing * np.arange(times.size),
        np.tile([1 / 6, 2 / 3, 1 / 6], (lengths.size, 1)),
    )
    return LocalLattice(
        "trinomial",
        times,
        origins,
        spacing,
        nominal,
        discounts,
        levels,
        spots,
        np.array(lows),
        np.array(widths),
        branchings,
    )


def _branches(spots: Floats, means: Floats, variances: Floats) -> tuple[np.ndarray, Floats]:
    """The mean is always met. So is the variance, unless it is less than the nearest levels allow, or at an edge."""
    last, deviations = spots.size - 1, 1.1 * np.sqrt(variances)
    middle = np.searchsorted((spots[1:] + spots[:-1]) / 2, means).clip(1, last - 1)
    below = np.minimum(np.searchsorted(spots, means - deviations) - 1, middle - 1).clip(0)
    above = np.maximum(np.searchsorted(spots, means + deviations), middle + 1).clip(max=last)
    down, up, shift = spots[middle] - spots[below], spots[above] - spots[middle], means - spots[middle]
    squares = np.maximum(variances + shift**2, np.maximum(shift * up, -shift * down))
    squares = np.minimum(squares, up * down + shift * (up - down))
    rise, fall = (squares + shift * down) / (up * (up + down)), (squares - shift * up) / (down * (up + down))
    return np.column_stack([below, middle, above]), np.column_stack([fall, 1 - rise - fall, rise]).clip(0, 1)
