"""A trinomial for local volatility. Each node has probabilities of its own, which match its forward and its variance.

Levels are evenly spaced in the model's factor. A step with too much variance for the next levels goes further.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pricing.errors import fault
from pricing.models.steps import ABSORBING_FLOOR
from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix, kernel
from pricing.numerics.interpolation import cubic_stencil
from pricing.numerics.lattice import ALL_THAT_COUNTS, Branching, Lattice, Layout
from pricing.numerics.timegrid import even_steps, shares, subdivide

if TYPE_CHECKING:
    from pricing.models.smile.local import LocalStock

MOST_STEPS, DEVIATIONS = 5000, 6.5


@dataclass(frozen=True, eq=False)
class LocalLattice(Lattice):
    """A trinomial for local volatility.

    Step i keeps the levels from lows[i] to highs[i]. A `tuned` one stands for continuous time.

    The inherited origins and probabilities are nominal.
    """

    levels: Floats
    level_spots: Floats
    lows: Ints
    highs: Ints
    branchings: list[Branching]
    tuned: bool

    regular, fat_tailed = False, True

    @property
    def anchor(self) -> float:
        return float(self.levels[0])

    @property
    def widths(self) -> Ints:
        return self.highs - self.lows + 1

    def layout(self, deviations: float = ALL_THAT_COUNTS) -> "LocalLattice":
        return self

    def spots(self, step: int) -> Floats:
        return self.level_spots[self.lows[step] : self.highs[step] + 1]

    def factors(self, step: int, layout: Layout) -> Floats:
        return self.levels[self.lows[step] : self.highs[step] + 1]

    def branching(self, step: int) -> Branching:
        return self.branchings[step]


def local_lattice(market: "LocalStock", dates: Floats, steps: int, stretch: float) -> LocalLattice:
    if steps > MOST_STEPS:
        raise fault("method.steps", f"A lattice with local volatility has at most {MOST_STEPS:,} steps. Use auto.")
    equal = even_steps(dates, steps, min(2 * steps, MOST_STEPS))
    times = np.linspace(0, dates[-1], equal + 1) if equal else subdivide(dates, shares(dates, steps))
    return local_lattice_on(market, times, stretch)


def local_lattice_on(
    market: "LocalStock",
    times: Floats,
    stretch: float = 0.0,
    tail: float = 1e-12,
    *,
    tuned: bool = False,
    interpolates: bool = False,
) -> LocalLattice:
    """The lattice on given times.

    Each step leaves out a `tail` of probability at either end. With no `stretch`, the clock sets the spacing.

    One that `interpolates` is for an extrapolated price. It averages the variance over cells, and reads values between
    levels after a dividend, with negative weights.
    """
    lengths, moments, cash = np.diff(times), market.carry.steps(times), market.jumps(times)
    spacing = stretch * market.volatility * math.sqrt(lengths.max()) or math.sqrt(3 * market.clock(times).max())
    first, last = (round((end - market.factor) / spacing) for end in market.factor_range(times, DEVIATIONS))
    levels = market.factor + spacing * np.arange(first - 2, last + 3)
    spots, discounts = market.spots(levels), np.exp(-moments.rates)
    spots[2 - first] = market.spot
    rates = market.variances_on(levels, averaged=interpolates)
    spans, offsets = rates.locate(times[:-1] + lengths / 2)
    ends, branchings, mass, growths = [(2 - first, 2 - first)], [], np.ones(1), np.exp(moments.carries)
    for step in range(times.size - 1):
        variances = np.expm1(np.maximum((1, offsets[step]) @ rates.lines[spans[step]], 0) * lengths[step])
        start, floor = (spots, variances, ends[-1][0], mass, growths[step]), ABSORBING_FLOOR * market.spot
        children, chances, low, mass = _step(*start, cash[step + 1], floor, tail)
        if interpolates and cash[step + 1] and mass.size >= 4:
            children, chances, lowest, _ = _step(*start, 0.0, floor, tail)
            reached = spots[low : low + mass.size]
            nodes, weights = cubic_stencil(
                reached, (spots[lowest + children.ravel()] - cash[step + 1]).clip(*reached[[0, -1]])
            )
            children, chances = nodes.reshape(-1, 12), (chances.reshape(-1, 1) * weights).reshape(-1, 12)
        ends.append((low, low + mass.size - 1))
        branchings.append(
            Branching(children, chances, np.full(len(chances), discounts[step]), spots[low : low + mass.size])
        )
    origins = math.log(market.spot) - spacing * np.arange(times.size)
    nominal, (lows, highs) = np.tile([1 / 6, 2 / 3, 1 / 6], (lengths.size, 1)), np.array(ends).T.copy()
    return LocalLattice(
        "trinomial", times, origins, spacing, nominal, discounts, levels, spots, lows, highs, branchings, tuned
    )


@kernel
def _step(
    spots: Floats, variances: Floats, first: int, mass: Floats, growth: float, cash: float, floor: float, tail: float
) -> tuple[IntMatrix, Matrix, int, Floats]:
    """One step from the nodes with `mass`, which begin at level `first`.

    It returns their children and chances, and the next step's first level and mass.

    The mean is always met. So is the variance, unless it is less than the nearest levels allow, or at an edge.
    """
    last, middle = spots.size - 1, 1
    children, chances, reached = np.empty((mass.size, 3), np.int64), np.empty((mass.size, 3)), np.zeros(spots.size)
    for node in range(mass.size):
        forward = spots[first + node] * growth
        mean, variance = min(max(forward - cash, floor, spots[0]), spots[last]), forward**2 * variances[first + node]
        while middle < last - 1 and spots[middle] + spots[middle + 1] < 2 * mean:
            middle += 1
        below, above, reach = middle - 1, middle + 1, 1.1 * math.sqrt(variance)
        while below > 0 and spots[below] > mean - reach:
            below -= 1
        while above < last and spots[above] < mean + reach:
            above += 1
        down, up, shift = spots[middle] - spots[below], spots[above] - spots[middle], mean - spots[middle]
        squares = min(max(variance + shift**2, shift * up, -shift * down), up * down + shift * (up - down))
        rise = max((squares + shift * down) / (up * (up + down)), 0.0)
        fall = max((squares - shift * up) / (down * (up + down)), 0.0)
        for branch, (child, chance) in enumerate(((below, fall), (middle, max(1 - rise - fall, 0.0)), (above, rise))):
            children[node, branch], chances[node, branch] = child, chance
            reached[child] += mass[node] * chance
    low, high, left_out, mean = 0, last, 0.0, spots[first + mass.size // 2]
    while left_out + reached[low] < tail:
        left_out, low = left_out + reached[low], low + 1
    left_out = 0.0
    # A high node counts for more, since the stock is worth more there.
    while left_out + reached[high] * max(spots[high] / mean, 1.0) < tail:
        left_out, high = left_out + reached[high] * max(spots[high] / mean, 1.0), high - 1
    for node in range(mass.size):
        for branch in range(3):
            children[node, branch] = min(max(children[node, branch], low), high) - low
    return children, chances, low, reached[low : high + 1].copy()
