"""Many trinomial steps at once, between observations.

While nothing is observed each level of the state is a problem in the spot alone, which fits the
processor's first cache. So a sweep shoots only from stride to stride, on a lattice of many branches.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.algorithms.sweeps.shooting import Rows
from pricing.compiled import Floats, kernel
from pricing.lattices.lattice import Lattice


class Strides(NamedTuple):
    """Each stride is `steps` equal steps. `weights` has their discounted probabilities, a row a stride."""

    steps: int
    weights: Floats


def in_strides(fine: Lattice, steps: int, deviations: float) -> tuple[Lattice, Strides]:
    """The lattice from stride to stride. Its Gaussian probabilities only plan which states to keep."""
    means, variances = (steps * moment[::steps, None] for moment in fine.step_moments())
    reach = min(steps, math.ceil(np.abs(means - steps).max() + deviations * math.sqrt(variances.max())) + 1)
    gaps = np.arange(-reach, reach + 1) - (means - steps)
    bell = np.exp(-(gaps**2) / (2 * np.maximum(variances, 0.25)))
    coarse = Lattice(
        fine.name,
        fine.times[::steps].copy(),
        fine.origins[::steps] + fine.spacing * (steps - reach) * np.arange(means.size + 1),
        fine.spacing,
        bell / bell.sum(axis=1, keepdims=True),
        fine.discounts[::steps] ** steps,
    )
    return coarse, Strides(steps, fine.probabilities[::steps] * fine.discounts[::steps, None])


@kernel
def diffuse(
    steps: int, weights: Floats, floors: Floats, arrivals: Rows, arrived: Floats, parents: Rows, held: Floats
) -> None:
    """Step back through one stride. Within it, the n-th level kept is worth at least floors[n]."""
    lows, highs, offsets = parents
    slot_lows, slot_highs, slot_offsets = arrivals
    reach, lowest = (slot_lows.size - lows.size) // 2, lows.min()
    down, middle, up = weights[0], weights[1], weights[2]
    buffers = np.empty((2, slot_lows.size))
    one = np.uint64(1)
    for level in range(lowest, lowest + floors.size):
        first, last = 0, lows.size - 1
        while first <= last and not lows[first] <= level <= highs[first]:
            first += 1
        while last > first and not lows[last] <= level <= highs[last]:
            last -= 1
        if first > last:
            continue
        for slot in range(first, last + 2 * reach + 1):
            nearest = min(max(level, slot_lows[slot]), slot_highs[slot])
            buffers[0, slot] = buffers[1, slot] = arrived[slot_offsets[slot] + nearest - slot_lows[slot]]
        later, earlier = buffers[0], buffers[1]
        for left in range(steps - 1, -1, -1):
            # Paths spread as the root of time; slots further out than they go stay stale.
            margin = min(left, reach - 1, int(reach * math.sqrt(left / steps)) + 2)
            floor = floors[level - lowest] if left else 0.0
            start = np.uint64(first + reach - margin)
            for index in range(last - first + 2 * margin + 1):
                at = start + np.uint64(index)
                value = down * later[at - one] + middle * later[at] + up * later[at + one]
                earlier[at] = floor if value < floor else value
            later, earlier = earlier, later
        for node in range(first, last + 1):
            if lows[node] <= level <= highs[node]:
                held[offsets[node] + level - lows[node]] = later[node + reach]
