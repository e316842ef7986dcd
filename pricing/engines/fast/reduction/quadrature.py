"""Backward induction on a chain, by Gauss-Legendre panels that break at every jump and kink."""

import math

import numpy as np

from pricing.engines.fast.reduction.chain import Chain, Mesh
from pricing.engines.fast.reduction.gauss_transform import Field, expect, spread
from pricing.models.steps import ABSORBING_FLOOR
from pricing.monitor import Monitor, backward_slices
from pricing.numerics.compiled import Floats, Ints, inner, kernel
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import day_of

# A rule is nodes and weights on [-1, 1]. Where nothing breaks the integrand, even spacing needs fewer points.
GAUSS = np.array(np.polynomial.legendre.leggauss(8))
MIDPOINTS = np.array([np.linspace(-0.8, 0.8, 5), np.full(5, 0.4)])
# A quadrature point costs about this many state updates, and so many more for each further column.
POINT_WORK, COLUMN_WORK = 30, 5


@inner
def counts_kept(terms: rules.Terms) -> int:
    return terms.window + (terms.knocks_in or terms.permits_call) if terms.kind == rules.COUNTER else 1


def columns_kept(terms: rules.Terms) -> int:
    """A column for each count; and again for the part owed in cash, if that has its own discount."""
    return counts_kept(terms) * (1 + terms.risky)


def point_work(terms: rules.Terms) -> int:
    return POINT_WORK + COLUMN_WORK * (columns_kept(terms) - 1)


def points_by_date(mesh: Mesh) -> Floats:
    return ((mesh.highs - mesh.lows) / mesh.widths + 4) * GAUSS.shape[1]


def continuation(chain: Chain, mesh: Mesh, start: float, monitor: Monitor) -> Floats:
    """Today's continuation value for each count, from z = `start` after today's observation."""
    nothing, dates = np.empty((0, columns_kept(chain.terms))), chain.drifts.size
    field = Field(np.empty(0), nothing, 0.0, nothing, np.empty(0))
    work = point_work(chain.terms) * float(points_by_date(mesh).sum()) / dates
    for later, earlier in backward_slices(dates, 2 * work, monitor):
        field, continuation = _induct(chain, mesh, field, later, earlier, start)
    return continuation[0, : counts_kept(chain.terms)]


@kernel
def _induct(chain: Chain, mesh: Mesh, field: Field, later: int, earlier: int, start: float) -> tuple[Field, Floats]:
    for date in range(later, earlier, -1):
        field = _step_back(chain, mesh, date, field)
    starts = np.empty(1)
    starts[0] = start
    return field, expect(chain, earlier, field, starts)


@inner
def _step_back(chain: Chain, mesh: Mesh, date: int, later: Field) -> Field:
    edges = _panel_edges(chain, mesh, date)
    chooses = chain.table.exercisable[date] or chain.table.exercisable_before[date] or chain.terms.redemption > 0
    chooses |= chain.cash_dividends[date] > 0
    kinks = _find_kinks(chain, date, later, edges) if chooses else np.empty(0)
    rule = GAUSS if chooses or chain.terms.kind in (rules.EXTREME, rules.COUNTER) else MIDPOINTS
    size = rule.shape[1]
    panels = edges.size - 1 + kinks.size
    points, weights = np.empty(panels * size), np.empty(panels * size)
    left, edge, kink = edges[0], 1, 0
    for panel in range(panels):
        if kink < kinks.size and kinks[kink] <= edges[edge]:
            right, kink = kinks[kink], kink + 1
        else:
            right, edge = edges[edge], edge + 1
        for node in range(size):
            points[panel * size + node] = left + (right - left) * (1 + rule[0, node]) / 2
            weights[panel * size + node] = (right - left) * rule[1, node] / 2
        left = right
    masses, _ = _values(chain, date, later, points)
    for point in range(points.size):
        for column in range(masses.shape[1]):
            masses[point, column] *= weights[point]
    return spread(points, masses, chain.deviations[date - 1], mesh.reach)


@inner
def _panel_edges(chain: Chain, mesh: Mesh, date: int) -> Floats:
    """March both ways from the level. Under a strong drift a monitored level has a thin layer, so start small."""
    low, high, widest = mesh.lows[date], mesh.highs[date], mesh.widths[date]
    anchor, first = min(max(chain.level, low), high), widest
    if chain.monitored and anchor == chain.level:
        first *= min(1.0, chain.deviations[date - 1] / (2 * abs(chain.drifts[date - 1])))
    room = int((high - low) / widest + math.log2(widest / first)) + 3
    edges = np.empty(2 * room + 1)
    edges[room], lowest, highest, width = anchor, room, room, first
    while edges[lowest] > low or edges[highest] < high:
        if edges[lowest] > low:
            lowest -= 1
            edges[lowest] = edges[lowest + 1] - width
        if edges[highest] < high:
            highest += 1
            edges[highest] = edges[highest - 1] + width
        width = min(2 * width, widest)
    return edges[lowest : highest + 1]


@inner
def _find_kinks(chain: Chain, date: int, later: Field, edges: Floats) -> Floats:
    """Where the holder's choice changes, by cutting each suspect span into parts again and again."""
    size, most = edges.size - 1, 8 + 4 * later.grid.shape[1]
    lefts, widths = np.empty(max(size, most)), np.empty(max(size, most))
    for span in range(size):
        # Just inside the edges, where a barrier's jump lies.
        width = edges[span + 1] - edges[span]
        lefts[span], widths[span] = edges[span] + 1e-6 * width, (1 - 2e-6) * width
    # A jump must be found more exactly than a kink. A dividend moves a barrier's, and a bond's cash has its own.
    for cut in range(12 if chain.cash_dividends[date] else 8 if chain.terms.risky else 6):
        parts = 6 if cut else 2
        points = np.empty(size * (parts + 1))
        for index in range(points.size):
            span = index // (parts + 1)
            points[index] = lefts[span] + widths[span] * (index % (parts + 1)) / parts
        _, choices = _values(chain, date, later, points)
        size = 0
        for index in range(points.size - 1):
            if index % (parts + 1) < parts and choices[index] != choices[index + 1] and size < most:
                lefts[size], widths[size] = points[index], points[index + 1] - points[index]
                size += 1
    for span in range(size):
        lefts[span] += widths[span] / 2
    return lefts[:size]


@inner
def _values(chain: Chain, date: int, later: Field, points: Floats) -> tuple[Floats, Ints]:
    """The value just before the date's observation, for each count; and a code for the holder's choices."""
    terms, share, last = chain.terms, chain.table.shares[date], date == chain.drifts.size
    day, before, level = day_of(chain.table, date), chain.table.exercisable_before[date], chain.level
    counts, chooses = counts_kept(terms), day.exercisable or terms.redemption > 0
    # A touch that is monitored for is paid by `expect`, at its own time.
    drop = chain.cash_dividends[date]
    knock_out = 0.0 if chain.monitored and not drop else terms.rebate
    after = np.empty(points.size)
    for point in range(points.size):
        after[point] = rules.observe_ratio(terms, points[point], share)
        if drop:
            after[point] = math.log(max(math.exp(points[point]) - drop, ABSORBING_FLOOR))
    continuation = np.empty((points.size, later.grid.shape[1])) if last else expect(chain, date, later, after)
    # A counter asks only which side the spot is on.
    successors = np.empty((2, counts), np.int64)
    for count in range(counts):
        for side in range(2):
            # A clock that a touch sets back is set back on any date, observed or not.
            looks = 1.0 if chain.resets and terms.sign * (side - 0.5) < 0 else share
            seen = rules.observe(terms, float(count), terms.threshold * (0.5 + side), looks)
            successors[side, count] = int(seen) if terms.kind == rules.COUNTER else 0
    values, choices = np.empty_like(continuation), np.zeros(points.size, np.int64)
    for point in range(points.size):
        spot, earlier_spot = math.exp(after[point]) if chooses else 0.0, math.exp(points[point]) if before else 0.0
        side = side_before = int(points[point] > level)
        code = 0
        if drop:
            side = int(after[point] > level)
            code = -1_000_003 * (side * (terms.kind == rules.COUNTER) + 2 * (after[point] <= math.log(ABSORBING_FLOOR)))
        for count in range(counts):
            # What is monitored sees the spot on both sides of a dividend.
            counted = successors[side_before, count] if chain.monitored else count
            reached, choice = successors[side, min(counted, counts - 1) if drop else count], rules.HOLD
            value = cash = knock_out
            if not rules.knocked_out(terms, reached):
                value = cash = rules.lapse_value(terms, reached) if last else continuation[point, reached]
                if terms.risky and not last:
                    cash = continuation[point, counts + reached]
                if chooses:
                    value, cash, choice = rules.decide(terms, day, spot, reached, value, cash)
            if before and rules.exercise_value(terms, earlier_spot, counted) > max(value, 0.0) * (1 + rules.TIE):
                value, cash, choice = rules.exercise_value(terms, earlier_spot, counted), 0.0, 5
            if terms.risky:
                value, values[point, counts + count] = rules.after_credit(day, value, cash)
            values[point, count] = value
            # Before a call is near, conversion gains a sliver of a dividend, which is no kink to speak of.
            if not (terms.permits_call and choice == rules.EXERCISE and 0 < count < terms.window - 1):
                # Forced or not, exercise pays the same, so there is no kink between the two.
                code += (rules.EXERCISE if choice == rules.FORCED_EXERCISE else choice) * (1 + 6 * count) ** 2
        choices[point] = code
    return values, choices
