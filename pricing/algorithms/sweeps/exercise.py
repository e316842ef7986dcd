"""Exercise on a grid of states."""

from pricing.algorithms.sweeps.shooting import Rows
from pricing.claims import rules
from pricing.compiled import Floats, kernel


@kernel
def exercise_levels(
    terms: rules.Terms, spots: Floats, rows: Rows, states: Floats, lowest: int, values: Floats
) -> None:
    """Exercise at the grid's own levels, as the papers do. states[k - lowest] is level k."""
    for node in range(spots.size):
        row, levels = values[rows.offsets[node] : rows.offsets[node + 1]], states[rows.lows[node] - lowest :]
        level = terms.spot_weight * spots[node] + terms.cash
        for index in range(row.size):
            exercise = level + terms.state_weight * levels[index]
            row[index] = exercise if exercise > row[index] else row[index]


@kernel
def exercise_shots(rows: Rows, payoffs: Floats, values: Floats, tie: float) -> None:
    """Exercise at the shot states, so that no kink is interpolated.

    Leaves each gain in `payoffs`, less `tie`, so that rounding never decides the sign of one.
    """
    for index in range(rows.offsets[-1]):
        gain = payoffs[index] - values[index]
        values[index] += gain if gain > 0 else 0.0
        payoffs[index] = gain - tie


@kernel
def smooth_kinks(rows: Rows, gains: Floats, values: Floats, along_states: bool) -> None:
    """Cancel the error of summing over a kink that falls between two points.

    That error swings with the kink's position, and so spoils extrapolation in the step count. The
    Euler-Maclaurin formula gives it. Each kink is mended in the direction that crosses it more steeply.
    """
    for row in range(rows.lows.size - 1):
        low, high = max(rows.lows[row], rows.lows[row + 1]), min(rows.highs[row], rows.highs[row + 1])
        here, above = (
            rows.offsets[row] + low - rows.lows[row],
            rows.offsets[row + 1] + low - rows.lows[row + 1],
        )
        size = high - low + 1
        gain, gain_above = gains[here : here + size], gains[above : above + size]
        for index in range(size):
            sideways = index + 1 if index + 1 < size and along_states else index
            exercised = gain[index] > 0
            if exercised == (gain_above[index] > 0) and exercised == (gain[sideways] > 0):
                continue
            by_spot, by_state = (gain_above[index] - gain[index]) ** 2, (gain[sideways] - gain[index]) ** 2
            part = by_spot / (by_spot + by_state + 1e-300)
            _mend(gains, values, here + index, above + index, part)
            _mend(gains, values, here + index, here + sideways, 1 - part)


@kernel
def _mend(gains: Floats, values: Floats, one: int, other: int, part: float) -> None:
    if (gains[one] > 0) != (gains[other] > 0):
        x = gains[one] / (gains[one] - gains[other])
        slope = part * abs(gains[one] - gains[other])
        mass, moment = (x * x - x + 1 / 6) / 2, -x * (x - 0.5) * (x - 1) / 3
        values[one] += slope * ((1 - x) * mass - moment)
        values[other] += slope * (x * mass + moment)
