"""Simulation for any program in which nobody has a choice: on paths of the model, or through a lattice.

Between two steps of the model, the factor's highest and lowest points are drawn from the Brownian bridge, and the
continuous events happen there too. That is exact for a level or a running extreme.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.engines.refinement import MOST_LEVELS, Level, Scheme
from pricing.engines.simulation import sobol
from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.engines.task import ProgramTask, Task
from pricing.models.model import Model
from pricing.monitor import SILENT, Monitor
from pricing.numerics.compiled import Floats, Ints, Matrix
from pricing.numerics.lattice import Lattice
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.events import is_idempotent
from pricing.programs.program import Event
from pricing.programs.timeline import Paths, Timeline

DEFAULT_STEPS, SOBOL_DIMENSIONS = 128, 128
# Each date costs a call, so a batch has many paths, as far as so many numbers allow.
BATCH, MOST_BATCH_POINTS = 8192, 2**20
# In state updates.
STEP_WORK = 30
# A step's bias may fall as slowly as its root, and is then 1 / (√2 - 1) times what halving the step changes.
BIAS_FACTOR = 2.5
# From a 95% band to one that a price leaves about once in 200 times.
BAND_FACTOR = 1.5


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
        self._within = Timeline(replace(program, events=(*bridged, *riskless)), times)

    def deviations(self, step: int, factors: Floats) -> Floats | float:
        """Of the move to the next step."""
        own = self.market.deviations(self.timeline.times[step], self.timeline.times[step + 1], factors)
        return math.sqrt(self.variances[step]) if own is None else own

    def visits(self, noises: Matrix, generator: np.random.Generator) -> Iterator[Visit]:
        """From standard normal noises, with a row for each step."""
        market, timeline, within, lanes = self.market, self.timeline, self._within, noises.shape[1]
        earlier = np.empty(0)
        for step, (factors, before, discounts) in enumerate(market.walk(timeline.times, noises, lanes)):
            if within.days[step].events:
                squares = 2 * self.deviations(step - 1, earlier) ** 2 * generator.standard_exponential((2, lanes))
                spreads = np.sqrt((before - earlier) ** 2 + squares)
                for extreme in ((earlier + before - spreads[0]) / 2, (earlier + before + spreads[1]) / 2):
                    yield Visit(step, within, extreme, extreme, discounts, within.observe(market, step, extreme))
            yield Visit(step, None, factors, before, discounts, timeline.observe(market, step, factors, before))
            earlier = factors

    def values(self, noises: Matrix, generator: np.random.Generator) -> Floats:
        paths = Paths(self.timeline, noises.shape[1])
        for at in self.visits(noises, generator):
            if at.within or self.timeline.days[at.step].events:
                paths.happen(at.step, at.observed, at.discounts, at.within)
        return paths.values


class ModelSampler(Sampler):
    """With continuous events or inexact steps, each path is valued on every other step too, which shows the bias of the
    steps."""

    def __init__(self, task: ProgramTask) -> None:
        program, times, self.coarse, self._gaps = task.claim, task.claim.dates, None, np.zeros(2)
        if stepped := program.continuous or not task.market.exact_steps:
            counts = pieces(times, program.maturity / (task.method.steps or DEFAULT_STEPS))
            if self.bounds_bias(task):
                self.coarse, counts = (
                    ModelPaths(task.market, Timeline(program, subdivide(times, (counts + 1) // 2))),
                    (counts + 1) // 2 * 2,
                )
            times = subdivide(times, counts)
        super().__init__(task.method, times.size - 1)
        self.paths, self.batch = (
            ModelPaths(task.market, Timeline(program, times)),
            max(min(BATCH, MOST_BATCH_POINTS // times.size), 1),
        )
        self.memory += 40.0 * self.batch * times.size
        self._biased = stepped and not self.coarse
        if self._biased:
            self.warnings.append(
                f"The formulas are observed at {self.steps:,} steps only, and the band leaves that bias out."
            )

    def bounds_bias(self, task: ProgramTask) -> bool:
        """Formulas that count their steps mean something else on half as many."""
        return all(is_idempotent(each) for each in task.claim.events if each.continuous)

    @property
    def bias(self) -> float | None:
        return None if self._biased else BIAS_FACTOR * abs(self._gaps[0]) / max(self._gaps[1], 1)

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        return self.of_noises(generator.standard_normal((self.steps, strata.size)), generator)

    def of_noises(self, noises: Matrix, generator: np.random.Generator) -> Floats:
        values = self.paths.values(noises, generator)
        if self.coarse:
            coarse = self.coarse.values((noises[::2] + noises[1::2]) / math.sqrt(2), generator)
            self._gaps += (values - coarse).sum(), values.size
        return values


class SobolModelSampler(ModelSampler):
    def __init__(self, task: ProgramTask) -> None:
        super().__init__(task)
        self.points = sobol.points_for(self)

    def estimates(self, monitor: Monitor) -> Iterator[Estimate]:
        variances = self.paths.variances

        def values(paths: Matrix, generator: np.random.Generator) -> Floats:
            return self.of_noises(np.ascontiguousarray(np.diff(paths).T) / np.sqrt(variances)[:, None], generator)

        return sobol.scrambled(self, self.points, variances, values, monitor, SOBOL_DIMENSIONS, together=True)


class _Unbounded(SobolModelSampler):
    def bounds_bias(self, task: ProgramTask) -> bool:
        """`auto` takes what is continuous to its limit, whatever it is."""
        return True


class _Relay(Monitor):
    """The levels share one run of the sampler, and each has its own monitor."""

    monitor = SILENT

    def progress(self, fraction: float | None) -> None:
        self.monitor.progress(None)


class Simulation(Scheme):
    """`auto` on paths: each level doubles them, and goes on from the level before."""

    algorithm, rough = "quasi_mc", True

    def __init__(self, task: ProgramTask) -> None:
        self.sampler = _Unbounded(task.using(paths=sobol.SCRAMBLES * sobol.FIRST_POINTS * 2**MOST_LEVELS, seed=0))
        self._relay = _Relay()
        self._estimates, self._last = self.sampler.estimates(self._relay), Estimate(0, 0.0, 0.0, 0.0)

    def today(self, task: Task) -> Callable[[float], float]:
        return float

    def level(self, index: int) -> Level:
        sampler, paths = self.sampler, sobol.SCRAMBLES * sobol.FIRST_POINTS * 2**index
        work = STEP_WORK * paths * (sampler.steps + 2) * (3 if sampler.coarse else 1)
        return Level(sampler.steps, work, sampler.memory, partial(self._mean, paths))

    def error(self, estimates: list[float], quick: bool) -> float | None:
        # Paths that all agree may have missed a rare event, which only more of them can find.
        unseen = 0.0 if self._last.half_width > 1e-12 * abs(self._last.mean) else 1e3 / self._last.paths
        return BAND_FACTOR * self._last.half_width + (self.sampler.bias or 0.0) + unseen

    def _mean(self, paths: int, monitor: Monitor) -> float:
        self._relay.monitor = monitor
        while self._last.paths < paths:
            self._last = next(self._estimates)
        self.standard_error = self._last.standard_error
        return self._last.mean


class LatticeSampler(Sampler):
    """Plain sampling through any lattice, whose probabilities and discounts may depend on the node."""

    def __init__(self, task: ProgramTask, lattice: Lattice) -> None:
        super().__init__(task.method, lattice.steps)
        self.market, self.lattice, self.timeline, self.batch = (
            task.market,
            lattice,
            Timeline(task.claim, lattice.times),
            BATCH,
        )
        self.memory += 100.0 * lattice.layout().widths.sum()

    def prepare(self, monitor: Monitor) -> None:
        lattice, layout, self._steps = self.lattice, self.lattice.layout(), []
        for step in range(lattice.steps + 1):
            monitor.progress(None)
            observed = self.timeline.observe(self.market, step, lattice.factors(step, layout))
            self._steps.append((layout.branching(step - 1) if step else None, observed))

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        paths, nodes, discounts = (
            Paths(self.timeline, strata.size),
            np.zeros(strata.size, np.int64),
            np.ones(strata.size),
        )
        for step, (branching, observed) in enumerate(self._steps):
            if branching:
                nodes, discounts = branching.draw(nodes, generator), discounts * branching.discounts[nodes]
            if self.timeline.days[step].events:
                paths.happen(step, observed[:, nodes], discounts)
        return paths.values
