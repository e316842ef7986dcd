"""Reading a value between the states that a sweep keeps."""

import math

from pricing.numerics.compiled import Floats, inner


@inner
def bracket(states: Floats, start: int, stop: int, guess: int, state: float) -> tuple[int, int, float]:
    """Walk from `guess` to the two of states[start:stop] around `state`; also the upper one's weight."""
    below = guess
    while below > start and states[below] > state:
        below -= 1
    while below + 1 < stop and states[below + 1] <= state:
        below += 1
    if below + 1 == stop or state <= states[below]:
        return below, below, 0.0
    return below, below + 1, (state - states[below]) / (states[below + 1] - states[below])


@inner
def cubic(values: Floats, position: float) -> float:
    """Evenly spaced values, read by a cubic inside and by a line that stays above zero at the ends."""
    last, below = values.size - 1, math.floor(position)
    x = position - below
    if x == 0 and 0 <= below <= last:
        return values[below]
    if 1 <= below < last - 1:
        outer = (2 - x) * (values[below - 1] - values[below]) + (1 + x) * (values[below + 2] - values[below + 1])
        rise = values[below + 1] - values[below]
        return values[below] + x * rise + x * (x - 1) * (outer + (1 - 2 * x) * rise) / 6
    below = min(max(below, 0), max(last - 1, 0))
    return max(values[below] + (position - below) * (values[min(below + 1, last)] - values[below]), 0.0)
