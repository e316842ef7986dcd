"""One pass of the induction, from maturity to today, on one even grid of the model's factor.

At each step it holds a table of continuation values, with a row for each state and a column for each node.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from pricing.engines.induction.arrival import BARRIERS, SAMPLED, SMOOTHED, Scene, arrive, evaluate_at
from pricing.engines.induction.space import Space, listed
from pricing.models.model import Model
from pricing.monitor import SLICE_WORK, Monitor
from pricing.numerics.compiled import Floats, Matrix
from pricing.programs.machine import Routine
from pricing.programs.timeline import Timeline

# In state updates: one node in one state on a date.
NODE_WORK = 4
# A forward pass keeps every table if they take less than so many bytes, and otherwise finds them again in spans.
MOST_KEPT = 3e7

NO_DIVIDEND = np.empty((0, 0))


class Steps(Protocol):
    """How a model's values go back in time on the grid."""

    def back(self, step: int, values: Matrix, start: float | None = None) -> Matrix:
        """The discounted expectation at a step of values at the next.

        With a `start`, only that factor is wanted, and that may then be the one column.
        """


class Backward:
    """One pass on one grid, with `spaces` as the states kept after each step.

    A discontinuity is placed in so many `rounds`, or with none left where the nodes put it. `undefined` says whether
    any formula was so at any node.
    """

    def __init__(
        self, market: Model, timeline: Timeline, spaces: list[Space], factors: Floats, rounds: int, steps: Steps
    ) -> None:
        self.market, self.timeline, self.spaces, self.factors = market, timeline, spaces, factors
        self.spacing, self.undefined, self._rounds = factors[1] - factors[0], False, rounds
        program, times = timeline.program, timeline.times
        self._parts, self._jumps = program.spreads.size, market.jumps(times).tolist()
        self._survivals = np.exp(-np.diff(times)[:, None] * program.spreads) if program.credit_spread else None
        self._steps = steps

    def places(self, factors: Floats) -> Floats:
        return (factors - self.factors[0]) / self.spacing

    def scene(self, step: int, continuation: Matrix) -> Scene:
        """A step's inputs. Its places are those from before the step's dividend."""
        after, moved = self.factors, NO_DIVIDEND
        if self._jumps[step]:
            after = self.market.after_jump(self._jumps[step], self.factors)
            moved = self.places(after)[None]
        observed = self.timeline.observe(self.market, step, after, self.factors)
        return Scene(self.timeline.constants[step], observed, moved, self.spaces[step].table, continuation)

    def first_values(self, monitor: Monitor) -> Matrix:
        """The values on arriving at the first step after today. They serve for any factor today that the grid holds."""
        steps, values = self.timeline.times.size - 1, self._nothing()
        for step in range(steps, 1, -1):
            monitor.progress(1 - step / (steps + 1))
            values = self._earlier(step, values, monitor)
        return self._arriving(1, values, monitor)

    def today(self, first_values: Matrix, market: Model) -> float:
        """The continuation value in a market, where its price is a function of that alone, and otherwise the price."""
        timeline, start = self.timeline, np.array([market.factor])
        values = self._back(0, first_values, market.factor)
        observed = timeline.observe(market, 0, start).repeat(values.shape[1], axis=1)
        scene, day = Scene(timeline.constants[0], observed, NO_DIVIDEND, self.spaces[0].table, values), timeline.days[0]
        routine = day.going_on(timeline.live[0]) if day.has_one_continuation else day.decision(timeline.live[0])
        return float(evaluate_at(routine, scene, timeline.start(), self.places(start) * (values.shape[1] > 1))[0, 0])

    def forwards(self, monitor: Monitor) -> Iterator[Matrix]:
        """Each step's table, from today on."""
        steps = len(self.spaces) - 1
        size = 8 * self._parts * self.factors.size * sum(each.size for each in self.spaces)
        span = 1 if size <= MOST_KEPT else math.isqrt(steps)
        kept = {steps: (values := self._nothing())}
        for step in range(steps, 0, -1):
            monitor.progress(None)
            values = self._earlier(step, values, monitor)
            kept |= {} if (step - 1) % span else {step - 1: values}
        yield kept.pop(first := 0)
        for last in sorted(kept):
            tables = [kept.pop(last)]
            for step in range(last, first + 1, -1):
                tables.append(self._earlier(step, tables[-1], monitor))
            yield from tables[::-1]
            first = last

    def _nothing(self) -> Matrix:
        return np.zeros((self._parts * self.spaces[-1].size, self.factors.size))

    def _earlier(self, step: int, values: Matrix, monitor: Monitor) -> Matrix:
        """The continuation values of the step before, from a step's own."""
        return self._back(step - 1, self._arriving(step, values, monitor))

    def _arriving(self, step: int, values: Matrix, monitor: Monitor) -> Matrix:
        days, live, before = self.timeline.days, self.timeline.live[step], self.spaces[step - 1]
        if (day := days[step]).events or self._jumps[step]:
            scene, axes = self.scene(step, values), self.spaces[step].axes
            # A variable that is reset from the market alone makes the continuation value a function of the node. That
            # function is far smoother than the table across it, so it is found first, and read between the nodes.
            if resets := [each for each in day.resets(live) if axes[each].smooth]:
                fewer = Space(tuple(listed(np.zeros(1)) if at in resets else each for at, each in enumerate(axes)))
                values = self._arrive(day.reading(live, resets), scene, fewer, SAMPLED, monitor)
                scene = scene._replace(moved=NO_DIVIDEND, after=fewer.table, continuation=values)
                live -= sum(1 << each for each in resets)
            changes = day.dated or self._jumps[step] or days[step - 1] is not day
            treatment = SMOOTHED if changes and self._rounds else BARRIERS
            values = self._arrive(day.valuation(live), scene, before, treatment, monitor)
        return values

    def _back(self, step: int, values: Matrix, start: float | None = None) -> Matrix:
        values = self._steps.back(step, values, start)
        if self._survivals is not None:
            values *= self._survivals[step].repeat(self.spaces[step].size)[:, None]
        return values

    def _arrive(self, routine: Routine, scene: Scene, before: Space, treatment: int, monitor: Monitor) -> Matrix:
        values, rounds = np.empty((self._parts * before.size, self.factors.size)), self._rounds or 4
        span = max(SLICE_WORK // (8 * NODE_WORK * self.factors.size), 1)
        for first in range(0, before.size, span):
            if first:
                monitor.progress(None)
            stop = min(first + span, before.size)
            self.undefined |= arrive(routine, scene, before.table, treatment, rounds, first, stop, values)
        return values
