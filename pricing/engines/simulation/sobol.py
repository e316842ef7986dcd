"""Scrambles of Sobol's points. The spread of their means gives the standard error."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import call

import numpy as np

from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.cores import on_all_cores

SCRAMBLES, STUDENT_95 = 16, 2.13145
FIRST_POINTS = 256
# A draw of so many paths is worth two cores. It is cut in two however many there are, so that results agree.
SHARED_PATHS = 2**14

# From some scrambles, and the first of their points and how many: the value of each path.
Block = Callable[[Ints, int, int, np.random.Generator], Floats]


def points_for(sampler: Sampler) -> int:
    """The points of one scramble: a power of two. The sampler warns if that is more than was asked for."""
    points = 2 ** math.ceil(math.log2(sampler.method.paths / SCRAMBLES))
    if points * SCRAMBLES != sampler.method.paths:
        sampler.warnings.append(f"Paths were rounded up to {points * SCRAMBLES:,}, a power of two.")
    return points


def scrambled(
    sampler: Sampler, points: int, values: Block, monitor: Monitor, *, at_once: bool = False
) -> Iterator[Estimate]:
    """An estimate at each power of two, or just the last `at_once`."""
    scrambles = sampler.generator(1).integers(2**62, size=SCRAMBLES)
    sums, done, batch = np.zeros((1, SCRAMBLES)), 0, 2 ** int(math.log2(sampler.batch))
    # A short run still gives several estimates, so that its band can be drawn. They are cut from its first draw.
    least = points if at_once else min(FIRST_POINTS, max(points // 8, 16), points)

    def block(cuts: list[int], first: int, group: int, start: int, size: int) -> Floats:
        monitor.progress(start / points)
        found = values(scrambles[first : first + group], start, size, sampler.generator(2, first, start))
        totals = np.zeros((len(cuts), SCRAMBLES))
        for row, cut in zip(totals, cuts, strict=True):
            row[first : first + group] = found.reshape(-1, size)[:, : max(cut - start, 0)].sum(axis=1)
        return totals

    while done < points:
        more = min(max(done, least, FIRST_POINTS), points - done)
        size = min(more, batch)
        group = min(max(batch // size, 1), SCRAMBLES // 2 if more * SCRAMBLES >= SHARED_PATHS else SCRAMBLES)
        cuts = [done + more] if done else [least << each for each in range((more // least).bit_length())]
        blocks = [
            partial(block, cuts, first, group, start, size)
            for start in range(done, done + more, size)
            for first in range(0, SCRAMBLES, group)
        ]
        found = on_all_cores(call, blocks) if sampler.parallel else [*map(call, blocks)]
        sums, done = sums[-1] + np.sum(found, axis=0), done + more
        for cut, means in zip(cuts, sums / np.array(cuts)[:, None], strict=True):
            error = float(np.std(means, ddof=1)) / math.sqrt(SCRAMBLES)
            yield Estimate(cut * SCRAMBLES, float(means.mean()), error, STUDENT_95 * error)
