"""Many trinomial steps at once, between observations.

While nothing is observed each level of the state is a problem in the spot alone, which fits the
processor's first cache. So a sweep shoots only from stride to stride, on a lattice of many branches.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.sweeps.windows import Rows
from pricing.numerics.compiled import Floats, Matrix, in_place, inner
from pricing.numerics.lattice import Lattice

LANES = 32


class Strides(NamedTuple):
    """Strides of an even number of equal `steps`. `weights` has their discounted probabilities, a row a stride."""

    steps: int
    weights: Matrix


NO_STRIDES = Strides(0, np.empty((0, 3)))


def in_strides(fine: Lattice, steps: int, deviations: float) -> tuple[Lattice, Strides]:
    """The lattice from stride to stride, whose branches go so many deviations."""
    means, variances = (steps * moment[::steps] for moment in fine.step_moments())
    reach = min(steps, math.ceil(np.abs(means - steps).max() + deviations * math.sqrt(variances.max())) + 1)
    # A convolution power is a plain power of the Fourier transform. The far tails wrap round.
    size = 2 * reach + 1
    powers = np.fft.irfft(np.fft.rfft(fine.probabilities[::steps], size) ** steps, size)
    coarse = Lattice(
        fine.name,
        fine.times[::steps].copy(),
        fine.origins[::steps] + fine.spacing * (steps - reach) * np.arange(means.size + 1),
        fine.spacing,
        np.roll(powers, reach - steps, axis=1),
        fine.discounts[::steps] ** steps,
    )
    return coarse, Strides(steps, fine.probabilities[::steps] * fine.discounts[::steps, None])


@inner
def diffuse(
    strides: Strides,
    stride: int,
    floors: Floats,
    lowest: int,
    arrivals: Rows,
    arrived: Floats,
    parents: Rows,
    continuation: Floats,
) -> None:
    """Step back through one stride. Within it, level k is worth at least floors[k - lowest]."""
    lows, highs, offsets = parents
    slot_lows, slot_highs, slot_offsets = arrivals
    steps, slots, reach = strides.steps, slot_lows.size, (slot_lows.size - lows.size) // 2
    down, middle, up = strides.weights[stride, 0], strides.weights[stride, 1], strides.weights[stride, 2]
    # Neighbouring levels are stepped side by side, in the lanes of vector instructions.
    even, odd, floor = np.empty((slots, LANES)), np.empty((slots, LANES)), np.empty(LANES)
    for level in range(lowest, lowest + floors.size, LANES):
        first, last = 0, lows.size - 1
        while first <= last and not (lows[first] < level + LANES and level <= highs[first]):
            first += 1
        while last > first and not (lows[last] < level + LANES and level <= highs[last]):
            last -= 1
        if first > last:
            continue
        for lane in range(LANES):
            floor[lane] = floors[min(level + lane - lowest, floors.size - 1)]
        for slot in range(first, last + 2 * reach + 1):
            low, high, base = slot_lows[slot], slot_highs[slot], slot_offsets[slot] - slot_lows[slot]
            for lane in range(LANES):
                even[slot, lane] = odd[slot, lane] = arrived[np.uint64(base + min(max(level + lane, low), high))]
        for left in range(steps - 1, 0, -2):
            # Paths spread as the root of time; slots further out than they go stay stale.
            margin = min(left, reach - 1, int(reach * math.sqrt(left / steps)) + 2)
            start, stop = first + reach - margin, last + reach + margin + 1
            _step(down, middle, up, floor, 1.0, even, odd, start, stop)
            _step(down, middle, up, floor, 1.0 if left > 1 else 0.0, odd, even, start, stop)
        for node in range(first, last + 1):
            for at in range(max(level, lows[node]), min(level + LANES, highs[node] + 1)):
                continuation[np.uint64(offsets[node] + at - lows[node])] = even[node + reach, np.uint64(at - level)]


@in_place
def _step(
    down: float,
    middle: float,
    up: float,
    floor: Floats,
    floored: float,
    later: Floats,
    earlier: Floats,
    start: int,
    stop: int,
) -> None:
    one = np.uint64(1)
    for slot in range(np.uint64(start), np.uint64(stop)):
        for lane in range(np.uint64(floor.size)):
            value = down * later[slot - one, lane] + middle * later[slot, lane] + up * later[slot + one, lane]
            least = floored * floor[lane] + 1e-290  # Just above zero, which keeps slow denormals away.
            earlier[slot, lane] = least if value < least else value
