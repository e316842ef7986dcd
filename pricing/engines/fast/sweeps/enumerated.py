"""Exact induction where states lie on no grid: list every reachable one."""

import numpy as np

from pricing.engines.fast.sweeps.claim import ClaimSweep
from pricing.engines.fast.sweeps.reading import bracket
from pricing.engines.sweep import Layer, Visitor
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, kernel
from pricing.numerics.lattice import Branching, Lattice
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import day_of


class EnumeratedSweep(ClaimSweep):
    def __init__(self, claim: Claim, lattice: Lattice) -> None:
        super().__init__(claim, lattice)
        self._layers: list[Layer] = []
        averaged = self.terms.kind in (rules.MEAN, rules.GEOMETRIC)
        total = largest = states = levels = 1.0
        for width, share in zip(self.layout.widths[1:].tolist(), self.table.shares[1:].tolist(), strict=True):
            states = min(states * lattice.branches, levels * width)
            if share and averaged:
                levels = states
            elif share:
                levels = levels + width if self.terms.kind == rules.EXTREME else self.terms.window + 1
            total, largest = total + states, max(largest, states)
            if total > 1e18:
                break
        self.work = 10 * total + 5000.0 * self.layout.widths.sum()
        self.memory = 8 * total + 24 * largest

    def prepare(self, monitor: Monitor) -> None:
        if not self._layers:
            self._layers.append(Layer(np.arange(2), np.array([self.first_state])))
        while len(self._layers) <= self.lattice.steps:
            self._layers.append(self._next_layer(monitor))

    def layer(self, step: int) -> Layer:
        return self._layers[step]

    def _next_layer(self, monitor: Monitor) -> Layer:
        step, (offsets, states) = len(self._layers), self._layers[-1]
        branching = self.layout.branching(step - 1)
        reached = []
        for child, spot in enumerate(branching.child_spots):
            monitor.progress(step / self.lattice.steps / 2)
            parents = np.nonzero(branching.children == child)[0]
            before = np.concatenate([states[:0], *(states[offsets[j] : offsets[j + 1]] for j in parents)])
            after = np.sort(_observe_all(self.terms, before, spot, self.table.shares[step]), kind="stable")
            # Two orders of the same fixings differ only by rounding.
            reached.append(after[np.diff(after, prepend=-np.inf) > 1e-14 * np.abs(after)])
        return Layer(np.cumsum([0, *map(len, reached)]), np.concatenate(reached))

    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        steps = self.lattice.steps
        self.prepare(monitor)
        continuation = rules.lapse_values(self.terms, self.layer(steps).states)
        cash = continuation if self.terms.risky else continuation[:0]
        for step in range(steps, 0, -1):
            monitor.progress(1 - step / steps / 2)
            if visit:
                visit(step, continuation)
            day, share, branching = day_of(self.table, step), self.table.shares[step], self.layout.branching(step - 1)
            continuation, cash = _induct(
                self.terms, day, share, self.layer(step - 1), branching, self.layer(step), continuation, cash
            )
        if visit:
            visit(0, continuation)
        return float(continuation[0])


@kernel
def _observe_all(terms: rules.Terms, states: Floats, spot: float, share: float) -> Floats:
    after = np.empty(states.size)
    for index in range(states.size):
        after[index] = rules.observe(terms, states[index], spot, share)
    return after


@kernel
def _induct(
    terms: rules.Terms,
    day: rules.Day,
    share: float,
    layer: Layer,
    branching: Branching,
    later: Layer,
    later_continuation: Floats,
    later_cash: Floats,
) -> tuple[Floats, Floats]:
    continuation, cash = np.zeros(layer.states.size), np.zeros(layer.states.size if terms.risky else 0)
    states, later_states = layer.states, later.states
    for node in range(layer.offsets.size - 1):
        for branch in range(branching.children.shape[1]):
            child = branching.children[node, branch]
            weight = branching.discounts[node] * branching.probabilities[node, branch]
            spot, start, stop = branching.child_spots[child], later.offsets[child], later.offsets[child + 1]
            below = start
            for index in range(layer.offsets[node], layer.offsets[node + 1]):
                state = rules.observe(terms, states[index], spot, share)
                below, above, part = bracket(later_states, start, stop, below, state)
                found = above if part > 0.5 else below
                value, owed, _ = rules.decide(
                    terms, day, spot, state, later_continuation[found], later_cash[found] if terms.risky else 0.0
                )
                value, owed = rules.after_credit(day, value, owed)
                continuation[index] += weight * value
                if terms.risky:
                    cash[index] += weight * owed
    return continuation, cash
