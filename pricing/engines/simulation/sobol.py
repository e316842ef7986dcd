"""Scrambles of Sobol's points, laid on a Brownian bridge. The spread of their means gives the standard error."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pricing.engines.simulation.bridge import bridge_on, build_paths
from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Matrix

SCRAMBLES, STUDENT_95 = 16, 2.13145
FIRST_POINTS, MOST_DIMENSIONS = 256, 21_201


def points_for(sampler: Sampler) -> int:
    """Of one scramble: a power of two. The sampler warns if that is more than was asked for."""
    points = 2 ** math.ceil(math.log2(sampler.method.paths / SCRAMBLES))
    if points * SCRAMBLES != sampler.method.paths:
        sampler.warnings.append(f"Paths were rounded up to {points * SCRAMBLES:,}, a power of two.")
    return points


def scrambled(
    sampler: Sampler,
    points: int,
    variances: Floats,
    values: Callable[[Matrix, np.random.Generator], Floats],
    monitor: Monitor,
    dimensions: int = MOST_DIMENSIONS,
    together: bool = False,
) -> Iterator[Estimate]:
    """An estimate at each power of two. `values` is given Brownian paths, one a row, whose steps have these variances.

    The bridge's finest details, past so many `dimensions`, are pseudo-random. Scrambles may fill one batch
    `together`, where each call of `values` costs much.
    """
    from scipy.special import ndtri
    from scipy.stats import qmc  # Slow to import, and needed nowhere else.

    bridge, engines = bridge_on(np.append(0, np.cumsum(variances))), []
    for scramble in range(SCRAMBLES):
        monitor.progress(0)
        engines.append(qmc.Sobol(min(variances.size, dimensions), rng=sampler.generator(1, scramble)))
    sums, done, batch = np.zeros(SCRAMBLES), 0, 2 ** int(math.log2(sampler.batch))
    # A short run of a program still gives several estimates, so that its band can be drawn.
    least = min(FIRST_POINTS, max(points // 8, 16)) if together else FIRST_POINTS
    while done < points:
        size = min(max(done, least), batch, points - done)
        group = max(batch // size, 1) if together else 1
        for first in range(0, SCRAMBLES, group):
            monitor.progress(done / points)
            # Points are multiples of 2^-30; the middle of their cells avoids zero.
            uniforms = np.vstack([engine.random(size) for engine in engines[first : first + group]]) + 2.0**-31
            normals, generator = ndtri(uniforms), sampler.generator(2, first, done)
            if variances.size > dimensions:
                normals = np.hstack([normals, generator.standard_normal((len(normals), variances.size - dimensions))])
            sums[first : first + group] += values(build_paths(bridge, normals), generator).reshape(-1, size).sum(axis=1)
        done += size
        if done & (done - 1) == 0:
            error = float(np.std(sums / done, ddof=1)) / math.sqrt(SCRAMBLES)
            yield Estimate(done * SCRAMBLES, float(sums.mean() / done), error, STUDENT_95 * error)
