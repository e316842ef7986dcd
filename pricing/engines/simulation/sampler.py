"""Batches of paths, and the running estimate that they give."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.cores import cores, on_all_cores

if TYPE_CHECKING:
    from pricing.case.method import Method

NORMAL_95 = 1.959964
# Spots drawn in one batch: some milliseconds of work, in arrays that stay in the cache.
BATCH_SPOTS = 2**17
BATCHES_A_CORE = 8


class Estimate(NamedTuple):
    """A mean over so many paths. `half_width` is that of its 95% band."""

    paths: int
    mean: float
    standard_error: float
    half_width: float

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.standard_error <= 1e-14 * abs(self.mean):
            return ("The paths show no spread, so the standard error says nothing about rarer paths.",)
        if self.standard_error > 0.1 * abs(self.mean):
            return ("A few paths carry the estimate, so its band is unreliable. Use more paths.",)
        return ()


class Tally:
    """Running means and variances within strata of known probability."""

    def __init__(self, probabilities: Floats) -> None:
        self.probabilities = probabilities
        self.counts, self.means, self.squares = np.zeros((3, probabilities.size))

    def add(self, strata: Ints, values: Floats) -> None:
        size = self.probabilities.size
        counts = np.bincount(strata, minlength=size)
        means = np.bincount(strata, values, size) / np.maximum(counts, 1)
        part, gap = counts / np.maximum(self.counts + counts, 1), means - self.means
        self.squares += np.bincount(strata, (values - means[strata]) ** 2, size) + gap**2 * self.counts * part
        self.means += part * gap
        self.counts += counts

    def estimate(self) -> Estimate:
        """The stratified mean. Every stratum needs two paths by now."""
        error = math.sqrt(self.probabilities**2 @ (self.squares / (self.counts * (self.counts - 1))))
        return Estimate(int(self.counts.sum()), float(self.probabilities @ self.means), error, NORMAL_95 * error)


class Sampler(ABC):
    """A source of paths' payoffs, in batches. Each has a seed of its own, so a result depends on the case alone."""

    # Whether its batches leave each other alone, and so may be drawn at once.
    parallel = False

    @property
    def by_date(self) -> Floats | None:
        """The present value of each coupon, if it keeps them apart."""
        return None

    @property
    def bias(self) -> float | None:
        """How far its steps may take it from the model's price, if that is known."""
        return None

    def __init__(self, method: "Method", steps: int) -> None:
        self.method, self.steps = method, steps
        self.batch = max(1, BATCH_SPOTS // (steps + 1))
        self.memory = 64.0 * min(self.batch, method.paths) * (steps + 1) + 200.0 * steps
        self.warnings: list[str] = []
        # The steps that one path costs as much as.
        self.cost = steps

    def generator(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.method.seed, *stream])

    def prepare(self, monitor: Monitor) -> None:  # noqa: B027
        """Work that planning should not wait for."""

    def strata(self) -> Floats:
        return np.ones(1)

    @abstractmethod
    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        """Draw a path in each of these strata, and return its discounted payoff."""

    def estimates(self, monitor: Monitor) -> Iterator[Estimate]:
        """The estimate so far, at path counts that grow geometrically to the last."""
        self.prepare(monitor)
        tally, total = Tally(self.strata()), self.method.paths
        done = 0
        for target in checkpoints(max(100, 4 * tally.probabilities.size), total):
            self.extend(tally, done, target, monitor)
            done = target
            yield tally.estimate()

    def extend(self, tally: Tally, start: int, stop: int, monitor: Monitor) -> None:
        """Add these paths: two to start each stratum, and the rest where strata are short of their share."""
        least = 0 if start else 2
        edges = np.append(0, np.cumsum(np.maximum(tally.probabilities * stop - tally.counts - least, 0)))
        shared = stop - start - least * tally.probabilities.size
        ends = np.cumsum(least + np.diff(np.rint(edges / edges[-1] * shared))) + start

        def batch(done: int) -> tuple[Ints, Floats]:
            monitor.progress(done / self.method.paths)
            strata = np.searchsorted(ends, np.arange(done, min(done + self.batch, stop)), side="right")
            return strata, self.values(strata, self.generator(done))

        starts, together = range(start, stop, self.batch), BATCHES_A_CORE * cores() if self.parallel else 1
        for first in range(0, len(starts), together):
            for strata, values in on_all_cores(batch, starts[first : first + together]):
                tally.add(strata, values)


def running_estimates(values: Floats) -> tuple[Estimate, ...]:
    tally, found, done = Tally(np.ones(1)), [], 0
    for paths in checkpoints(200, values.size):
        tally.add(np.zeros(paths - done, np.int64), values[done:paths])
        found.append(tally.estimate())
        done = paths
    return tuple(found)


def checkpoints(least: int, total: int) -> list[int]:
    """Path counts a factor of √2 apart, ending at `total`."""
    halvings = max(math.floor(2 * math.log2(total / least)), 0)
    return [round(total / 2 ** (back / 2)) for back in range(halvings, -1, -1)]
