"""Induction on the average rate. Rates lie a fixed gap apart, so a sum of them is a whole number of gaps (Dai, 4.3).

Keeping every such sum is exact. The adaptive grid keeps every second, fourth or further one as the
sums spread, only where paths go, and interpolates between them by cubics.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.sweeps.claim import ClaimSweep
from pricing.engines.fast.sweeps.exercise import exercise_shots, smooth_kinks
from pricing.engines.fast.sweeps.reading import cubic
from pricing.engines.fast.sweeps.windows import Rows, rows_of
from pricing.engines.sweep import Layer, Visitor
from pricing.models.lattices.rates import RateLattice
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix, kernel
from pricing.numerics.lattice import Branching
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import observation_weights


class Shot(NamedTuple):
    """One step's shot: a parent's level k arrives in child j at the level `ratio` × k + shifts[j].

    A row of `payoffs` is one moment of exercise, and pays payoffs[m, j] + slopes[m] × k.
    """

    ratio: float
    shifts: Floats
    payoffs: Matrix
    slopes: Floats
    smooths: bool
    # Whether paths spread over enough levels for a kink to be mended along them too.
    spread: bool
    tie: float


def whole_sums(claim: Claim, lattice: RateLattice) -> bool:
    """Whether all fixings after today weigh the same."""
    weights = observation_weights(claim, lattice.times, limit=False)[1:]
    return not weights.any() or bool(np.ptp(weights[weights > 0]) <= 1e-9 * weights.max())


class RateSums(ClaimSweep):
    """A sweep whose level k is the sum k × spacings[step], counted in nodes. With no `density` it is exact."""

    lattice: RateLattice

    def __init__(self, claim: Claim, lattice: RateLattice, density: float = 0.0, deviations: float = math.inf) -> None:
        limit = lattice.tuned
        super().__init__(claim, lattice, limit=limit)
        self._weights = observation_weights(claim, lattice.times, limit=limit)
        unit, self._rows = self._weights[1:].max() or 1.0, list[Rows]()
        self._added = np.round(self._weights / unit, 9)
        totals = np.cumsum(self._weights) + claim.state.past_weight
        self._totals = np.where(totals > 0, totals, np.inf)
        self._scales = lattice.spacing * unit / self._totals
        overall, self._slopes, self._given_node = self._moments()
        self._reaches = deviations * self._given_node + 1 if density else np.full(overall.size, np.inf)
        self._spacings = np.ones(overall.size)
        if density:
            finest = 1.0 if whole_sums(claim, lattice) else 2.0**-4
            self._spacings = 2.0 ** np.floor(np.log2(np.maximum(overall / density, finest)))
        widest = np.cumsum(self._added * (lattice.widths - 1)) * 0.75
        states = lattice.widths * (np.minimum(widest, 2 * self._reaches) / self._spacings + (5 if density else 1))
        self.work = float(states.sum() + 30_000 * states.size)
        self.memory = float(48 * states.max() + 40 * lattice.widths.sum())

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """The sum's deviation at each step, its regression on the node, and its deviation given the node."""
        lattice, node, covariance, variance, found = self.lattice, 0.0, 0.0, 0.0, [(0.0, 0.0, 0.0)]
        intervals = np.diff(lattice.times)
        reversions = lattice.market.mean_reversion * intervals
        noises = intervals / intervals.max() / (3 if lattice.branches == 3 else 4)
        decays = np.exp(-reversions) if lattice.tuned else 1 - reversions
        for decay, noise, weight in zip(decays.tolist(), noises.tolist(), self._added[1:].tolist(), strict=True):
            node = decay**2 * node + noise
            variance += weight * (weight * node + 2 * decay * covariance)
            covariance = decay * covariance + weight * node
            found.append((variance, covariance / node, max(variance - covariance**2 / node, 0)))
        variances, slopes, given_node = np.array(found).T
        return np.sqrt(variances), slopes, np.sqrt(given_node)

    def _counts(self, step: int) -> Ints:
        """Each node, counted from the one at or just above the centre."""
        return self.lattice.levels(step) // self.lattice.stride

    def prepare(self, monitor: Monitor) -> None:
        if self._rows:
            return
        lattice, rows = self.lattice, [rows_of(np.zeros(1, np.int64), np.zeros(1, np.int64))]
        centres = lattice.fit(monitor).centres + lattice.gap * (lattice.tops % lattice.stride)
        past = self.claim.state.past_weight * self.terms.start
        averages = (past + np.cumsum(self._weights * centres[: lattice.steps + 1])) / self._totals
        self._bases = np.where(np.isfinite(self._totals), averages, self.terms.start)
        bounds, margin = np.zeros((2, 1)), 2 * math.isfinite(self._reaches[0])
        for step in range(1, lattice.steps + 1):
            monitor.progress(0)
            counts = self._counts(step)
            bounds = _bounds(lattice.move_at(step - 1).children, bounds, self._added[step] * counts)
            centres = self._slopes[step] * counts
            reach = self._reaches[step]
            kept = np.clip([centres - reach, centres + reach], *bounds) / self._spacings[step]
            rows.append(_rows(np.floor(kept[0]).astype(np.int64) - margin, np.ceil(kept[1]).astype(np.int64) + margin))
        self._rows = rows

    def layer(self, step: int) -> Layer:
        lows, _, offsets = self._rows[step]
        levels = np.arange(offsets[-1]) + np.repeat(lows - offsets[:-1], np.diff(offsets))
        return Layer(offsets, self._bases[step] + self._scales[step] * self._spacings[step] * levels)

    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        self.prepare(monitor)
        steps = self.lattice.steps
        continuation = np.zeros(self._rows[steps].offsets[-1])
        for step in range(steps, 0, -1):
            monitor.progress(1 - step / steps)
            if visit:
                visit(step, continuation)
            continuation = _induct(
                self.lattice.branching(step - 1), self._rows[step - 1], self._shot(step), self._rows[step], continuation
            )
        if visit:
            visit(0, continuation)
        return float(continuation[0])

    def _shot(self, step: int) -> Shot:
        added, terms = self._added[step] * self._counts(step), self.terms
        moments = [(step, added)] * bool(self.table.exercisable[step])
        moments += [(step - 1, 0 * added)] * bool(self.table.exercisable_before[step])
        payoffs = [
            terms.state_weight * (self._bases[at] + self._scales[at] * sums) + terms.cash for at, sums in moments
        ]
        slopes = [terms.state_weight * self._scales[at] * self._spacings[step - 1] for at, _ in moments]
        # Continuous exercise meets the continuation value smoothly, and so leaves kinks only on dates.
        dated = step == self.lattice.steps or (self._added[step] and not self.claim.observations.continuous)
        smooths = self.lattice.tuned and (dated or not self.claim.exercise.continuous)
        return Shot(
            self._spacings[step - 1] / self._spacings[step],
            added / self._spacings[step],
            np.array(payoffs).reshape(len(moments), added.size),
            np.array(slopes, float),
            bool(smooths),
            bool(self._given_node[step - 1] > 0.8 * self._spacings[step - 1]),
            1e-13 * abs(terms.state_weight),
        )


@kernel
def _rows(lows: Ints, highs: Ints) -> Rows:
    return rows_of(lows, highs)


@kernel
def _bounds(children: IntMatrix, bounds: Matrix, added: Floats) -> Floats:
    """Two rows: the least and the greatest sum that reaches each child."""
    reached = np.empty((2, added.size))
    for child in range(added.size):
        reached[0, child], reached[1, child] = math.inf, -math.inf
    for node in range(children.shape[0]):
        for child in children[node]:
            reached[0, child] = min(reached[0, child], bounds[0, node] + added[child])
            reached[1, child] = max(reached[1, child], bounds[1, node] + added[child])
    return reached


@kernel
def _induct(branching: Branching, parents: Rows, shot: Shot, rows: Rows, later: Floats) -> Floats:
    children, count = branching.children, rows.lows.size
    lows, highs = np.empty(count, np.int64), np.empty(count, np.int64)
    for child in range(count):
        lows[child], highs[child] = 2**61, -(2**61)
    for node in range(children.shape[0]):
        for child in children[node]:
            lows[child], highs[child] = min(lows[child], parents.lows[node]), max(highs[child], parents.highs[node])
    arrivals = rows_of(lows, highs)
    arrived, gains = np.empty(arrivals.offsets[-1]), np.empty(arrivals.offsets[-1] * (shot.slopes.size > 0))
    for child in range(count):
        values, into = later[rows.offsets[child] : rows.offsets[child + 1]], arrived[arrivals.offsets[child] :]
        start = shot.ratio * lows[child] + shot.shifts[child] - rows.lows[child]
        for index in range(highs[child] - lows[child] + 1):
            into[index] = cubic(values, start + shot.ratio * index)
    for moment in range(shot.slopes.size):
        for child in range(count):
            slope, into = shot.slopes[moment], gains[arrivals.offsets[child] : arrivals.offsets[child + 1]]
            first = shot.payoffs[moment, child] + slope * lows[child]
            for index in range(into.size):
                into[index] = first + slope * index
        exercise_shots(arrivals, gains, arrived, shot.tie)
        if shot.smooths:
            smooth_kinks(arrivals, gains, arrived, shot.spread)
    continuation = np.zeros(parents.offsets[-1])
    for node in range(children.shape[0]):
        into = continuation[parents.offsets[node] : parents.offsets[node + 1]]
        for branch in range(children.shape[1]):
            child, weight = children[node, branch], branching.discounts[node] * branching.probabilities[node, branch]
            source = arrived[arrivals.offsets[child] + parents.lows[node] - lows[child] :]
            for index in range(into.size):
                into[index] += weight * source[index]
    return continuation
