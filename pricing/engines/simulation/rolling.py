"""A long rolling window, whose patterns no grid can list: a count in a row by induction, and the difference by paths.

Let V be the induction's value under a count in a row. A rolling count is just as far from its end after a hit, but
keeps some progress after a miss. So the price is V today, plus the mean along paths of what each miss changes:

    V(the progress that is kept) - V(none).

That is exact for a contract with no choices, and its terms are small, so few paths are needed. Choices follow V. The
true continuation value lies between V and that of a count which never forgets, so where those two agree the choice is
the best one. Where they do not, the most that it could cost is added to the error.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from pricing.engines import refinement
from pricing.engines.induction import plans as induction
from pricing.engines.induction.arrival import Scene, evaluate_at
from pricing.engines.induction.backward import Backward
from pricing.engines.induction.limit import Induction
from pricing.engines.induction.space import Space, listed
from pricing.engines.refinement import Level, Scheme
from pricing.engines.simulation.sampler import NORMAL_95, Estimate, running_estimates
from pricing.engines.task import Plan, Run, Task
from pricing.errors import fault
from pricing.monitor import Monitor, Within
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix
from pricing.programs.machine import Routine
from pricing.programs.structures.general import ClaimProgram
from pricing.programs.structures.rolling import RollingCounter

FIRST_PATHS, PATH_GROWTH, MOST_PATHS = 4096, 3, 200_000
# In state updates: one path's step.
STEP_WORK = 15
# The part of the tolerance that the count in a row is priced to.
BASE_SHARE = 0.4
PREVIEW_DATES = 36
REASON = "Its window has too many patterns for a grid, so its difference from a count in a row was simulated."


class Progress:
    """Each path's count, as a `RollingCounter` keeps it. It follows from the age of one miss, counting back."""

    def __init__(self, counter: RollingCounter, lanes: int) -> None:
        self.counter, self.counts, self._date = counter, np.full(lanes, counter.so_far), 0
        spare = counter.out_of - counter.window + 1
        misses = [-age for age, hit in enumerate((*counter.recent[::-1], *[False] * spare)) if not hit][:spare]
        # A ring of each path's latest misses, and the place in it of the oldest.
        self._misses, self._oldest = np.tile(np.array(misses[::-1], np.int16), (lanes, 1)), np.zeros(lanes, np.int64)

    def observe(self, paths: Ints, hits: Flags) -> None:
        counter, self._date = self.counter, self._date + 1
        self.counts[paths] = np.minimum(self.counts[paths] + hits, counter.window)
        missed = paths[~hits & ((self.counts[paths] < counter.window) | counter.permits_call)]
        oldest = self._oldest[missed]
        self._misses[missed, oldest] = self._date
        oldest = self._oldest[missed] = (oldest + 1) % self._misses.shape[1]
        wait = counter.out_of - (self._date - self._misses[missed, oldest])
        self.counts[missed] = counter.window - np.maximum(wait, 0)


class Difference(NamedTuple):
    """What the rolling count adds on each path, and the most that the holder and the issuer could gain on the rule."""

    added: Floats
    regrets: Matrix

    @property
    def middles(self) -> Floats:
        """The middle of the bounds, averaged over each antithetic pair of paths."""
        return (self.added + (self.regrets[0] - self.regrets[1]) / 2).reshape(2, -1).mean(axis=0)

    @property
    def standard_error(self) -> float:
        return float(self.middles.std() / math.sqrt(self.middles.size))


def _noises(steps: int, lanes: int) -> Iterator[Floats]:
    generator = np.random.default_rng(0)
    for _ in range(steps):
        yield np.concatenate([half := generator.standard_normal(lanes // 2), -half])


def difference(forgets: Backward, keeps: Backward, claim: ClaimProgram, lanes: int, monitor: Monitor) -> Difference:
    """Simulate the difference, from the inductions of the count in a row and of the count in all, on one grid."""
    counter = claim.rolling
    assert counter
    timeline, market, progress = keeps.timeline, keeps.market, Progress(counter, lanes)
    times, alive, found = timeline.times, np.arange(lanes), Difference(np.zeros(lanes), np.zeros((2, lanes)))
    tables = zip(
        forgets.forwards(monitor), keeps.forwards(monitor) if claim.early_exercise else [None] * times.size, strict=True
    )
    walk = market.walk(times, _noises(times.size - 1, lanes), lanes)
    for step, ((table, other), (factors, before, discount)) in enumerate(zip(tables, walk, strict=True)):
        monitor.progress(step / times.size)
        if not (day := timeline.days[step]).events or not alive.size:
            continue
        live, places, earlier = timeline.live[step], keeps.places(before[alive]), progress.counts[alive]
        hits, observed = np.zeros(alive.size, bool), any(each.sets.keys() & {"count", "touched"} for each in day.events)
        if observed:
            hits = counter.sign * (market.spots(factors[alive]) - counter.level) >= 0
            progress.observe(alive, hits)
        scenes = [keeps.scene(step, each) for each in (table, other) if each is not None]
        counts = progress.counts[alive]
        near = np.flatnonzero((counts > 0) | _may_end(day.decision(live), scenes, places))
        # The count in all never falls, so it can be made to arrive at any count.
        states, paths = (counts - hits)[None, near].astype(float), alive[near]
        worth = discount * np.exp(-claim.spreads * times[step])
        if (kept := ~hits[near] & (counts[near] > 0) & observed).any():
            own = evaluate_at(day.valuation(live), scenes[0], states[:, kept].copy(), places[near[kept]])
            routine = forgets.timeline.days[step].valuation(forgets.timeline.live[step])
            scene = forgets.scene(step, table)
            reset = evaluate_at(routine, scene, earlier[None, near[kept]].astype(float), places[near[kept]])
            found.added[paths[kept]] += worth @ (own - reset)[:-1]
        ruled, *others = (evaluate_at(day.decision(live), each, states, places[near]) for each in scenes)
        for bound in others:
            regret = discount * (bound[0] - np.where(ruled[5] < 0, ruled[0], bound[1]))
            found.regrets[:, paths] += np.maximum([regret, -regret], 0)
        alive = np.delete(alive, near[ruled[5] < 0])
    return found


def _may_end(decision: Routine, scenes: list[Scene], places: Floats) -> Flags:
    """Whether paths with no count lie beside a node at which the contract ends."""
    nodes = np.arange(scenes[0].continuation.shape[1], dtype=float)
    ends = np.any([evaluate_at(decision, each, np.zeros((1, nodes.size)), nodes)[5] < 0 for each in scenes], axis=0)
    return (ends[1:] | ends[:-1])[places.astype(np.int64).clip(0, nodes.size - 2)]


class RollingWindow(Scheme):
    algorithm, rough = "continuous_mc", True

    def __init__(self, task: Task[ClaimProgram]) -> None:
        self.task, self.differences = task, dict[int, Difference]()
        self.forgets, self.keeps = (task.owing(task.claim.counting(consecutive=each)) for each in (True, False))
        if not isinstance(scheme := induction.scheme_for(self.forgets), Induction):
            raise fault("market.volatility", "A long rolling window needs some volatility. Raise it.")
        if len(self.forgets.claim.state) != 1:
            raise fault(
                "contract.out_of", "A window this long needs a count above 1, and dates for any put. Change those."
            )
        self.scheme = scheme
        self.base: Run | None = None
        self._lender: RollingWindow | None = None

    def on(self, task: Task) -> Self:
        other = type(self)(task)  # type: ignore[arg-type]
        other._lender, other.scheme = self, self.scheme.on(other.forgets)
        return other

    def today(self, task: Task) -> Callable[[float], float]:
        return float

    def _paths(self, index: int) -> int:
        return min(FIRST_PATHS * PATH_GROWTH**index, MOST_PATHS)

    def level(self, index: int) -> Level:
        grid = self.scheme.level(index)
        work = 3 * grid.work + STEP_WORK * grid.steps * self._paths(index)
        return Level(grid.steps, work, grid.memory + 400.0 * self._paths(index), partial(self._price, index))

    def preview(self) -> Level:
        thin = self.forgets.owing(self.forgets.claim.thinned(PREVIEW_DATES))
        level = (scheme := induction.scheme_for(thin)).level(0)
        return replace(level, continuation=lambda monitor: scheme.today(thin)(level.continuation(monitor)))

    def _difference(self, index: int, monitor: Monitor) -> Difference:
        counter = self.task.claim.rolling
        assert counter
        backwards = [each.backward(index, monitor) for each in (self.scheme, self.scheme.on(self.keeps))]
        for each in backwards:
            each.spaces = [Space((listed(np.arange(counter.window + 1.0)),))] * len(each.spaces)
        return difference(backwards[0], backwards[1], self.task.claim, self._paths(index), monitor)

    def _price(self, index: int, monitor: Monitor) -> float:
        if (lender := self._lender) and lender.base and (refined := lender.base.refinement):
            # For a derivative, the first level's paths are enough to show how the difference moves.
            moved = refined.scheme.today(self.forgets)(refined.repeated(self.forgets, len(refined.values), monitor))
            change = self._difference(0, monitor).middles.mean() - lender.differences[0].middles.mean()
            return float(moved + lender.differences[index].middles.mean() + change)
        if self.base is None:
            tighter = self.forgets.using(tolerance=BASE_SHARE * self.task.method.tolerance)
            self.base = refinement.plan(tighter, self.scheme)(Within(monitor))
        found = self.differences[index] = self._difference(index, monitor)
        self.standard_error = found.standard_error
        return self.base.result.price + float(found.middles.mean())

    def error(self, estimates: list[float], quick: bool) -> float | None:
        """The base's error, the noise and the regrets.

        The last change stands for the error of the difference's grid.
        """
        if len(estimates) < 2 or not self.base:
            return None
        last = self.differences[len(estimates) - 1]
        noise = math.hypot(NORMAL_95 * 1.25 * last.standard_error, estimates[-1] - estimates[-2])
        return (self.base.result.error or 0.0) + noise + float(last.regrets.mean())

    def bands(self) -> dict[str, tuple[Estimate, ...]]:
        if not (self.base and self.differences):
            return {}
        return {"replay": running_estimates(self.base.result.price + self.differences[max(self.differences)].middles)}


def plan(task: Task[ClaimProgram]) -> Plan:
    if task.method.steps or task.method.lattice:
        field = "steps" if task.method.steps else "lattice"
        raise fault(f"method.{field}", "A long rolling window has too many patterns for a lattice. Remove this.")
    refine = refinement.plan(task, RollingWindow(task))
    return lambda monitor: refine(monitor).noting(reason=REASON)
