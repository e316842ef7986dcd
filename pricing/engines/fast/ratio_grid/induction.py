"""Backward induction in z, the log of the spot over the state, and a, the log of the state.

Between observations only z moves. An observation adds to a what it takes from z, and that depends on z alone. So with a
row for each z, every operation has the same weights along a whole row.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.ratio_grid.kinks import smooth_across_rows
from pricing.engines.fast.ratio_grid.stencils import POINTS, add_six, gaussian, lagrange, narrow_gaussian
from pricing.engines.fast.sweeps.exercise import smooth_kinks
from pricing.engines.fast.sweeps.windows import rows_of
from pricing.monitor import Monitor, backward_slices
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix, in_place, inner, kernel
from pricing.programs.structures import rules

# A step whose deviation is under this many row spacings is too narrow to be summed as a Gaussian.
NARROW = 0.95
# A gain under this part of the state is rounding, and marks no kink.
TIE = 1e-11
# Euler and Maclaurin's weights for a sum that ends on a node, from three nodes outside it to three inside.
_EDGE = (-191 / 120960, 1688 / 120960, -7843 / 120960, 0.5, 1 + 7843 / 120960, 1 - 1688 / 120960, 1 + 191 / 120960)


class Axis(NamedTuple):
    """An axis that at step i has the points origins[i] + k × spacings[i], for k below sizes[i]."""

    origins: Floats
    spacings: Floats
    sizes: Ints


class Plane(NamedTuple):
    """Each step's grid on arriving there, what then happens, and the move to the next step.

    Exercise pays on the state after an observation of `paid_shares`, or before it if that is better and the step is
    `exercisable_before`. The last payoff is `floored` at zero unless it is known to be linear. Where the strike
    leaves a kink that nothing smooths, `strike_columns` has its column, and elsewhere a negative number.
    """

    rows: Axis
    columns: Axis
    dividends: Floats
    shares: Floats
    paid_shares: Floats
    exercisable: Flags
    exercisable_before: Flags
    exercisable_cum_dividend: Flags
    strike_columns: Ints
    drifts: Floats
    deviations: Floats
    discounts: Floats
    floored: bool


class Move(NamedTuple):
    """One step's move onto the next step's rows, of which there are `height`, each of `width` columns."""

    origin: float
    spacing: float
    height: int
    width: int
    deviation: float
    discount: float


def second_values(terms: rules.Terms, plane: Plane, monitor: Monitor) -> Floats:
    """The values on arriving at the first step after today."""
    states = plane.rows.sizes * plane.columns.sizes
    store = np.empty((3, states.max()))
    for later, earlier in backward_slices(states.size - 1, float(states.max()), monitor):
        _induct(terms, plane, later + 1, earlier + 1, store)
    return store[1, : states[1]].copy()


def continuation(terms: rules.Terms, plane: Plane, values: Floats, ratio: float, level: float) -> float:
    """Today's step, from any point whose paths the plane holds."""
    rows, columns = (Axis(axis.origins[:2].copy(), *axis[1:]) for axis in (plane.rows, plane.columns))
    rows.origins[0], columns.origins[0] = ratio, level
    store = np.empty((3, values.size))
    store[1] = values
    _induct(terms, plane._replace(rows=rows, columns=columns), 1, 0, store)
    return float(store[0, 0])


@inner
def shift_of(kind: int, ratio: float, share: float) -> float:
    """What an observation adds to the log of the state. An extreme is taken to be passed."""
    return math.log(1 + share * (math.exp(ratio) - 1)) if kind == rules.MEAN and 0 < share < 1 else share * ratio


@kernel
def _induct(terms: rules.Terms, plane: Plane, later: int, earlier: int, store: Matrix) -> None:
    """Even and odd steps keep their values on arriving in the store's first two rows. The third is spare."""
    last, weights = plane.shares.size - 1, np.empty(2 * POINTS)
    for step in range(later - 1, earlier - 1, -1):
        count, size, states = plane.rows.sizes[step], plane.columns.sizes[step], _states(plane.columns, step)
        values, spare = store[step % 2][: count * size], store[2][: count * size]
        if step < last:
            next_states = _states(plane.columns, step + 1)
            line = np.empty(next_states.size)
            _hold(terms, plane, step, store[1 - step % 2], states, next_states, line, weights, values)
        else:
            for index in range(values.size):
                values[index] = 0.0 if plane.floored else -math.inf
        if plane.exercisable[step]:
            _exercise(terms, plane, step, states, plane.paid_shares[step], values, spare)
        if plane.dividends[step]:
            _add_dividend(plane, step, states, weights, values, spare)
            if plane.exercisable_cum_dividend[step]:
                _exercise(terms, plane, step, states, 0.0, values, spare)


@inner
def _states(columns: Axis, step: int) -> Floats:
    states, state, growth = (
        np.empty(columns.sizes[step]),
        math.exp(columns.origins[step]),
        math.exp(columns.spacings[step]),
    )
    for column in range(states.size):
        states[column], state = state, state * growth
    return states


@in_place
def _beyond(nodes: float) -> float:
    """How much a row counts as beyond z = 0, so that a sum over the kink there is as good as any other."""
    index = math.floor(nodes + 0.5) + len(_EDGE) // 2
    return 0.0 if index < 0 else 1.0 if index >= len(_EDGE) else _EDGE[index]


@in_place
def _hold(
    terms: rules.Terms,
    plane: Plane,
    step: int,
    later: Floats,
    states: Floats,
    next_states: Floats,
    line: Floats,
    weights: Floats,
    into: Floats,
) -> None:
    """The continuation value before the step's observation."""
    rows, columns, share, size, width = plane.rows, plane.columns, plane.shares[step], states.size, line.size
    stride = columns.spacings[step] / columns.spacings[step + 1]
    offset = (columns.origins[step] - columns.origins[step + 1]) / columns.spacings[step + 1]
    nested = math.floor(offset + 0.5)
    aligned = stride == 1 and abs(offset - nested) < 1e-7 and 0 <= nested <= width - size
    spacing, strike = rows.spacings[step + 1], plane.strike_columns[step + 1]
    origin, deviation = rows.origins[step + 1] - plane.drifts[step], plane.deviations[step] / spacing
    move = Move(origin, spacing, rows.sizes[step + 1], width, deviation, plane.discounts[step])
    for row in range(rows.sizes[step]):
        for column in range(np.uint64(size)):
            into[np.uint64(row * size) + column] = 0.0
        ratio = rows.origins[step] + row * rows.spacings[step]
        moved = 1.0 if share else 0.0
        if share and terms.kind == rules.EXTREME:
            moved = _beyond(terms.sign * ratio / rows.spacings[step])
        for moves in range(2):
            part = moved if moves else 1 - moved
            if part == 0:
                continue
            if aligned and not moves:
                _expect(move, ratio, part, later, nested, size, weights, into, row * size)
                continue
            shift = shift_of(terms.kind, ratio, share) if moves else 0.0
            for column in range(width):
                line[column] = 0.0
            _expect(move, ratio - shift, part, later, 0, width, weights, line, 0)
            place = offset + shift / columns.spacings[step + 1]
            _read(line, next_states, place, stride, states, math.exp(shift), weights, into, row * size)
            if strike >= 0 and stride == 1 and shift * terms.state_weight < 0:
                _read_beside(
                    line,
                    strike,
                    1 if shift > 0 else -1,
                    place,
                    weights,
                    into,
                    row * size,
                    size,
                )


@in_place
def _expect(
    move: Move,
    ratio: float,
    part: float,
    later: Floats,
    column: int,
    size: int,
    weights: Floats,
    into: Floats,
    at: int,
) -> None:
    """Add a part of the discounted mean of the next step's rows, for `size` columns. Beyond them values are level."""
    place, deviation, width = (ratio - move.origin) / move.spacing, move.deviation, move.width
    taps, below = POINTS if deviation < NARROW else 2 * POINTS, math.floor(place)
    first, scale, top = below + 1 - taps // 2, part * move.discount, move.height - 1
    if taps == POINTS:
        narrow_gaussian(place - below, deviation, weights)
    else:
        gaussian(place - below, deviation, weights)
    for tap in range(0, taps, POINTS):
        add_six(
            later,
            (first + tap) * width + column,
            width,
            column,
            top * width + column,
            weights,
            tap,
            scale,
            into,
            at,
            size,
        )


@in_place
def _read(
    line: Floats,
    known: Floats,
    place: float,
    stride: float,
    states: Floats,
    growth: float,
    weights: Floats,
    into: Floats,
    at: int,
) -> None:
    """Add a line's values at the states times `growth`, which lie `stride` points apart from `place` on.

    Near its ends and beyond them, it is taken to be linear in the state.
    """
    size, width, start, end = states.size, line.size, 0, 0
    if stride == 1:
        below = math.floor(place)
        start = min(max(2 - below, 0), size)
        end = max(min(width - 3 - below, size), start)
        lagrange(place - below, weights, 0)
        add_six(line, below + start - 2, 1, 0, width, weights, 0, 1.0, into, at + start, end - start)
    for other in range(size - (end - start)):
        column = other if other < start else other + end - start
        below = math.floor(place + column * stride)
        if 2 <= below < width - 3:
            lagrange(place + column * stride - below, weights, 0)
            for tap in range(POINTS):
                into[at + column] += weights[tap] * line[below - 2 + tap]
        else:
            below = min(max(below, 0), width - 2)
            slope = (line[below + 1] - line[below]) / (known[below + 1] - known[below])
            into[at + column] += line[below] + slope * (states[column] * growth - known[below])


@in_place
def _read_beside(
    line: Floats, strike: int, side: int, place: float, weights: Floats, into: Floats, at: int, size: int
) -> None:
    """Read the two cells on one side of the strike again, from that side's points alone.

    An average that is leaving the money is exercised at once, so the payoff's kink is there at every step.
    """
    first = strike if side > 0 else strike + 1 - POINTS
    for cell in range(2):
        column = (strike + cell if side > 0 else strike - 1 - cell) - math.floor(place)
        if 0 <= column < size and 0 <= first <= line.size - POINTS:
            lagrange(place + column - first - 2, weights, 0)
            total = 0.0
            for tap in range(POINTS):
                total += weights[tap] * line[first + tap]
            into[at + column] = total


@in_place
def _paid_on_state(terms: rules.Terms, ratio: float, spacing: float, share: float, or_before: bool) -> float:
    """The multiple of the state that exercise pays along a row, beside the cash."""
    weight = terms.state_weight
    # The side of z = 0 on which the observation counts, if on the other it does not.
    side = math.copysign(1.0, weight) if or_before else 0.0
    side = terms.sign if terms.kind == rules.EXTREME else side
    part = _beyond(side * ratio / spacing) if side else 1.0
    if share and part:
        weight *= 1 + part * (
            math.exp(share * ratio) - 1 if terms.kind == rules.GEOMETRIC else share * (math.exp(ratio) - 1)
        )
    return weight + terms.spot_weight * math.exp(ratio) if terms.spot_weight else weight


@inner
def _exercise(
    terms: rules.Terms, plane: Plane, step: int, states: Floats, share: float, values: Floats, gains: Floats
) -> None:
    count, tie, cash = plane.rows.sizes[step], TIE * states[0], terms.cash
    origin, spacing, or_before = plane.rows.origins[step], plane.rows.spacings[step], plane.exercisable_before[step]
    for row in range(count):
        weight = _paid_on_state(terms, origin + row * spacing, spacing, share, or_before)
        at = np.uint64(row * states.size)
        for column in range(np.uint64(states.size)):
            paid, onward = weight * states[column] + cash, values[at + column]
            values[at + column], gains[at + column] = paid if paid > onward else onward, paid - onward - tie
    if step < plane.shares.size - 1:
        smooth_across_rows(gains, values, states.size)
        return
    # The strike's kink may run in any direction.
    lows, highs = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for row in range(count):
        highs[row] = states.size - 1
    smooth_kinks(rows_of(lows, highs), gains, values, True)


@in_place
def _add_dividend(plane: Plane, step: int, states: Floats, weights: Floats, values: Floats, after: Floats) -> None:
    """Turn the values after a dividend into those before it."""
    origin, spacing, count = plane.rows.origins[step], plane.rows.spacings[step], plane.rows.sizes[step]
    least = math.exp(origin)
    for index in range(values.size):
        after[index], values[index] = values[index], 0.0
    for row in range(count):
        ratio = math.exp(origin + row * spacing)
        for column in range(states.size):
            place = (math.log(max(ratio - plane.dividends[step] / states[column], least)) - origin) / spacing
            below = min(max(math.floor(place), 2), count - 4)
            lagrange(place - below, weights, 0)
            for tap in range(POINTS):
                values[row * states.size + column] += weights[tap] * after[(below - 2 + tap) * states.size + column]
