"""Scrambles of Sobol's points. The spread of their means gives the standard error."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.cores import on_all_cores

SCRAMBLES, STUDENT_95 = 16, 2.13145
FIRST_POINTS = 256

# From some scrambles, and the first of their points and how many: the value of each path.
Block = Callable[[Ints, int, int, np.random.Generator], Floats]


def points_for(sampler: Sampler) -> int:
    """Of one scramble: a power of two. The sampler warns if that is more than was asked for."""
    points = 2 ** math.ceil(math.log2(sampler.method.paths / SCRAMBLES))
    if points * SCRAMBLES != sampler.method.paths:
        sampler.warnings.append(f"Paths were rounded up to {points * SCRAMBLES:,}, a power of two.")
    return points


def scrambled(
    sampler: Sampler, points: int, values: Block, monitor: Monitor, *, least: int = FIRST_POINTS
) -> Iterator[Estimate]:
    """An estimate at each power of two, from the `least` number of points."""
    scrambles = sampler.generator(1).integers(2**62, size=SCRAMBLES)
    sums, done, batch = np.zeros(SCRAMBLES), 0, 2 ** int(math.log2(sampler.batch))

    def block(place: tuple[int, int, int, int]) -> Floats:
        first, group, start, size = place
        monitor.progress(start / points)
        found = values(scrambles[first : first + group], start, size, sampler.generator(2, first, start))
        return np.pad(found.reshape(-1, size).sum(axis=1), (first, SCRAMBLES - first - group))

    while done < points:
        more = min(max(done, least), points - done)
        size = min(more, batch)
        group = min(max(batch // size, 1), SCRAMBLES)
        places = [
            (first, group, start, size)
            for start in range(done, done + more, size)
            for first in range(0, SCRAMBLES, group)
        ]
        sums, done = sums + np.sum(on_all_cores(block, places), axis=0), done + more
        error = float(np.std(sums / done, ddof=1)) / math.sqrt(SCRAMBLES)
        yield Estimate(done * SCRAMBLES, float(sums.mean() / done), error, STUDENT_95 * error)
