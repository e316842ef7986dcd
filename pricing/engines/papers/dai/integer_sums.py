"""Exact induction on an arithmetic average, over the whole-numbered sums of Dai's lattice."""

import numpy as np

from pricing.engines.fast.sweeps.claim import ClaimSweep
from pricing.engines.sweep import Layer, Visitor
from pricing.models.lattices.integer import IntegerLattice
from pricing.monitor import SLICE_WORK, Monitor
from pricing.numerics.compiled import Floats, Ints, kernel
from pricing.numerics.lattice import Branching
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import last_fixings


class IntegerSums(ClaimSweep):
    """A sweep whose nodes each keep every sum from its least to its greatest.

    All fixings to come must weigh the same.
    """

    def __init__(self, claim: Claim, lattice: IntegerLattice) -> None:
        super().__init__(claim, lattice)
        shares = np.append(0, self.table.shares[1:])
        self._added = [lattice.units[lattice.levels(step)] * bool(share) for step, share in enumerate(shares)]
        self._lows, self._offsets, highs = [np.zeros(1, np.int64)], [np.arange(2)], np.zeros(1, np.int64)
        for added in self._added[1:]:
            # A higher node never has a lower least or greatest sum, so the outer parents decide.
            self._lows.append(np.pad(self._lows[-1], (2, 0), "edge") + added)
            highs = np.pad(highs, (0, 2), "edge") + added
            self._offsets.append(np.append(0, np.cumsum(highs - self._lows[-1] + 1)))
        # The average is base + scale × sum.
        self._bases = self.first_state * np.cumprod(1 - shares)
        self._scales = lattice.unit * shares[last_fixings(shares)]
        sizes = [float(offsets[-1]) for offsets in self._offsets]
        self.work, self.memory = sum(sizes), 8 * sum(sorted(sizes[:-1])[-2:]) + 40.0 * lattice.steps**2

    def layer(self, step: int) -> Layer:
        offsets = self._offsets[step]
        sums = np.arange(offsets[-1]) + np.repeat(self._lows[step] - offsets[:-1], np.diff(offsets))
        return Layer(offsets, self._bases[step] + self._scales[step] * sums)

    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        steps, terms, later = self.lattice.steps, self.terms, np.empty(0)
        for step in range(steps, 0, -1):
            if visit:
                visit(step, later if later.size else np.zeros(self._offsets[step][-1]))
            offsets, branching = self._offsets[step - 1], self.layout.branching(step - 1)
            floors = terms.spot_weight * branching.child_spots + terms.cash + terms.state_weight * self._bases[step]
            slope = terms.state_weight * self._scales[step]
            if not self.table.exercisable[step]:
                floors, slope = np.zeros_like(floors), 0.0
            continuation, firsts = np.zeros(offsets[-1]), self._offsets[step][:-1] - self._lows[step]
            for start in range(0, continuation.size, SLICE_WORK):
                monitor.progress(1 - (step / steps) ** 4)
                stop = min(start + SLICE_WORK, continuation.size)
                _induct(
                    branching,
                    self._added[step],
                    firsts,
                    later,
                    floors,
                    slope,
                    self._lows[step - 1],
                    offsets,
                    continuation,
                    start,
                    stop,
                )
            later = continuation
        if visit:
            visit(0, later)
        return float(later[0])


@kernel
def _induct(
    branching: Branching,
    added: Ints,
    firsts: Ints,
    later: Floats,
    floors: Floats,
    slope: float,
    lows: Ints,
    offsets: Ints,
    continuation: Floats,
    start: int,
    stop: int,
) -> None:
    """Fill continuation[start:stop]. A child holds later[firsts + sum], and its exercise pays floors + slope × sum.

    At maturity `later` is empty, since nothing is left to hold.
    """
    for node in range(lows.size):
        begin, end = max(offsets[node], start), min(offsets[node + 1], stop)
        for branch in range(3 if begin < end else 0):
            child, weight = node + branch, branching.discounts[node] * branching.probabilities[node, branch]
            total = lows[node] + begin - offsets[node] + added[child]
            source, into, floor = np.uint64(firsts[child] + total), np.uint64(begin), floors[child] + slope * total
            for index in range(np.uint64(end - begin)):
                onward = later[source + index] if later.size else 0.0
                exercise = floor + slope * index
                continuation[into + index] += weight * (exercise if exercise > onward else onward)
