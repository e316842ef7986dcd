"""A step back on an even grid, for a stock with local volatility: many small trinomial steps.

Each matches its node's forward and variance in the spot itself, so that put-call parity holds to rounding. Their number
grows with the square of the nodes', which leaves an error in the square of the spacing for extrapolation to take out.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pricing.engines.induction.backward import Steps
from pricing.engines.induction.limit import Induction
from pricing.engines.refinement import Level
from pricing.engines.task import ProgramTask
from pricing.models.smile.local import SPANS, LocalStock
from pricing.numerics.compiled import Floats, Ints, Matrix, kernel
from pricing.numerics.timegrid import pieces, subdivide

# In state updates: one node's small step.
STEP_WORK = 0.2
# The most probability that a step moves. The clock keeps it below this wherever paths go.
MOST_MOVED = 0.95


@kernel
def diffuse(
    values: Matrix,
    spots: Floats,
    variances: Matrix,
    first: float,
    last: float,
    growth: float,
    discount: float,
    count: int,
) -> Matrix:
    """Take `count` steps back, each with one `growth` and `discount`.

    A step's variance is variances[0] + x variances[1], and x goes evenly from `first` at the earliest to `last`. Beyond
    the grid, values go on along a line.
    """
    rows, nodes = values.shape
    ups, downs, found, row = np.zeros((2, nodes)), np.zeros((2, nodes)), values.copy(), np.empty(nodes)
    for at in range(1, nodes - 1):
        below, above = 1 - spots[at - 1] / spots[at], spots[at + 1] / spots[at] - 1
        for end, x in enumerate((first, last)):
            variance = max(variances[0, at] + x * variances[1, at], 0.0)
            squares = min((1 + growth) ** 2 * variance * (1 + variance / 2) + growth**2, MOST_MOVED * below * above)
            ups[end, at] = (squares + growth * below) / (above * (below + above))
            downs[end, at] = (squares - growth * above) / (below * (below + above))
    low, high = (
        min(max(growth, 0.0) / (spots[1] / spots[0] - 1), 1.0),
        min(max(-growth, 0.0) / (1 - spots[-2] / spots[-1]), 1.0),
    )
    up, rise, down, fall = ups[0, 1:], ups[1, 1:] - ups[0, 1:], downs[0, 1:], downs[1, 1:] - downs[0, 1:]
    for index in range(rows):
        later, earlier = found[index], row
        for step in range(count - 1, -1, -1):
            part, here, higher, into = step / max(count - 1, 1), later[1:], later[2:], earlier[1:]
            for at in range(nodes - 2):
                moved = (up[at] + part * rise[at]) * (higher[at] - here[at]) + (down[at] + part * fall[at]) * (
                    later[at] - here[at]
                )
                into[at] = discount * (here[at] + moved)
            earlier[0] = discount * (later[0] + low * (later[1] - later[0]))
            earlier[-1] = discount * (later[-1] + high * (later[-2] - later[-1]))
            later, earlier = earlier, later
        for at in range(nodes):
            # Denormal numbers are slow.
            found[index, at] = later[at] if abs(later[at]) > 1e-200 else 0.0
    return found


class DiffusionSteps:
    """Steps back through the intervals of `times`, each cut into spans. `parts` counts the spans' small steps."""

    def __init__(self, market: LocalStock, times: Floats, factors: Floats, parts: Callable[[Floats], Ints]) -> None:
        cuts = pieces(times, times[-1] / SPANS)
        self._firsts, times = np.append(0, np.cumsum(cuts)).tolist(), subdivide(times, cuts)
        moments = market.carry.steps(times)
        counts = parts(times)
        variances = market.variances_on(factors, averaged=True)
        self._spots, self._lines, lengths = market.spots(factors), variances.lines, np.diff(times) / counts
        spans, middles = variances.locate((times[1:] + times[:-1]) / 2)
        firsts, lasts = (middles + side * lengths * (counts - 1) / 2 for side in (-1, 1))
        growths, discounts = np.expm1(moments.carries / counts), np.exp(-moments.rates / counts)
        columns = spans, lengths, firsts, lasts, growths, discounts, counts
        self._steps = list(zip(*(each.tolist() for each in columns), strict=True))

    def back(self, step: int, values: Matrix, start: float | None = None) -> Matrix:
        for span, length, *others in reversed(self._steps[self._firsts[step] : self._firsts[step + 1]]):
            values = diffuse(values, self._spots, length * self._lines[span], *others)
        return values


class DiffusionInduction(Induction):
    """The induction under local volatility.

    Between dates there is no exact step, so time is refined with the grid even if no event is continuous.
    """

    market: LocalStock

    def __init__(self, task: ProgramTask) -> None:
        super().__init__(task)
        if not self.program.continuous:
            self.ratio, self.orders, self.coarser_levels = math.sqrt(2), (1,), 0
            self.window, self.fine = 3, bool(self.dimensions)

    def _parts(self, index: int, times: Floats) -> Ints:
        if self.program.continuous:
            return np.ones(times.size - 1, np.int64)
        return np.maximum(np.ceil(3 * self.market.clock(times) / self.spacing**2), 1).astype(np.int64) * 2**index

    def _steps(self, times: Floats, index: int) -> Steps:
        return DiffusionSteps(self.market, times, self._factors(index), partial(self._parts, index))

    def level(self, index: int) -> Level:
        level = super().level(index)
        if self.program.continuous:
            return level
        steps = int(self._parts(index, self.program.dates).sum())
        return replace(level, steps=steps, work=level.work + steps * STEP_WORK * level.memory / 32)
