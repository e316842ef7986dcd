"""The rule: on each date with a choice, a fitted continuation value, by which the parties choose."""

from typing import NamedTuple

import numpy as np

from pricing.engines.regression.basis import Fit
from pricing.engines.simulation.paths import Visit
from pricing.models.model import Model
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix
from pricing.programs import machine
from pricing.programs.bytecode import Builder
from pricing.programs.leaders import leader_of
from pricing.programs.parser import Node
from pricing.programs.program import Program
from pricing.programs.timeline import Timeline

# Of the assets in the order of their performance, so many are variables.
RANKS = 3
# A rival counts as near within this part of the leader.
RIVALRY = 0.3


class Variables:
    """What a continuation value may depend on.

    That is the leading assets in order, how near each is to the first, every asset or the one underlying, and then the
    state.
    """

    def __init__(self, program: Program, market: Model) -> None:
        self._assets = list(market.observables) if market.drivers else []
        self._routine = self._parts = None
        if leader := leader_of(program, self._assets):
            build = Builder()

            def scope(node: Node) -> int:
                if node.value in self._assets:
                    return build.load(machine.STATE, self._assets.index(node.value))
                return build.literal(program.parameters[node.value])

            parts = [build.formula(each, scope) for each in leader.parts]
            self._parts = build.routine(parts)
            ahead, behind = (machine.MAX, machine.MIN) if leader.sign > 0 else (machine.MIN, machine.MAX)
            for rank in range(min(RANKS, len(parts))):
                for other in range(rank + 1, len(parts)):
                    pair = parts[rank], parts[other]
                    parts[rank], parts[other] = build.apply(ahead, *pair), build.apply(behind, *pair)
            self._routine = build.routine(parts[:RANKS])

    def of_the_market(self, market: Model, factors: Floats) -> Matrix:
        if not self._assets:
            return market.spots(factors)[None]
        spots = self._spots(market, factors)
        if not self._routine:
            return spots
        ranked = machine.execute(self._routine, np.empty(0), spots)
        # A value bends sharply where a rival is about to take the lead, which no polynomial in the rival follows.
        reach = RIVALRY * np.abs(ranked[0]) + 1e-300
        return np.vstack([ranked, (reach / (reach + np.abs(ranked[1:] - ranked[0]))) ** 2, spots])

    def parts(self, market: Model, factors: Floats) -> Matrix:
        """The values that the leader is the least or the most of, as they were written."""
        assert self._parts
        return machine.execute(self._parts, np.empty(0), self._spots(market, factors))

    def _spots(self, market: Model, factors: Floats) -> Matrix:
        return np.array([market.observe(name, (), 0.0, factors) for name in self._assets])


class Decision(NamedTuple):
    """Each path's exit, or -1 if it ends; who acts; its state; and the parts of its cash and its continuation value."""

    exits: Ints
    actions: Floats
    states: Matrix
    cash: Matrix
    continuation: Matrix


class FittedRule:
    """A fit for each date with a choice. They go by the time left, and so serve another grid and a later day too."""

    def __init__(self, market: Model, variables: Variables, fits: dict[float, Fit]) -> None:
        self.market, self.variables, self.fits = market, variables, fits

    def on(self, market: Model) -> "FittedRule":
        return FittedRule(market, self.variables, self.fits)

    def __call__(self, timeline: Timeline, at: Visit, states: Matrix) -> tuple[Flags, Matrix, Matrix]:
        decided = self.decide(
            timeline, at.step, states, at.observed, self.variables.of_the_market(self.market, at.factors)
        )
        return decided.exits >= 0, decided.states, decided.cash

    def decide(self, timeline: Timeline, step: int, states: Matrix, observed: Matrix, seen: Matrix) -> Decision:
        """Make a date's choices. `seen` are the market's variables."""
        left = timeline.times[-1] - timeline.times[step]
        fit = self.fits.get(left) or self.fits[min(self.fits, key=lambda each: abs(each - left))]
        day, live, given = timeline.days[step], timeline.live[step], (timeline.constants[step], states, observed)
        exits = successors(timeline, step, states, observed)
        onward = [fit(np.vstack([seen, each[1:]]) if len(states) else seen) for each in exits]
        results = machine.execute(day.decision(live), *given, np.vstack(onward))[4:]
        if np.isnan(results.sum()):
            results = np.nan_to_num(results)
        taken, after, continuation = results[1].astype(np.int64), exits[0, 1:], onward[0]
        for index in range(1, len(exits)):
            after = np.where(taken == index, exits[index, 1:], after)
            continuation = np.where(taken == index, onward[index], continuation)
        return Decision(taken, results[0], after, results[2:], continuation)


def successors(timeline: Timeline, step: int, states: Matrix, observed: Matrix) -> Floats:
    """Each exit's rows: whether it is open, and then its state."""
    day = timeline.days[step]
    found = machine.execute(day.successors(timeline.live[step]), timeline.constants[step], states, observed)
    return (np.nan_to_num(found) if np.isnan(found.sum()) else found).reshape(len(day.exits), -1, states.shape[1])
