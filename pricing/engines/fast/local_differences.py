"""An American option, or a European one with a continuous barrier, under local volatility: implicit finite differences.

Each step is a trapezoid stage and then a backward-difference one (TR-BDF2), which is of the second order and damps
kinks. So steps need only halve as the grid does, where explicit ones must quarter. Exercise is decided within each
solve (Brennan and Schwartz), which holds while there is one boundary. Steps are even in the root of the time left.
"""

import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from pricing.engines import refinement
from pricing.engines.refinement import Level, Scheme, is_certain
from pricing.engines.task import Plan, Task
from pricing.errors import fault
from pricing.models.smile.local import MARGIN, SAMPLES, LocalStock
from pricing.monitor import Monitor, backward_slices
from pricing.numerics.compiled import Cube, Floats, Ints, in_place, kernel
from pricing.numerics.interpolation import cubic_stencil
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.schedule import distinct
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import STATELESS, Counter

# The first level has so many nodes to a deviation of the last spot, and so many steps.
NODES_A_DEVIATION, FIRST_STEPS = 5, 10
# The grid reaches at least so many deviations, and further as the tolerance asks.
LEAST_DEVIATIONS = 4.0
# The first level has at least so many cells between today's spot and a barrier, or else this scheme is not used.
LEAST_CELLS = 0.3
# The trapezoid's part of a step, for which both stages have the same matrix.
STAGE = 2 - math.sqrt(2)
# A formula is seldom as rough as a fit, so a cell is sampled at fewer spots.
FORMULA_SAMPLES = 2
# Determinants grow from node to node, and only their ratios matter.
RESCALED_ABOVE = 1e100
# In state updates: one node's step.
NODE_WORK = 8


class Steps(NamedTuple):
    """Each step's length, its integrated rate and carry, and where its middle lies among the variance's spans."""

    lengths: Floats
    rates: Floats
    carries: Floats
    spans: Ints
    offsets: Floats


@in_place
def _substitute(carried: Floats, known: Floats, floor: Floats, into: Floats) -> None:
    """The last half of a solve. Values are found from the first node on, which is the side of exercise."""
    before = 0.0
    for node in range(known.size):
        before = into[node] = max(known[node] + carried[node] * before, floor[node])


@kernel
def _step_back(
    values: Floats, spots: Floats, variances: Cube, steps: Steps, later: int, earlier: int, floor: Floats, barrier: bool
) -> None:
    """Step the values back in place.

    Beyond either end the value goes on along a line, unless the first node is a `barrier`.
    """
    nodes = values.size
    bands, known, staged, shapes = np.zeros((4, nodes)), np.empty(nodes), np.empty(nodes), np.zeros((4, nodes))
    lower, upper, pivots, carried = bands[0], bands[1], bands[2], bands[3]
    for node in range(1, nodes - 1):
        # The weights that give a unit of variance in the spot, and a unit of growth.
        below, above = 1 - spots[node - 1] / spots[node], spots[node + 1] / spots[node] - 1
        shapes[0, node], shapes[1, node] = 1 / (below * (below + above)), 1 / (above * (below + above))
        shapes[2, node], shapes[3, node] = -above * shapes[0, node], below * shapes[1, node]
    shapes[3, 0], shapes[2, -1] = (not barrier) / (spots[1] / spots[0] - 1), 1 / (spots[-2] / spots[-1] - 1)
    for step in range(later - 1, earlier - 1, -1):
        level, slope = variances[steps.spans[step], 0], variances[steps.spans[step], 1]
        length, carry, rate = (
            STAGE / 2 * steps.lengths[step],
            STAGE / 2 * steps.carries[step],
            STAGE / 2 * steps.rates[step],
        )
        for node in range(nodes):
            variance = max(level[node] + steps.offsets[step] * slope[node], 0.0) * length
            lower[node] = variance * shapes[0, node] + carry * shapes[2, node]
            upper[node] = variance * shapes[1, node] + carry * shapes[3, node]
        # The matrix is factored from the last node back, and the first stage's right side is eliminated on the way.
        # A pivot is the ratio of two determinants, whose recurrence need not wait for a division.
        determinant, coupled, later_known = 1.0, 0.0, 0.0
        for node in range(nodes - 1, -1, -1):
            own, here = rate * (node > 0 or not barrier), values[node]
            larger = (1 + own + lower[node] + upper[node]) * determinant - upper[node] * coupled
            pivot = pivots[node] = determinant / larger
            determinant, coupled = larger, lower[node] * determinant
            if abs(determinant) > RESCALED_ABOVE:
                determinant, coupled = 1.0, coupled / determinant
            down, up = values[max(node - 1, 0)] - here, values[min(node + 1, nodes - 1)] - here
            explicit = here * (1 - own) + lower[node] * down + upper[node] * up
            later_known = known[node] = explicit * pivot + upper[node] * pivot * later_known
            carried[node] = lower[node] * pivot
        _substitute(carried, known, floor, staged)
        later_known = 0.0
        for node in range(nodes - 1, -1, -1):
            second = (staged[node] - (1 - STAGE) ** 2 * values[node]) * (1 / (STAGE * (2 - STAGE)))
            later_known = known[node] = second * pivots[node] + upper[node] * pivots[node] * later_known
        _substitute(carried, known, floor, values)


class LocalDifferences(Scheme):
    algorithm, orders, window, rough = "finite_differences", (2,), 2, True
    choices = ("counts", "anchor", "spacing", "span", "deviations")

    def __init__(self, task: Task[Claim, LocalStock]) -> None:
        self.claim, self.market = claim, market = task.claim, task.market
        self.barrier = claim.state if isinstance(claim.state, Counter) else None
        self.dates = distinct(np.concatenate([claim.dates, market.edges[1:-1]]))
        self.counts = self._first_counts()
        self.deviations = max(math.sqrt(-2 * math.log(task.method.tolerance)), LEAST_DEVIATIONS)
        self.span = market.factor_range(claim.dates, self.deviations)
        self.spacing = (self.span[1] - self.span[0]) / round(2 * NODES_A_DEVIATION * (self.deviations + MARGIN))
        self.anchor = float(market.stretch.factors_of(math.log(self.barrier.level))) if self.barrier else market.factor

    def on(self, task: Task) -> Self:
        """The scheme for a moved task. A later day may cut the life into other spans, which take their own steps."""
        other = super().on(task)
        if other.dates.size != self.dates.size:
            other.counts = other._first_counts()
        return other

    def _first_counts(self) -> Ints:
        return pieces(-np.sqrt(self.claim.maturity - self.dates), math.sqrt(self.claim.maturity) / FIRST_STEPS)

    @classmethod
    def suits(cls, task: Task[Claim, LocalStock]) -> bool:
        claim, market, state = task.claim, task.market, task.claim.state
        if claim.bond or market.carry.dividends or not claim.strike or is_certain(task):
            return False
        if state.feature == STATELESS:
            moments = market.carry.steps(claim.dates)
            one_boundary = min(moments.rates.min(), (moments.rates - moments.carries).min()) >= 0
            return claim.exercise.continuous and claim.exercise.today and one_boundary
        if (
            not (isinstance(state, Counter) and state.is_barrier and claim.observations.continuous)
            or claim.early_exercise
        ):
            return False
        own = cls(task)
        return (
            own.span[0] < own.anchor < own.span[1]
            and state.sign * (own.anchor - market.factor) > LEAST_CELLS * own.spacing
        )

    def level(self, index: int) -> Level:
        steps, nodes = int(self.counts.sum()) * 2**index, (self.span[1] - self.span[0]) / self.spacing * 2**index
        # The line beyond the grid is worst for a strike at its end: it misses an option that far out of the money.
        reach = self.deviations + MARGIN
        missed = self.market.volatility * math.sqrt(self.claim.maturity) * math.exp(-(reach**2) / 2) / reach**2
        work, value = (NODE_WORK * steps + 2000) * nodes, partial(self._continuation, index)
        return Level(steps, work, 4000.0 * nodes, value, truncation=missed * self.market.spot)

    def _continuation(self, index: int, monitor: Monitor) -> float:
        claim, market, barrier, spacing = self.claim, self.market, self.barrier, self.spacing / 2**index
        first, last = (math.floor((end - self.anchor) / spacing) for end in self.span)
        places = np.arange(first - 2, last + 4)
        factors = self.anchor + spacing * places
        times = claim.maturity - subdivide(-np.sqrt(claim.maturity - self.dates), self.counts * 2**index) ** 2
        samples = SAMPLES if market.fit else FORMULA_SAMPLES
        variances, moments = market.variances_on(factors, averaged=True, samples=samples), market.carry.steps(times)
        steps = Steps(np.diff(times), moments.rates, moments.carries, *variances.locate((times[1:] + times[:-1]) / 2))
        spots, (sign, _, cash) = market.spots(factors), claim.payoff
        gains, widths = sign * spots + cash, abs(sign) * np.gradient(spots)
        # The strike's cell takes its mean, so that the error does not depend on where in the cell it lies.
        payoffs = np.where(np.abs(gains) < widths / 2, (gains + widths / 2) ** 2 / (2 * widths), np.maximum(gains, 0))

        def today(nodes: Ints, values: Floats, floor: Floats, *, monitored: bool) -> float:
            own = values, spots[nodes], np.ascontiguousarray(variances.lines[:, :, nodes]), steps
            for later, earlier in backward_slices(times.size - 1, NODE_WORK * nodes.size, monitor):
                _step_back(*own, later, earlier, floor, monitored)
            if self.anchor == market.factor and not barrier:
                return float(values[places[nodes] == 0][0])
            order = np.argsort(nodes)
            stencil, weights = cubic_stencil(factors[nodes[order]], market.start())
            return float(values[order][stencil[0]] @ weights[0])

        every = np.arange(places.size)
        if not barrier:
            nodes = every[:: -1 if sign > 0 else 1]
            return today(nodes, payoffs[nodes], gains[nodes], monitored=False)
        inside, free = every[barrier.sign * places <= 0][:: -barrier.sign], np.full(every.size, -np.inf)
        # A knock-in is the plain option less a knock-out, which at maturity pays the option less the rebate.
        values = payoffs[inside] - barrier.rebate * barrier.knocks_in
        values[0] = barrier.rebate * (not barrier.knocks_in)
        out = today(inside, values, free[: inside.size], monitored=True)
        return today(every, payoffs.copy(), free, monitored=False) - out if barrier.knocks_in else out


def plan(task: Task[Claim, LocalStock]) -> Plan:
    if not LocalDifferences.suits(task):
        raise fault(
            "method.algorithm",
            "It takes a plain American option, or a European one with a continuous barrier away from the spot; "
            "with no cash dividends, and no negative rates for the first. Use auto.",
        )
    return refinement.plan(task, LocalDifferences(task))
