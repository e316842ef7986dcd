"""A claim on a lattice small enough to follow by hand, one state at a time."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from pricing.engines.task import NoteTask, SomeTask
from pricing.errors import CaseError
from pricing.monitor import SILENT, Monitor
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.script import Script
from pricing.programs.structures.timetable import day_of, moments_of, timetable
from pricing.solving import settled
from pricing.studies.axis import Axis

ACTIONS = ("hold", "exercise", "put", "call", "forced conversion")


class Outcome(NamedTuple):
    """What happens on a date. `carried` and `cash` are the value and its cash part, ready for the riskless discount."""

    value: float
    action: str
    exercise: float | None
    coupon: float
    carried: float
    cash: float


class Reading(NamedTuple):
    """The continuation value in a state, from the two kept states around it. `part` is the upper one's weight."""

    continuation: float
    cash: float
    below: int
    above: int
    part: float


class Small:
    """Each node keeps its reachable states or, past `most_states`, that many evenly spaced ones.

    A note has no value at a node apart from its path, so it stands here as its zero bond.
    """

    def __init__(self, task: SomeTask, steps: int, most_states: int, monitor: Monitor = SILENT) -> None:
        if settled(task):
            raise CaseError("The contract ends today, so there is no lattice.")
        self.of_a_note = isinstance(task, NoteTask)
        claim = (
            Claim(task.claim.maturity, Payoff(0, 0, task.claim.notional)) if isinstance(task, NoteTask) else task.claim
        )
        self.lattice = task.plain_lattice(steps)
        self.layout, self.times, self.axis = (
            self.lattice.layout(1e6),
            self.lattice.times,
            Axis(self.lattice.logarithmic),
        )
        self.claim = claim.on(self.times)
        self.script = claim.state if isinstance(claim.state, Script) else None
        self.table = timetable(self.claim, self.times)
        self.moments = moments_of(claim, self.times) if self.script else []
        self.spots = [self.layout.spots(step).tolist() for step in range(steps + 1)]
        self.branchings = [self.layout.branching(step) for step in range(steps)]
        self.dates_moved = bool(np.abs(claim.dates[:, None] - self.times).min(axis=1).max() > 1e-9)
        self.start = self.script.so_far if self.script else self.claim.terms.start
        # Formulas are slow one state at a time.
        most_states = min(most_states, 24) if self.script else most_states
        self.states = self._reach(most_states, monitor)
        self.continuation: list[list[list[tuple[float, float]]]] = [[] for _ in self.times]
        for step in range(steps, -1, -1):
            monitor.progress(1 - step / steps)
            self.continuation[step] = [
                [self._hold(step, node, state) for state in states] for node, states in enumerate(self.states[step])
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

    def shoot(self, step: int, node: int, before: float) -> float:
        """The state after a step's observation."""
        if self.script:
            return float(self.script.checked(self.moments[step], self.spots[step][node], before, False).state)
        return float(rules.observe(self.claim.terms, before, self.spots[step][node], self.table.shares[step]))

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
        """On arriving at a node from the state `before`."""
        state = self.shoot(step, node, before)
        continuation, cash, *_ = self.read(step, node, state)
        return self.decide(step, self.spots[step][node], before, state, continuation, cash)

    def decide(self, step: int, spot: float, before: float, state: float, continuation: float, cash: float) -> Outcome:
        if self.script:
            moment = self.moments[step]
            arrival = self.script.checked(moment, spot, before, False)
            value, payoff = float(arrival.value(continuation, moment)), float(arrival.payoff)
            action = (
                "ends"
                if arrival.ends
                else "exercise"
                if moment.last or (moment.exercisable and payoff > continuation)
                else "hold"
            )
            return Outcome(
                value, action, payoff if moment.exercisable or arrival.ends else None, float(arrival.coupon), value, 0.0
            )
        terms, day = self.claim.terms, day_of(self.table, step)
        value, cash, code = rules.decide(terms, day, spot, state, continuation, cash)
        exercise = rules.exercise_value(terms, spot, state) if day.exercisable else None
        action = "knocked out" if rules.knocked_out(terms, state) else ACTIONS[code]
        return Outcome(float(value), action, exercise, float(day.coupon), *rules.after_credit(day, value, cash))

    def lapse(self, state: float) -> float:
        return 0.0 if self.script else rules.lapse_value(self.claim.terms, state)

    def _reach(self, most: int, monitor: Monitor) -> list[list[list[float]]]:
        reached = [[[self.shoot(0, 0, self.start)]]]
        for step in range(1, self.steps + 1):
            monitor.progress(0)
            found: list[set[float]] = [set() for _ in self.spots[step]]
            for node, states in enumerate(reached[-1]):
                for child, _ in self.branches(step - 1, node):
                    found[child].update(float(f"{self.shoot(step, child, state):.13g}") for state in states)
            reached.append(
                [
                    sorted(each) if len(each) <= most else np.linspace(min(each), max(each), most).tolist()
                    for each in found
                ]
            )
        return reached

    def _hold(self, step: int, node: int, state: float) -> tuple[float, float]:
        if step == self.steps:
            return self.lapse(state), self.lapse(state)
        onward = [(chance, self.outcome(step + 1, child, state)) for child, chance in self.branches(step, node)]
        discount = self.discount(step, node)
        return discount * sum(chance * each.carried for chance, each in onward), discount * sum(
            chance * each.cash for chance, each in onward
        )
