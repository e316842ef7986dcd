"""A date's values at any points, given those of the next date."""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.reduction.chain import Chain
from pricing.engines.fast.reduction.excess import BLOCK, Excess, Span, expect_excess
from pricing.engines.fast.reduction.gauss_transform import Field, expect
from pricing.engines.fast.reduction.observing import observed
from pricing.models.steps import ABSORBING_FLOOR
from pricing.numerics.compiled import Floats, Ints, in_place, inner
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import day_of

# The choice to exercise an instant before an observation, which the rules do not know.
EXERCISE_BEFORE = 5
# The excess's columns are padded to whole vectors of the processor.
LANES = 8

# A point's *code* sums up what happens there, so that a kink lies between any two points whose codes differ. Choices
# add small numbers to it. A dividend that crosses a level adds multiples of this, which no sum of those cancels.
DIVIDEND_CODE = -1_000_003


class Later(NamedTuple):
    """The next date's values. Counts whose values differ by no more than `negligible` are not told apart.

    The field has a count of 0, and beside it either the part owed in cash or the option once it has knocked in.
    The excess has a column for each open count, and again for their cash.
    """

    field: Field
    excess: Excess
    negligible: float


@inner
def open_counts(terms: rules.Terms) -> int:
    """How many counts have not knocked."""
    return terms.window + terms.permits_call if terms.kind == rules.COUNTER else 1


@inner
def columns_kept(terms: rules.Terms) -> int:
    """A column for each count; and again for the part owed in cash, if that has its own discount."""
    return (open_counts(terms) + terms.knocks_in) * (1 + terms.risky)


@inner
def field_columns(terms: rules.Terms) -> int:
    return 2 if terms.risky or terms.knocks_in else 1


@inner
def excess_columns(terms: rules.Terms) -> int:
    counts = open_counts(terms)
    return -(-counts * (1 + terms.risky) // LANES) * LANES if counts > 1 else 0


@inner
def values_at(chain: Chain, date: int, later: Later, points: Floats, codes_only: bool) -> tuple[Floats, Span, Ints]:
    """The field's values, the excess and a code for choices, at rising points just before the date's observation.

    With `codes_only`, the excess is left out.
    """
    terms, share, size = chain.terms, chain.table.shares[date], points.size
    day, before, drop = day_of(chain.table, date), chain.table.exercisable_before[date], chain.cash_dividends[date]
    counts, chooses = open_counts(terms), day.exercisable or terms.redemption > 0
    after, codes = observed(terms, points, share, drop, False), np.zeros(size, np.int64)
    onward, more = _continuation(chain, date, later, after)

    # A touch that is monitored for is paid by `expect`, at its own time.
    knock_out = 0.0 if chain.monitored and not drop else terms.rebate
    room, choices = np.empty((4, size)), np.empty((2, size), np.int64)
    spots, earlier_spots, value, cash, choice, first_choice = room[0], room[1], room[2], room[3], choices[0], choices[1]
    below_before = below = 0
    for point in range(size):
        spots[point] = math.exp(after[point]) if chooses else 0.0
        earlier_spots[point] = math.exp(points[point]) if before else 0.0
        below_before, below = below_before + (points[point] <= chain.level), below + (after[point] <= chain.level)
        if drop:
            beyond = terms.kind == rules.COUNTER and after[point] > chain.level
            codes[point] = DIVIDEND_CODE * (beyond + 2 * (after[point] <= math.log(ABSORBING_FLOOR)))
    # The points below the level, those that a dividend takes below it, and those above.
    cuts = (0, min(below_before, below), below, size)
    successors, values = _successors(chain, share), np.empty_like(onward)
    # On a side where all counts become one, all are worth the same.
    first = below if successors[0, 0] == successors[0, counts - 1] else 0
    stop = max(first, below) if successors[1, 0] == successors[1, counts - 1] else size
    # Until a call is near, only a put makes a kink.
    fewest = terms.window - 1 if codes_only and terms.permits_call and not day.put else 0
    excess, extents = more.rows, _extents(more, later.negligible) if not fewest else choices

    # A count of 0 comes first, then the knocked one, then the open ones from the highest down.
    for turn in range(counts + terms.knocks_in):
        count = counts + terms.knocks_in - turn if turn else 0
        if 0 < count < fewest:
            break
        low, high = (first, stop) if 0 < count < counts else (0, size)
        if 0 < count < min(counts - 1, terms.window - 1):
            low, high = _narrowed(terms, extents, count, low, high)
        for part in range(3):
            left, right = max(low, cuts[part]), min(high, cuts[part + 1])
            if left >= right:
                continue
            # What is monitored sees the spot on both sides of a dividend.
            counted = successors[min(part, 1), count] if chain.monitored else count
            reached = successors[part // 2, min(counted, successors.shape[1] - 1) if drop else count]
            _gather(terms, onward, more, reached, knock_out, value, cash, left, right)
            last_step = reached == counts - 1 and (part == 2) == (terms.sign > 0)
            if last_step and chain.centred and date < chain.drifts.size:
                _half_knocked(terms, onward, value, left, right)
            if last_step and chooses and chain.lags[date]:
                _exercise_if_alive(terms, chain.lags[date], spots, value, choice, left, right)
            else:
                _choose(terms, day, chooses, reached, spots, value, cash, choice, left, right)
            if before:
                _exercise_before(terms, counted, earlier_spots, value, cash, choice, left, right)
        if terms.risky:
            for point in _between(low, high):
                value[point], cash[point] = rules.after_credit(day, value[point], cash[point])
        if count == 0:
            for point in _between(low, high):
                values[point, values.shape[1] - 1], values[point, 0] = cash[point], value[point]
                first_choice[point] = choice[point]
                codes[point] += _kinked(terms, count, choice[point])
            continue
        for point in _between(low, high):
            change = _kinked(terms, count, choice[point]) - _kinked(terms, count, first_choice[point])
            codes[point] += change * (1 + 6 * count) ** 2
        if count == counts:
            for point in _between(low, high):
                values[point, 1] = value[point]
            continue
        if count == counts - 1:
            first, stop = _may_differ(terms, values, value, cash, more, later.negligible, low, high)
            if first == stop:
                break
            if not codes_only:
                excess = np.zeros((stop - first + BLOCK, excess_columns(terms)))
        if codes_only:
            continue
        for point in _between(max(low, first), min(high, stop)):
            row = point - np.uint64(first)
            excess[row, np.uint64(count)] = value[point] - values[point, 0]
            if terms.risky:
                excess[row, np.uint64(counts + count)] = cash[point] - values[point, 1]
    if codes_only or counts == 1:
        return values, Span(0, 0, excess), codes
    return values, _trimmed(Span(first, stop, excess), later.negligible), codes


@inner
def _continuation(chain: Chain, date: int, later: Later, after: Floats) -> tuple[Floats, Span]:
    if date < chain.drifts.size:
        return expect(chain, date, later.field, after), expect_excess(chain, date, later.field, later.excess, after)
    onward = np.empty((after.size, field_columns(chain.terms)))
    for column in range(onward.shape[1]):
        for point in range(after.size):
            onward[point, column] = rules.lapse_value(chain.terms, column * chain.terms.window)
    return onward, later.excess.grid


@in_place
def _between(low: int, high: int) -> range:
    """Indices that cannot be negative, which lets a loop over them be vectorised."""
    return range(np.uint64(low), np.uint64(high))


@in_place
def _gather(
    terms: rules.Terms,
    onward: Floats,
    more: Span,
    count: int,
    knock_out: float,
    value: Floats,
    cash: Floats,
    low: int,
    high: int,
) -> None:
    """Fill in one count's continuation value and its cash."""
    counts = open_counts(terms)
    if rules.knocked_out(terms, count):
        for point in _between(low, high):
            value[point] = cash[point] = knock_out
        return
    own, last = np.uint64(count == counts), np.uint64(onward.shape[1] - 1)
    for point in _between(low, high):
        value[point], cash[point] = onward[point, own], onward[point, last]
    if 0 < count < counts:
        for point in _between(max(low, more.first), min(high, more.stop)):
            row = point - np.uint64(more.first)
            value[point] += more.rows[row, np.uint64(count)]
            if terms.risky:
                cash[point] += more.rows[row, np.uint64(counts + count)]


@in_place
def _choose(
    terms: rules.Terms,
    day: rules.Day,
    chooses: bool,
    count: int,
    spots: Floats,
    value: Floats,
    cash: Floats,
    choice: Ints,
    low: int,
    high: int,
) -> None:
    if chooses and not rules.knocked_out(terms, count):
        for point in _between(low, high):
            value[point], cash[point], choice[point] = rules.decide(
                terms, day, spots[point], count, value[point], cash[point]
            )
    else:
        for point in _between(low, high):
            choice[point] = rules.HOLD


@in_place
def _half_knocked(terms: rules.Terms, onward: Floats, value: Floats, low: int, high: int) -> None:
    """A clock is as likely to run out at any time of its last step, so take the mean of the step's two ends."""
    for point in _between(low, high):
        value[point] = (value[point] + (onward[point, 1] if terms.knocks_in else terms.rebate)) / 2


@in_place
def _exercise_if_alive(
    terms: rules.Terms, knocked: float, spots: Floats, value: Floats, choice: Ints, low: int, high: int
) -> None:
    """Exercise in a clock's last step, where it has run out with the chance `knocked` though the count hides that."""
    for point in _between(low, high):
        gain = max(rules.exercise_value(terms, spots[point], terms.window * terms.knocks_in) - value[point], 0.0)
        choice[point] = rules.EXERCISE if gain > abs(value[point]) * rules.TIE else rules.HOLD
        value[point] = value[point] + knocked * gain if terms.knocks_in else (1 - knocked) * (value[point] + gain)


@in_place
def _exercise_before(
    terms: rules.Terms, count: int, spots: Floats, value: Floats, cash: Floats, choice: Ints, low: int, high: int
) -> None:
    for point in _between(low, high):
        paid = rules.exercise_value(terms, spots[point], count)
        if paid > max(value[point], 0.0) * (1 + rules.TIE):
            value[point], cash[point], choice[point] = paid, 0.0, EXERCISE_BEFORE


@in_place
def _may_differ(
    terms: rules.Terms, lowest: Floats, value: Floats, cash: Floats, more: Span, negligible: float, low: int, high: int
) -> tuple[int, int]:
    """The span in which the continuation value depends on the count, or the highest count does not fare as the lowest.

    Elsewhere the counts between do as one of those two does.
    """
    first, stop = max(low, more.first), min(high, more.stop)
    if first >= stop:
        first, stop = high, low
    for point in range(low, high):
        gap = abs(value[point] - lowest[point, 0]) + (abs(cash[point] - lowest[point, 1]) if terms.risky else 0.0)
        if gap > negligible:
            first, stop = min(first, point), max(stop, point + 1)
    return min(first, stop), stop


@inner
def _extents(span: Span, negligible: float) -> Ints:
    """The first point at which each column matters, and the point after the last."""
    extents = np.empty((2, span.rows.shape[1]), np.int64)
    firsts, stops = extents[0], extents[1]
    for column in _between(0, firsts.size):
        firsts[column], stops[column] = span.stop, 0
    for point in range(span.first, span.stop):
        row = np.uint64(point - span.first)
        for column in _between(0, firsts.size):
            matters = abs(span.rows[row, column]) > negligible
            firsts[column] = min(firsts[column], point if matters else span.stop)
            stops[column] = max(stops[column], point + 1 if matters else 0)
    return extents


@in_place
def _narrowed(terms: rules.Terms, extents: Ints, count: int, low: int, high: int) -> tuple[int, int]:
    """The span in which a count that cannot fill today may differ from a count of 0."""
    first, stop = high, low
    for reached in (1, count, count + 1):
        for column in (reached, reached + open_counts(terms) * terms.risky):
            first, stop = min(first, extents[0, column]), max(stop, extents[1, column])
    return max(low, first), min(high, stop)


@inner
def _trimmed(span: Span, negligible: float) -> Span:
    low, high = 0, span.stop - span.first
    while low < high and _all_within(span.rows, low, negligible):
        low += 1
    while low < high and _all_within(span.rows, high - 1, negligible):
        high -= 1
    return Span(span.first + low, span.first + high, span.rows[low:])


@in_place
def _all_within(matrix: Floats, row: int, bound: float) -> bool:
    beyond = 0
    for column in _between(0, matrix.shape[1]):
        beyond += abs(matrix[np.uint64(row), column]) > bound
    return beyond == 0


@inner
def _successors(chain: Chain, share: float) -> Ints:
    """The count after the date, by the side of the level that the spot is on and the count before."""
    terms = chain.terms
    successors = np.zeros((2, open_counts(terms) + terms.knocks_in), np.int64)
    for side in range(2 * (terms.kind == rules.COUNTER)):
        # A clock that a touch sets back is set back on any date, observed or not.
        looks = 1.0 if chain.resets and terms.sign * (side - 0.5) < 0 else share
        for count in range(successors.shape[1]):
            successors[side, count] = int(rules.observe(terms, float(count), terms.threshold * (0.5 + side), looks))
    return successors


@in_place
def _kinked(terms: rules.Terms, count: int, choice: int) -> int:
    """A number for the choice, which changes only where the value has a kink."""
    if terms.permits_call and choice == rules.EXERCISE and 0 < count < terms.window - 1:
        # Before a call is near, conversion gains a sliver of a dividend, which is no kink to speak of.
        return rules.HOLD
    # Forced or not, exercise pays the same.
    return rules.EXERCISE if choice == rules.FORCED_EXERCISE else choice
