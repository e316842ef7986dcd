"""Fitting a rule, from the last choice back.

A path's own later cash is the target, wherever it went on as the rule would have. Most of that target's noise is the
underlying's own move. So each stretch between two choices is run again with its noise mirrored, and half the difference
in fitted value is taken off. That has a mean of 0, however poor the fit.
"""

import math
from collections import deque
from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from pricing.engines.regression.basis import fitted
from pricing.engines.regression.rule import FittedRule, Variables, successors
from pricing.engines.simulation.noises import Stream
from pricing.engines.simulation.paths import ModelPaths, Visit
from pricing.models.model import Since
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix
from pricing.programs.timeline import Paths

# The most bytes that the paths keep, and the least of them that are left for their legs.
MOST_KEPT, LEAST_KEPT = 4e7, 1e7
# The bytes of one date's fit, where dates are many.
FIT_BYTES = 2500


class _Arrival(NamedTuple):
    """Paths at a date with a choice, or at the end.

    `earned` is today's worth of their cash since the last such date, and `worth` turns a value there into today's. Both
    have a row for each part of the value.
    """

    at: Visit | None
    alive: Flags
    states: Matrix
    earned: Matrix
    worth: Matrix


class _Leg(NamedTuple):
    """From one choice to the next: the exit that each path has `taken` at random, or -1, and its state `after` that."""

    start: _Arrival
    taken: Ints
    after: Matrix
    end: _Arrival


class _Journey:
    """The fitting paths, on which nobody ends the contract. Other choices are random, so that every state is seen."""

    def __init__(self, course: ModelPaths, lanes: int, seed: int, monitor: Monitor) -> None:
        self.course, self.lanes, self.seed, self.monitor = course, lanes, seed, monitor
        self.generator, self._shape = np.random.default_rng([seed, 1]), (*course.market.drivers, lanes)
        scramble, size = self.generator.integers(2**62, size=1), 8 * course.variances.size * math.prod(self._shape)
        self._held = course.sobol_noises(scramble, 0, lanes) if size <= MOST_KEPT else None
        self._eagerness = self.generator.random(lanes) ** 3
        self._choices = sum(day.has_choices for day in course.timeline.days)
        self._room = max(MOST_KEPT - size * (self._held is not None) - FIT_BYTES * self._choices, LEAST_KEPT)

    def noises(self, first: int, sign: int = 1) -> Stream:
        """The noises after a step. If they are too many to hold, each step draws its own again, pseudo-randomly."""

        def row(step: int) -> Floats:
            if self._held is not None:
                return sign * self._held[step]
            return sign * np.random.default_rng([self.seed, 3, step]).standard_normal(self._shape)

        steps = range(first, self.course.variances.size)
        return Stream((len(steps), *self._shape), lambda: map(row, steps))

    def onward(self, at: Visit, states: Matrix, alive: Flags, generator: np.random.Generator, sign: int) -> _Arrival:
        """From one choice to the next."""
        paths = Paths(self.course.timeline, self.lanes)
        paths.states, paths.alive = states, alive
        visits = self.course.visits(self.noises(at.step, sign), generator, Since(at.step, at.factors))
        return _arrive(paths, visits, at.discounts)

    def backwards(self) -> Iterator[_Leg]:
        """Each leg, from the last to the first."""
        visits = self.course.visits(self.noises(0), self.generator)
        first = _arrive(Paths(self.course.timeline, self.lanes), visits)
        return self._backwards(first, self._choices, self.generator)

    def _backwards(self, start: _Arrival, count: int, generator: np.random.Generator) -> Iterator[_Leg]:
        """Legs that are too many to keep are halved, and the first half is walked again when its turn comes."""
        if not (at := start.at):
            return
        arrays = at.factors, at.observed, start.states, start.states, start.earned, start.earned, start.earned
        size = sum(each.nbytes for each in arrays) + at.before.nbytes * (at.before is not at.factors)
        if count > 1 and count * size > self._room:
            half, again = count // 2, deepcopy(generator)
            yield from self._backwards(deque(self._legs(start, half, generator), 1).pop().end, count - half, generator)
            yield from self._backwards(start, half, again)
        else:
            legs = list(self._legs(start, count, generator))
            while legs:
                yield legs.pop()

    def _legs(self, start: _Arrival, count: int, generator: np.random.Generator) -> Iterator[_Leg]:
        timeline = self.course.timeline
        for _ in range(count):
            self.monitor.progress(None)
            at, alive, states = start.at, start.alive, start.states
            assert at
            timeline.check(at.step, states[:, alive], at.observed[:, alive])
            taken, after = np.full(self.lanes, -1), states
            for index, exit in enumerate(successors(timeline, at.step, states, at.observed)):
                takes = alive & (exit[0] == 1) & ((taken < 0) | (generator.random(self.lanes) < self._eagerness))
                taken, after = np.where(takes, index, taken), np.where(takes, exit[1:], after)
            end = self.onward(at, after, taken >= 0, generator, 1)
            yield _Leg(start, taken, after, end)
            start = end


def fit_rule(course: ModelPaths, lanes: int, seed: int, monitor: Monitor) -> FittedRule:
    timeline, market, journey = course.timeline, course.market, _Journey(course, lanes, seed, monitor)
    rule = FittedRule(market, Variables(timeline.program, market), {})
    # On arrival at the next choice: the fitted value, and what the path went on to earn beyond it.
    value = surplus = np.zeros((timeline.program.spreads.size, lanes))
    for (at, alive, states, _, worth), taken, after, later in journey.backwards():
        monitor.progress(None)
        assert at
        other = journey.onward(at, after, taken >= 0, journey.generator, -1)
        own = ((later.earned + value + other.earned + _fitted_value(rule, course, other)) / 2 + surplus) / worth
        seen, going = rule.variables.of_the_market(market, at.factors), taken >= 0
        left = timeline.times[-1] - timeline.times[at.step]
        rule.fits[left] = fitted(np.vstack([seen, after])[:, going], own[:, going])
        decided = rule.decide(timeline, at.step, states, at.observed, seen)
        value = (decided.cash + decided.continuation * (decided.exits >= 0)) * worth * alive
        surplus = (own - decided.continuation) * worth * (going & (decided.exits == taken))
    return rule


def _fitted_value(rule: FittedRule, course: ModelPaths, arrival: _Arrival) -> Matrix | float:
    if (at := arrival.at) is None:
        return 0.0
    seen = rule.variables.of_the_market(course.market, at.factors)
    decided = rule.decide(course.timeline, at.step, arrival.states, at.observed, seen)
    return (decided.cash + decided.continuation * (decided.exits >= 0)) * arrival.worth * arrival.alive


def _arrive(paths: Paths, visits: Iterator[Visit], discounts: Floats | float = 1.0) -> _Arrival:
    """Go on until the next choice. The visits' own discounts count from where these apply."""
    timeline, spreads = paths.timeline, paths.timeline.program.spreads
    earned = worth = np.zeros((spreads.size, paths.alive.size))
    for at in visits:
        if not (day := (at.within or timeline).days[at.step]).events:
            continue
        worth = np.exp(-spreads * timeline.times[at.step])[:, None] * (discounts * at.discounts)
        if day.has_choices:
            return _Arrival(at._replace(discounts=discounts * at.discounts), paths.alive, paths.states, earned, worth)
        goes_on, paths.states, cash = paths.passage(at.step, at.observed, at.within)
        earned, paths.alive = earned + cash * worth * paths.alive, paths.alive & goes_on
    return _Arrival(None, paths.alive, paths.states, earned, worth)
