"""Exercise on a grid of states."""

import math

import numpy as np

from pricing.engines.fast.sweeps.windows import Rows
from pricing.numerics.compiled import Floats, in_place, inner
from pricing.programs.structures import rules

BLOCK = 32


@in_place
def exercise_levels(
    terms: rules.Terms, log_spot: float, spacing: float, rows: Rows, states: Floats, lowest: int, values: Floats
) -> None:
    """Exercise at the grid's own levels, as the papers do. states[k - lowest] is level k."""
    lows, _, offsets = rows
    for node in range(lows.size):
        level = terms.spot_weight * math.exp(log_spot + node * spacing) + terms.cash
        row, first = np.uint64(offsets[node]), np.uint64(lows[node] - lowest)
        for index in range(np.uint64(offsets[node + 1] - offsets[node])):
            exercise, value = level + terms.state_weight * states[first + index], values[row + index]
            values[row + index] = exercise if exercise > value else value


@in_place
def exercise_shots(rows: Rows, payoffs: Floats, values: Floats, tie: float) -> None:
    """Exercise at the shot states, so that no kink is interpolated.

    Leaves each gain in `payoffs`, less `tie`, so that rounding never decides the sign of one.
    """
    for index in range(rows.offsets[-1]):
        gain = payoffs[index] - values[index]
        values[index] += gain if gain > 0 else 0.0
        payoffs[index] = gain - tie


@in_place
def smooth_kinks(rows: Rows, gains: Floats, values: Floats, along_states: bool) -> None:
    """Cancel the error of summing over a kink that falls between two points.

    That error swings with the kink's position, and so spoils extrapolation in the step count. The
    Euler-Maclaurin formula gives it. Each kink is smoothed in the direction that crosses it more steeply.
    """
    for row in range(rows.lows.size - 1):
        low, high = max(rows.lows[row], rows.lows[row + 1]), min(rows.highs[row], rows.highs[row + 1])
        here, above = (rows.offsets[row] + low - rows.lows[row], rows.offsets[row + 1] + low - rows.lows[row + 1])
        size = high - low + 1
        for block in range(0, size, BLOCK):
            # Counting is vectorised, and passes over the many blocks that hold no kink.
            count, exercising = min(BLOCK + 1, size - block), 0
            for index in range(np.uint64(block), np.uint64(block + count)):
                exercising += (gains[np.uint64(here) + index] > 0) + (gains[np.uint64(above) + index] > 0)
            for offset in range(block, min(block + BLOCK, size) if 0 < exercising < 2 * count else block):
                at, upper = here + offset, above + offset
                sideways = at + 1 if offset + 1 < size and along_states else at
                if (gains[at] > 0) != (gains[upper] > 0) or (gains[at] > 0) != (gains[sideways] > 0):
                    by_spot, by_state = (gains[upper] - gains[at]) ** 2, (gains[sideways] - gains[at]) ** 2
                    part = by_spot / (by_spot + by_state)
                    _smooth(gains, values, at, upper, part)
                    _smooth(gains, values, at, sideways, 1 - part)


@inner
def _smooth(gains: Floats, values: Floats, one: int, other: int, part: float) -> None:
    if (gains[one] > 0) != (gains[other] > 0):
        x = gains[one] / (gains[one] - gains[other])
        slope = part * abs(gains[one] - gains[other])
        mass, moment = (x * x - x + 1 / 6) / 2, -x * (x - 0.5) * (x - 1) / 3
        values[one] += slope * ((1 - x) * mass - moment)
        values[other] += slope * (x * mass + moment)
