"""Backward induction on a chain, by Gauss-Legendre panels that break at every jump and kink."""

import math

import numpy as np

from pricing.engines.fast.reduction.chain import Chain, Mesh
from pricing.engines.fast.reduction.excess import Excess, Span, expect_excess, spread_excess
from pricing.engines.fast.reduction.gauss_transform import Field, expect, spread
from pricing.engines.fast.reduction.values import Later, excess_columns, field_columns, open_counts, values_at
from pricing.monitor import Monitor, backward_slices
from pricing.numerics.compiled import Floats, inner, kernel
from pricing.programs.structures import rules

# A rule is nodes and weights on [-1, 1]. Where nothing breaks the integrand, even spacing needs fewer points.
GAUSS = np.array(np.polynomial.legendre.leggauss(8))
MIDPOINTS = np.array([np.linspace(-0.8, 0.8, 5), np.full(5, 0.4)])
# A quadrature point costs about this many state updates, and so many more for each further column.
POINT_WORK, COLUMN_WORK = 30, 5


@inner
def columns_kept(terms: rules.Terms) -> int:
    """A column for each count; and again for the part owed in cash, if that has its own discount."""
    return (open_counts(terms) + terms.knocks_in) * (1 + terms.risky)


def point_work(terms: rules.Terms) -> int:
    return POINT_WORK + COLUMN_WORK * (columns_kept(terms) - 1)


def points_by_date(mesh: Mesh) -> Floats:
    return ((mesh.highs - mesh.lows) / mesh.widths + 4) * GAUSS.shape[1]


def continuation(chain: Chain, mesh: Mesh, start: float, monitor: Monitor) -> Floats:
    """Today's continuation value for each count, from z = `start` after today's observation."""
    terms, dates = chain.terms, chain.drifts.size
    nothing, no_excess = np.empty((0, field_columns(terms))), Span(0, 0, np.empty((0, excess_columns(terms))))
    # All the dates together lose no more by it than the tails that are left out.
    negligible = math.exp(-(mesh.reach**2) / 2) * max(abs(terms.cash), abs(terms.spot_weight)) / dates
    field = Field(np.empty(0), nothing, 0.0, 1.0, 1.0, nothing, np.empty(0))
    later = Later(field, Excess(no_excess, no_excess), negligible)
    work = point_work(terms) * float(points_by_date(mesh).sum()) / dates
    for latest, earliest in backward_slices(dates, 2 * work, monitor):
        later, continuation = _induct(chain, mesh, later, latest, earliest, start)
    return continuation


@kernel
def _induct(chain: Chain, mesh: Mesh, later: Later, latest: int, earliest: int, start: float) -> tuple[Later, Floats]:
    for date in range(latest, earliest, -1):
        later = _step_back(chain, mesh, date, later)
    starts, counts = np.empty(1), open_counts(chain.terms)
    starts[0] = start
    held = expect(chain, earliest, later.field, starts)
    more = expect_excess(chain, earliest, later.field, later.excess, starts)
    by_count = np.empty(counts + chain.terms.knocks_in)
    for count in range(by_count.size):
        by_count[count] = held[0, int(count == counts)] + (more.rows[0, count] if more.stop and count < counts else 0.0)
    return later, by_count


@inner
def _step_back(chain: Chain, mesh: Mesh, date: int, later: Later) -> Later:
    edges = _panel_edges(chain, mesh, date)
    chooses = chain.table.exercisable[date] or chain.table.exercisable_before[date] or chain.terms.redemption > 0
    chooses |= chain.cash_dividends[date] > 0
    kinks = _find_kinks(chain, date, later, edges) if chooses else np.empty(0)
    breaks = chooses or chain.terms.kind in (rules.EXTREME, rules.COUNTER)
    rule = GAUSS if breaks else MIDPOINTS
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
    masses, excess, _ = values_at(chain, date, later, points)
    for column in range(masses.shape[1]):
        for point in range(points.size):
            masses[point, column] *= weights[point]
    for row in range(excess.stop - excess.first):
        weight = weights[excess.first + row]
        for column in range(excess.rows.shape[1]):
            excess.rows[row, column] *= weight
    deviation = chain.deviations[date - 1]
    field = spread(points, masses, deviation, mesh.reach, not (breaks or chain.monitored))
    return Later(field, spread_excess(field, excess, deviation), later.negligible)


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
def _find_kinks(chain: Chain, date: int, later: Later, edges: Floats) -> Floats:
    """Where the holder's choice changes, by cutting each suspect span into parts again and again."""
    size, most = edges.size - 1, 8 + 4 * columns_kept(chain.terms)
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
        _, _, choices = values_at(chain, date, later, points)
        size = 0
        for index in range(points.size - 1):
            if index % (parts + 1) < parts and choices[index] != choices[index + 1] and size < most:
                lefts[size], widths[size] = points[index], points[index + 1] - points[index]
                size += 1
    for span in range(size):
        lefts[span] += widths[span] / 2
    return lefts[:size]
