"""A program on paths of the model.

Between two steps, the factor's highest and lowest points are drawn from the Brownian bridge, and the continuous events
happen there too. That is exact for a level or a running extreme of one factor.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pricing.engines.simulation.bridge import Bridge, bridge_on, bridged_noises
from pricing.engines.simulation.noises import Noises, Stream, pinned, random_noises
from pricing.models.model import Model, Since
from pricing.monitor import SILENT, Monitor
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix
from pricing.numerics.sobol import normals
from pricing.programs.events import is_idempotent
from pricing.programs.program import Event
from pricing.programs.timeline import Paths, Timeline

# The bridge's finest details, past so many dimensions, are pseudo-random.
SOBOL_DIMENSIONS = 128


class Visit(NamedTuple):
    """Where paths stand at a step, or on the way there if it is `within` another timeline than their own.

    `before` are the factors before any dividend.
    """

    step: int
    within: Timeline | None
    factors: Floats
    before: Floats
    discounts: Floats | float
    observed: Matrix


# Makes the choices of a date, for paths in some states: whether each goes on, its state, and its cash.
Rule = Callable[[Timeline, Visit, Matrix], tuple[Flags, Matrix, Matrix]]


def _bridge_over(variances: Floats) -> tuple[Bridge, Floats]:
    return bridge_on(np.append(0, np.cumsum(variances))), np.sqrt(variances)


class ModelPaths:
    """A program on one grid of times."""

    def __init__(self, market: Model, timeline: Timeline) -> None:
        program, times = timeline.program, timeline.times
        self.market, self.timeline = market, timeline
        self.variances = np.maximum(market.clock(times), 1e-300)
        # An event watches the way to a step only if it has begun before that step.
        bridged = [
            replace(each, times=each.times + np.array([1e-8, 0]))
            for each in program.events
            if each.continuous and is_idempotent(each) and not each.choice
        ]
        riskless = [Event(np.empty(0), riskless=True)] * any(each.riskless for each in program.events)
        self._within = Timeline(replace(program, events=(*bridged, *riskless)), times) if bridged else None
        self._bridge = cache(self._bridge_from)

    def deviations(self, step: int, factors: Floats) -> Floats | float:
        """The deviation of the move to the next step."""
        own = self.market.deviations(self.timeline.times[step], self.timeline.times[step + 1], factors)
        return math.sqrt(self.variances[step]) if own is None else own

    def random_noises(self, lanes: int, generator: np.random.Generator) -> Noises:
        return random_noises((self.variances.size, *self.market.drivers, lanes), generator)

    def sobol_noises(self, scrambles: Ints, start: int, size: int, first: int = 0) -> Floats:
        """The noises of the steps after the `first`, from Sobol points on a Brownian bridge."""
        return self._bridged(self._bridge(first), scrambles, start, size)

    def sobol_stream(self, scrambles: Ints, start: int, size: int, generator: np.random.Generator) -> Stream:
        """The noises of long paths. Sobol points place the ends of a few spans, and the steps within are random."""
        spans = min(SOBOL_DIMENSIONS // math.prod(self.market.drivers), self.variances.size)
        edges = np.arange(spans + 1) * self.variances.size // spans
        totals = self._bridged(_bridge_over(np.add.reduceat(self._floored, edges[:-1])), scrambles, start, size)
        return pinned(self.random_noises(totals.shape[-1], generator), self._floored, edges, totals)

    def _bridged(self, bridge: tuple[Bridge, Floats], scrambles: Ints, start: int, size: int) -> Floats:
        steps, drivers = bridge[1].size, self.market.drivers
        dimensions = steps * math.prod(drivers)
        points = normals(dimensions, min(dimensions, SOBOL_DIMENSIONS), scrambles, start, size)
        return bridged_noises(*bridge, points).reshape(steps, *drivers, -1)

    @cached_property
    def _floored(self) -> Floats:
        # A step with no variance at all would be lost in the sum of those before it.
        least = 1e-9 * self.variances.max()
        return self.variances if self.variances.min() >= least else np.maximum(self.variances, least)

    def _bridge_from(self, first: int) -> tuple[Bridge, Floats]:
        return _bridge_over(self._floored[first:])

    def visits(self, noises: Noises, generator: np.random.Generator, since: Since | None = None) -> Iterator[Visit]:
        """Walk paths by standard normal noises, a row a step. Paths that set out `since` a step do not visit it."""
        market, timeline, within, lanes = self.market, self.timeline, self._within, noises.shape[-1]
        walk = enumerate(market.walk(timeline.times, noises, lanes, since), since.step if since else 0)
        earlier = next(walk)[1][0] if since else np.empty(0)
        for step, (factors, before, discounts) in walk:
            if within and within.days[step].events:
                squares = 2 * self.deviations(step - 1, earlier) ** 2 * market.extremes(generator, lanes)
                spreads = np.sqrt((before - earlier) ** 2 + squares)
                for extreme in ((earlier + before - spreads[0]) / 2, (earlier + before + spreads[1]) / 2):
                    yield Visit(step, within, extreme, extreme, discounts, within.observe(market, step, extreme))
            yield Visit(step, None, factors, before, discounts, timeline.observe(market, step, factors, before))
            earlier = factors

    def values(
        self,
        noises: Noises,
        generator: np.random.Generator,
        rule: Rule | None = None,
        since: tuple[Since, Matrix] | None = None,
        monitor: Monitor = SILENT,
    ) -> Floats:
        """Each path's discounted cash. With no `rule` nobody acts. Paths may set out `since` a step, in some states."""
        paths = Paths(self.timeline, noises.shape[-1])
        paths.states = since[1] if since else paths.states
        for at in self.visits(noises, generator, since and since[0]):
            monitor.progress(None)
            if rule and not at.within and self.timeline.days[at.step].has_choices:
                paths.go_on(at.step, *rule(self.timeline, at, paths.states), at.discounts)
            elif at.within or self.timeline.days[at.step].events:
                paths.happen(at.step, at.observed, at.discounts, at.within)
        return paths.values
