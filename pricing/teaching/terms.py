"""What a contract does on one date, in one state, as a class would work it out."""

from typing import NamedTuple, Protocol

import numpy as np

from pricing.engines.induction.states import classify
from pricing.engines.task import Task
from pricing.errors import CaseError
from pricing.numerics.compiled import Floats, Matrix
from pricing.numerics.lattice import Lattice
from pricing.programs import machine
from pricing.programs.ageing import EVERY_VARIABLE
from pricing.programs.owed import Outline
from pricing.programs.program import HOLDER_ACTS
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import day_of, timetable
from pricing.programs.timeline import Timeline

ACTIONS = ("hold", "exercise", "put", "call", "forced conversion")


class Outcome(NamedTuple):
    """What happens on a date. `carried` and `cash` are the value and its cash part, ready for the riskless discount."""

    value: float
    action: str
    exercise: float | None
    coupon: float
    carried: float
    cash: float


class Terms(Protocol):
    """A contract's rules for a state of one number.

    Only the states that paths reach mean anything, unless it `interpolates`.
    """

    start: float
    outline: Outline
    interpolates: bool

    def shoot(self, step: int, node: int, before: float) -> float:
        """The state after a step's observation."""

    def decide(
        self, step: int, node: int, before: float, state: float, continuation: float, cash: float
    ) -> Outcome: ...

    def lapse(self, state: float) -> float:
        """The continuation value at maturity."""


def terms_on(task: Task, lattice: Lattice) -> Terms:
    claim = task.claim.drawn()
    return ClaimTerms(claim, lattice) if isinstance(claim, Claim) else ProgramTerms(task, lattice)


class ClaimTerms:
    interpolates = True

    def __init__(self, claim: Claim, lattice: Lattice) -> None:
        claim, layout = claim.on(lattice.times), lattice.layout(1e6)
        self.terms, self.table = claim.terms, timetable(claim, lattice.times)
        self.start, self.outline = claim.terms.start, claim.outline()
        self.spots = [layout.spots(step).tolist() for step in range(lattice.steps + 1)]

    def shoot(self, step: int, node: int, before: float) -> float:
        return float(rules.observe(self.terms, before, self.spots[step][node], self.table.shares[step]))

    def decide(self, step: int, node: int, before: float, state: float, continuation: float, cash: float) -> Outcome:
        terms, day, spot = self.terms, day_of(self.table, step), self.spots[step][node]
        value, cash, code = rules.decide(terms, day, spot, state, continuation, cash)
        exercise = rules.exercise_value(terms, spot, state) if day.exercisable else None
        action = "knocked out" if rules.knocked_out(terms, state) else ACTIONS[code]
        return Outcome(float(value), action, exercise, float(day.coupon), *rules.after_credit(day, value, cash))

    def lapse(self, state: float) -> float:
        return rules.lapse_value(self.terms, state)


class ProgramTerms:
    """The terms of a program.

    One state variable may depend on the path. The others must be the same on every path, as a count of dates is.
    """

    interpolates = False

    def __init__(self, task: Task, lattice: Lattice) -> None:
        program, layout = task.claim.as_program(task.market), lattice.layout(1e6)
        self.timeline = timeline = Timeline(program, lattice.times)
        kinds = classify(timeline)
        varying = sorted(
            {index for each in kinds for index, values in enumerate(each.values) if values is None or values.size > 1}
        )
        if len(varying) > 1 or not all(day.has_one_continuation for day in timeline.days):
            raise CaseError(
                "To be followed by hand, a contract may have one state variable, and only choices that end it."
            )
        self.index = varying[0] if varying else None
        self.outline = program.outline()
        if varying:
            self.outline = self.outline._replace(state=[*program.state][varying[0]], kind="number")
        fixed = ([0.0 if values is None else values[0] for values in each.values] for each in kinds)
        self.arriving = [[*program.state.values()], *fixed]
        self.start = self.arriving[0][varying[0]] if varying else 0.0
        self.observed = [
            timeline.observe(task.market, step, lattice.factors(step, layout)) for step in range(lattice.steps + 1)
        ]

    def shoot(self, step: int, node: int, before: float) -> float:
        if self.index is None:
            return 0.0
        state = machine.execute(self.timeline.days[step].passage(EVERY_VARIABLE), *self._given(step, node, before))
        return float(np.nan_to_num(state[1 + self.index, 0]))

    def decide(self, step: int, node: int, before: float, state: float, continuation: float, cash: float) -> Outcome:
        timeline, given = self.timeline, self._given(step, node, before)
        day, onward = timeline.days[step], np.full((1, 2), continuation)
        value, _, offer, offered, code, exit, paid = np.nan_to_num(
            machine.execute(day.decision(0), *given, onward)[:, 0]
        ).tolist()
        coupon = float(np.nan_to_num(machine.execute(day.passage(0), *given)[-1, 0]))
        last, ends = step == timeline.times.size - 1, exit < 0 and not code
        action = "ends" if ends else "exercise" if code == HOLDER_ACTS or last else "call" if code else "hold"
        survival = np.exp(-timeline.program.credit_spread * (timeline.times[step] - timeline.times[max(step - 1, 0)]))
        exercise = paid if ends or last else offer if offered else None
        return Outcome(value, action, exercise, 0.0 if action != "hold" else coupon, value * survival, 0.0)

    def lapse(self, state: float) -> float:
        return 0.0

    def _given(self, step: int, node: int, before: float) -> tuple[Floats, Matrix, Matrix]:
        """A routine's constants, states and observables, in two lanes, since one would be run as plain Python."""
        states = [before if index == self.index else each for index, each in enumerate(self.arriving[step])]
        return (
            self.timeline.constants[step],
            np.array(states, float).reshape(-1, 1).repeat(2, axis=1),
            self.observed[step][:, [node, node]],
        )
