"""A contract on a lattice small enough to follow by hand, one state at a time."""

from bisect import bisect_left
from itertools import product
from typing import NamedTuple

import numpy as np

from pricing.engines.task import Task
from pricing.errors import CaseError
from pricing.monitor import SILENT, Monitor
from pricing.solving import settled
from pricing.studies.axis import PLAIN, Axis
from pricing.teaching.terms import Outcome, terms_on


class Reading(NamedTuple):
    """The continuation value in a state, from the two kept states around it. `part` is the upper one's weight."""

    continuation: float
    cash: float
    below: int
    above: int
    part: float


class Small:
    """A solved lattice. Each node keeps its reachable states or, past `most_states`, that many evenly spaced ones.

    A note has no value at a node apart from its path, so it stands here as its zero bond.
    """

    def __init__(self, task: Task, steps: int, most_states: int, monitor: Monitor = SILENT) -> None:
        if settled(task):
            raise CaseError("The contract ends today, so there is no lattice.")
        self.of_a_note, self.lattice = task.claim.drawn() is not task.claim, task.plain_lattice(steps)
        self.layout, self.times = self.lattice.layout(1e6), self.lattice.times
        self.axis = Axis(self.lattice.logarithmic)
        self.terms = terms_on(task, self.lattice)
        self.outline, self.start, self.shoot = self.terms.outline, self.terms.start, self.terms.shoot
        self.state_axis = self.axis if self.outline.kind == "level" else PLAIN
        self.spots = [self.layout.spots(step).tolist() for step in range(steps + 1)]
        self.branchings = [self.layout.branching(step) for step in range(steps)]
        dates = np.zeros(1) if self.of_a_note else task.claim.dates
        self.dates_moved = bool(np.abs(dates[:, None] - self.times).min(axis=1).max() > 1e-9)
        # For each state that is kept, one on the step before that leads to it.
        self.origins = {(0, 0, first := self.shoot(0, 0, self.start)): self.start}
        self.states = self._reach(first, most_states, monitor)
        self.continuation: list[list[list[tuple[float, float]]]] = [[] for _ in self.times]
        for step in range(steps, -1, -1):
            monitor.progress(1 - step / steps)
            self.continuation[step] = [
                [self._continuation_value(step, node, state) for state in states]
                for node, states in enumerate(self.states[step])
            ]

    @property
    def steps(self) -> int:
        return self.lattice.steps

    @property
    def price(self) -> float:
        return self.outcome(0, 0, self.start).value

    def branches(self, step: int, node: int) -> list[tuple[int, float]]:
        """Each child that can be reached, and its probability, from the highest down."""
        children, chances, *_ = self.branchings[step]
        return [
            (int(child), float(chance))
            for child, chance in zip(children[node], chances[node], strict=True)
            if chance > 0
        ][::-1]

    def discount(self, step: int, node: int) -> float:
        return float(self.branchings[step].discounts[node])

    def read(self, step: int, node: int, state: float) -> Reading:
        states, continuation = self.states[step][node], self.continuation[step][node]
        above = min(bisect_left(states, state - 1e-10 * abs(state)), len(states) - 1)
        below = above if states[above] <= state + 1e-10 * abs(state) else max(above - 1, 0)
        part = (state - states[below]) / (states[above] - states[below]) if above > below else 0.0
        value, cash = (
            (1 - part) * low + part * high for low, high in zip(continuation[below], continuation[above], strict=True)
        )
        return Reading(value, cash, below, above, part)

    def outcome(self, step: int, node: int, before: float) -> Outcome:
        """What happens on arriving at a node from the state `before`."""
        state = self.shoot(step, node, before)
        continuation, cash, *_ = self.read(step, node, state)
        return self.terms.decide(step, node, before, state, continuation, cash)

    def _reach(self, first: float, most: int, monitor: Monitor) -> list[list[list[float]]]:
        reached = [[[first]]]
        for step in range(1, self.steps + 1):
            monitor.progress(0)
            found: list[set[float]] = [set() for _ in self.spots[step]]
            for node, states in enumerate(reached[-1]):
                for child, state in product(dict(self.branches(step - 1, node)), states):
                    found[child].add(shot := float(f"{self.shoot(step, child, state):.13g}"))
                    self.origins[step, child, shot] = state
            reached.append([self._thinned(sorted(each), most) for each in found])
        return reached

    def _thinned(self, states: list[float], most: int) -> list[float]:
        if len(states) <= most:
            return states
        even = np.linspace(states[0], states[-1], most)
        nearest = np.abs(np.array(states)[:, None] - even).argmin(axis=0)
        return even.tolist() if self.terms.interpolates else [states[each] for each in np.unique(nearest)]

    def _continuation_value(self, step: int, node: int, state: float) -> tuple[float, float]:
        if step == self.steps:
            return self.terms.lapse(state), self.terms.lapse(state)
        onward = [(chance, self.outcome(step + 1, child, state)) for child, chance in self.branches(step, node)]
        discount = self.discount(step, node)
        value = discount * sum(chance * each.carried for chance, each in onward)
        cash = discount * sum(chance * each.cash for chance, each in onward)
        return value, cash
