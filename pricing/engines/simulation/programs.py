"""Samplers for any program: on paths of the model, or through a lattice."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pricing.engines.error_estimate import SAMPLED_BAND
from pricing.engines.refinement import MOST_LEVELS, Level, Scheme
from pricing.engines.simulation import sobol
from pricing.engines.simulation.noises import MOST_HELD, Noises, paired
from pricing.engines.simulation.paths import ModelPaths, Rule
from pricing.engines.simulation.sampler import Estimate, Sampler, Tally, checkpoints
from pricing.engines.task import ProgramTask, Task
from pricing.errors import fault
from pricing.monitor import SILENT, Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.lattice import Lattice
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.events import is_idempotent
from pricing.programs.timeline import Paths, Timeline

DEFAULT_STEPS, BRIDGED_STEPS = 128, 16
# Each date costs a call, so a batch has many paths, as far as so many numbers allow.
BATCH = 2**14
# Where that leaves fewer than the least, the noises are streamed instead, for so many paths at a time.
LEAST_BATCH, STREAMED_BATCH = 2**8, 2**10
# The most steps that may be asked for: in a basket, and where a second grid shows the bias.
MOST_BASKET_STEPS, MOST_PAIRED_STEPS = 20_000, 200_000
# In state updates.
STEP_WORK = 30
# A step's bias may fall as slowly as its root, and is then 1 / (√2 - 1) times what halving the step changes.
BIAS_FACTOR = 2.5


def usual_steps(task: ProgramTask) -> int:
    """The default steps.

    A bridge watches each asset's own level exactly, so a basket needs few to tie them together.
    """
    watches = all(is_idempotent(each) and not each.choice for each in task.claim.events if each.continuous)
    return BRIDGED_STEPS if task.market.drivers and task.market.exact_steps and watches else DEFAULT_STEPS


def _check_steps(task: ProgramTask, two_grids: bool) -> None:
    for applies, most, cause in (
        (task.market.drivers, MOST_BASKET_STEPS, "a basket keeps each asset's move for each step"),
        (two_grids, MOST_PAIRED_STEPS, "the events are laid on a second grid to measure the steps' bias"),
    ):
        if applies and (steps := task.method.steps or 0) > most:
            raise fault("method.steps", f"Memory allows {most:,} steps here, not {steps:,}, as {cause}. Use fewer.")


class ModelSampler(Sampler):
    """A program on random paths of the model.

    With continuous events or inexact steps, each path is valued on every other step too, which shows the bias of the
    steps. Choices are made by its `rule`.
    """

    rule: Rule | None = None
    # The monitor of the run under way. A batch of many steps is long, so it is asked at each.
    monitor = SILENT

    def __init__(self, task: ProgramTask) -> None:
        program, times, self.coarse, self._gaps = task.claim, task.claim.dates, None, list[tuple[float, int]]()
        self.drivers = math.prod(task.market.drivers)
        if stepped := program.continuous or not task.market.exact_steps:
            _check_steps(task, self.bounds_bias(task))
            counts = pieces(times, program.maturity / (task.method.steps or usual_steps(task)))
            if self.bounds_bias(task):
                self.coarse = ModelPaths(task.market, Timeline(program, subdivide(times, (counts + 1) // 2)))
                counts = (counts + 1) // 2 * 2
            times = subdivide(times, counts)
        super().__init__(task.method, times.size - 1)
        self.paths = ModelPaths(task.market, Timeline(program, times))
        held = MOST_HELD // (times.size * self.drivers)
        self.streamed = held < LEAST_BATCH
        self.batch = STREAMED_BATCH if self.streamed else min(BATCH, held)
        # Each core would have its own copy of the model's moves, which at so many steps outweigh a batch.
        self.parallel = times.size * self.drivers < MOST_HELD // 2
        self.memory += 40.0 * min(self.batch * times.size * self.drivers, MOST_HELD)
        self._biased = stepped and not self.coarse
        if self._biased:
            self.warnings.append(
                f"The formulas are observed at {self.steps:,} steps only, and the band leaves that bias out."
            )

    @property
    def path_work(self) -> float:
        return STEP_WORK * (self.steps + 2) * (3 if self.coarse else 1) * (1 + self.drivers) / 2

    def bounds_bias(self, task: ProgramTask) -> bool:
        """Whether half as many steps show the bias. Formulas that count their steps would mean something else."""
        return all(is_idempotent(each) for each in task.claim.events if each.continuous)

    @property
    def bias(self) -> float | None:
        # An exact sum is the same in whichever order the cores finished.
        gap, paths = math.fsum(each for each, _ in self._gaps), sum(each for _, each in self._gaps)
        return None if self._biased else BIAS_FACTOR * abs(gap) / max(paths, 1)

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        return self.of_noises(self.paths.random_noises(strata.size, generator), generator)

    def estimates(self, monitor: Monitor) -> Iterator[Estimate]:
        """The running estimates. A small batch costs nearly as much as a full one, so the first are cut from one."""
        total, tally, done, self.monitor = self.method.paths, Tally(self.strata()), 0, monitor
        strata = np.zeros(min(self.batch, total), np.int64)
        first = self.values(strata, self.generator(0))
        for target in checkpoints(100, total):
            tally.add(strata[done:target], first[done:target])
            if target > first.size:
                self.extend(tally, max(done, first.size), target, monitor)
            done = target
            yield tally.estimate()

    def of_noises(self, noises: Noises, generator: np.random.Generator) -> Floats:
        values = self.paths.values(noises, generator, self.rule, monitor=self.monitor)
        if self.coarse:
            coarse = self.coarse.values(paired(noises), generator, self.rule, monitor=self.monitor)
            self._gaps.append((float((values - coarse).sum()), values.size))
        return values


class SobolModelSampler(ModelSampler):
    def __init__(self, task: ProgramTask) -> None:
        super().__init__(task)
        self.points = sobol.points_for(self)

    def estimates(self, monitor: Monitor, *, at_once: bool = False) -> Iterator[Estimate]:
        def values(scrambles: Ints, start: int, size: int, generator: np.random.Generator) -> Floats:
            if self.streamed:
                return self.of_noises(self.paths.sobol_stream(scrambles, start, size, generator), generator)
            return self.of_noises(self.paths.sobol_noises(scrambles, start, size), generator)

        self.monitor = monitor
        return sobol.scrambled(self, self.points, values, monitor, at_once=at_once)


class LimitSampler(SobolModelSampler):
    def bounds_bias(self, task: ProgramTask) -> bool:
        """Always, as `auto` takes what is continuous to its limit, whatever it is."""
        return True


class _Relay(Monitor):
    """A monitor that passes on to the current level's, since all levels share one run of the sampler."""

    monitor = SILENT

    def progress(self, fraction: float | None) -> None:
        self.monitor.progress(None)


class Simulation(Scheme):
    """`auto` on paths: each level doubles them, and goes on from the level before."""

    algorithm, rough = "quasi_mc", True
    derivative_work = 5e7

    def __init__(self, task: ProgramTask) -> None:
        self.sampler = LimitSampler(task.using(paths=sobol.SCRAMBLES * sobol.FIRST_POINTS * 2**MOST_LEVELS, seed=0))
        self._relay = _Relay()
        self._estimates = self.sampler.estimates(self._relay)
        self._before = self._last = Estimate(0, 0.0, 0.0, 0.0)

    def today(self, task: Task) -> Callable[[float], float]:
        return float

    @property
    def paths(self) -> int:
        """The paths drawn so far."""
        return self._last.paths

    def level(self, index: int) -> Level:
        sampler, paths = self.sampler, sobol.SCRAMBLES * sobol.FIRST_POINTS * 2**index
        work = paths * sampler.path_work
        return Level(sampler.steps, work, sampler.memory, partial(self._mean, paths))

    def error(self, estimates: list[float], quick: bool) -> float | None:
        # Paths that all agree may have missed a rare event, which only more of them can find.
        unseen = 0.0 if self._last.half_width > 1e-12 * abs(self._last.mean) else 1e3 / self._last.paths
        # Few scrambles may agree by chance, and doubling the paths seldom does better than halve the band.
        band = max(self._last.half_width, self._before.half_width / 2)
        return SAMPLED_BAND * band + (self.sampler.bias or 0.0) + unseen

    def _mean(self, paths: int, monitor: Monitor) -> float:
        self._relay.monitor = monitor
        while self._last.paths < paths:
            self._before, self._last = self._last, next(self._estimates)
        self.standard_error = self._last.standard_error
        return self._last.mean


class LatticeSampler(Sampler):
    """Plain sampling through any lattice, whose probabilities and discounts may depend on the node."""

    def __init__(self, task: ProgramTask, lattice: Lattice) -> None:
        super().__init__(task.method, lattice.steps)
        self.market = task.market
        self.lattice = lattice
        self.timeline = Timeline(task.claim, lattice.times)
        self.batch = BATCH
        self.memory += 100.0 * lattice.layout().widths.sum()

    def prepare(self, monitor: Monitor) -> None:
        lattice, layout, self._steps = self.lattice, self.lattice.layout(), []
        for step in range(lattice.steps + 1):
            monitor.progress(None)
            observed = self.timeline.observe(self.market, step, lattice.factors(step, layout))
            self._steps.append((layout.branching(step - 1) if step else None, observed))

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        paths = Paths(self.timeline, strata.size)
        nodes = np.zeros(strata.size, np.int64)
        discounts = np.ones(strata.size)
        for step, (branching, observed) in enumerate(self._steps):
            if branching:
                nodes, discounts = branching.draw(nodes, generator), discounts * branching.discounts[nodes]
            if self.timeline.days[step].events:
                paths.happen(step, observed[:, nodes], discounts)
        return paths.values
