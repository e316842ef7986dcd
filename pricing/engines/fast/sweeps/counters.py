"""Exact induction for claims with no state, or with a counter: one row of nodes for each count.

Where cash has a discount of its own, a second set of rows follows its part in the value.
"""

import math

import numpy as np

from pricing.engines.fast.sweeps.claim import ClaimSweep
from pricing.engines.sweep import Layer, Visitor
from pricing.monitor import Monitor, backward_slices
from pricing.numerics.compiled import Floats, Matrix, inner, kernel
from pricing.numerics.lattice import Lattice, Nodes
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import Timetable, day_of


class CounterSweep(ClaimSweep):
    def __init__(self, claim: Claim, lattice: Lattice) -> None:
        super().__init__(claim, lattice)
        self.counts = np.arange(self.terms.window + 1 if self.terms.kind == rules.COUNTER else 1, dtype=float)
        self.width = int(self.nodes.widths.max()) + 3
        self.work = float(self.nodes.widths.sum()) * self.counts.size * (2 if claim.bond else 0.25)
        self.memory = 16.0 * self.width * (2 * self.counts.size + 1) + 150.0 * lattice.steps

    def layer(self, step: int) -> Layer:
        width = self.nodes.last[step] - self.nodes.first[step] + 1
        return Layer(np.arange(width + 1) * self.counts.size, np.tile(self.counts, width))

    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        steps, widths = self.lattice.steps, self.nodes.widths
        rows = self.counts.size
        lapsed = np.tile(rules.lapse_values(self.terms, self.counts), 1 + self.terms.risky)
        continuation = np.repeat(lapsed[:, None], self.width, axis=1)
        arrival = np.zeros_like(continuation)
        growth = np.exp(self.nodes.spacing * np.arange(self.width))
        work_per_step = math.inf if visit else self.work / steps
        for later, earlier in backward_slices(steps, work_per_step, monitor):
            if visit:
                visit(later, continuation[:rows, : widths[later]].T.flatten())
            _induct(self.terms, self.nodes, self.table, growth, continuation, arrival, later, earlier)
        if visit:
            visit(0, continuation[:rows, 0].copy())
        return float(continuation[int(self.first_state), 0])


@kernel
def _induct(
    terms: rules.Terms,
    nodes: Nodes,
    table: Timetable,
    growth: Floats,
    continuation: Matrix,
    arrival: Matrix,
    later: int,
    earlier: int,
) -> None:
    """Turn the continuation values at step `later` into those at step `earlier`, in place."""
    branches, counts = nodes.probabilities.shape[1], continuation.shape[0] // (1 + terms.risky)
    for step in range(later, earlier, -1):
        width = nodes.last[step] - nodes.first[step] + 1
        lowest_spot = math.exp(nodes.origins[step] + nodes.first[step] * nodes.spacing)
        day = day_of(table, step)
        for count in range(counts):
            row, cash = continuation[count], continuation[count + counts * terms.risky]
            if terms.redemption:
                for node in range(width):
                    value, owed, _ = rules.decide(terms, day, lowest_spot * growth[node], count, row[node], cash[node])
                    value, cash[node] = rules.after_credit(day, value, owed)
                    row[node] = value
            elif rules.knocked_out(terms, count):
                for node in range(width):
                    row[node] = terms.rebate
            elif table.exercisable[step] and not rules.waiting(terms, count):
                for node in range(width):
                    exercise = terms.spot_weight * lowest_spot * growth[node] + terms.cash
                    row[node] = exercise if exercise > row[node] else row[node]

        parents = nodes.last[step - 1] - nodes.first[step - 1] + 1
        shift = nodes.first[step - 1] - nodes.first[step]
        for count in range(continuation.shape[0]):
            reached = arrival[count]
            if terms.kind == rules.COUNTER and table.shares[step] > 0:
                for slot in range(parents + branches - 1):
                    node = min(max(slot + shift, 0), width - 1)
                    after = rules.observe(terms, float(count % counts), lowest_spot * growth[node], 1.0)
                    reached[slot] = continuation[count - count % counts + int(after), node]
            else:
                _copy_clamped(continuation[count], width, shift, reached, parents + branches - 1)

        # A binomial step has no third branch; its weight is then zero.
        down = nodes.discounts[step - 1] * nodes.probabilities[step - 1, 0]
        middle = nodes.discounts[step - 1] * nodes.probabilities[step - 1, 1] if branches > 1 else 0.0
        up = nodes.discounts[step - 1] * nodes.probabilities[step - 1, 2] if branches == 3 else 0.0
        for count in range(continuation.shape[0]):
            row, reached = continuation[count], arrival[count]
            for node in range(parents):
                value = down * reached[node] + middle * reached[node + 1] + up * reached[node + 2]
                row[node] = 0.0 if value < 1e-290 else value  # Denormals are slow.


@inner
def _copy_clamped(source: Floats, size: int, shift: int, target: Floats, count: int) -> None:
    start, stop = min(max(-shift, 0), count), max(min(size - shift, count), 0)
    for slot in range(start):
        target[slot] = source[0]
    inside, into = source[start + shift :], target[start:]
    for slot in range(stop - start):
        into[slot] = inside[slot]
    for slot in range(stop, count):
        target[slot] = source[size - 1]
