"""Backward induction on a chain, by Gauss-Legendre panels that break at every jump and kink."""

import math

import numpy as np

from pricing.engines.fast.reduction.chain import Chain, Mesh
from pricing.engines.fast.reduction.excess import Excess, Span, expect_excess, spread_excess
from pricing.engines.fast.reduction.gauss_transform import Field, expect, spread
from pricing.engines.fast.reduction.kinks import find_kinks
from pricing.engines.fast.reduction.observing import observed
from pricing.engines.fast.reduction.values import (
    Later,
    columns_kept,
    excess_columns,
    field_columns,
    open_counts,
    values_at,
)
from pricing.monitor import Monitor, backward_slices
from pricing.numerics.compiled import Floats, inner, kernel
from pricing.programs.structures import rules

# Nodes and weights on [-1, 1]. Where nothing breaks the integrand, even spacing needs fewer points to a panel.
GAUSS, EVEN_POINTS = np.array(np.polynomial.legendre.leggauss(8)), 5
# A quadrature point costs about this many state updates, and so many more for each further column.
POINT_WORK, COLUMN_WORK = 30, 2
# Finding and meeting the exercise boundary of one count costs as much as so many points.
KINK_POINTS = 3


def work_of(chain: Chain, points: Floats) -> float:
    """The work in state updates, given the points of each date."""
    terms = chain.terms
    own_boundaries = 0 if terms.knocks_in or terms.permits_call else open_counts(terms) - 1
    kinks = own_boundaries * np.count_nonzero(chain.table.exercisable) if own_boundaries else 0
    return (POINT_WORK + COLUMN_WORK * (columns_kept(terms) - 1)) * float(points.sum() + KINK_POINTS * kinks)


def points_by_date(mesh: Mesh) -> Floats:
    return ((mesh.highs - mesh.lows) / mesh.widths + 4) * GAUSS.shape[1]


def induct(chain: Chain, mesh: Mesh, start: float, work: float, monitor: Monitor) -> tuple[Later, Floats]:
    """The first date's values, and today's continuation value for each count from z = `start`."""
    terms, dates = chain.terms, chain.drifts.size
    nothing, no_excess = np.empty((0, field_columns(terms))), Span(0, 0, np.empty((0, excess_columns(terms))))
    # All the dates together lose no more by it than the tails that are left out.
    negligible = math.exp(-(mesh.reach**2) / 2) * max(abs(terms.cash), abs(terms.spot_weight)) / dates
    field = Field(np.empty(0), nothing, 0.0, 1.0, 1.0, nothing, np.empty(0))
    later = Later(field, Excess(no_excess, no_excess), negligible)
    for latest, earliest in backward_slices(dates, 2 * work / dates, monitor):
        later, continuation = _induct(chain, mesh, later, latest, earliest, start)
    return later, continuation


def continuation(chain: Chain, mesh: Mesh, first: Later, start: float) -> Floats:
    """Today's continuation values from any other start that the mesh holds, given the `first` date's values."""
    return _induct(chain, mesh, first, 0, 0, start)[1]


@kernel
def _induct(chain: Chain, mesh: Mesh, later: Later, latest: int, earliest: int, start: float) -> tuple[Later, Floats]:
    for date in range(latest, earliest, -1):
        later = _step_back(chain, mesh, date, later)
    starts, counts = np.empty(1), open_counts(chain.terms)
    starts[0] = start
    onward = expect(chain, earliest, later.field, starts)
    more = expect_excess(chain, earliest, later.field, later.excess, starts)
    by_count = np.empty(counts + chain.terms.knocks_in)
    for count in range(by_count.size):
        by_count[count] = onward[0, int(count == counts)] + (
            more.rows[0, count] if more.stop and count < counts else 0.0
        )
    return later, by_count


@inner
def _step_back(chain: Chain, mesh: Mesh, date: int, later: Later) -> Later:
    chooses = chain.table.exercisable[date] or chain.table.exercisable_before[date] or chain.terms.redemption > 0
    chooses |= chain.cash_dividends[date] > 0
    if not (chooses or chain.monitored or chain.terms.kind in (rules.EXTREME, rules.COUNTER)):
        return _step_evenly(chain, mesh, date, later)
    edges, size = _panel_edges(chain, mesh, date), GAUSS.shape[1]
    kinks = find_kinks(chain, date, later, edges) if chooses else np.empty(0)
    panels = edges.size - 1 + kinks.size
    points, weights = np.empty(panels * size), np.empty(panels * size)
    left, edge, kink = edges[0], 1, 0
    for panel in range(panels):
        if kink < kinks.size and kinks[kink] <= edges[edge]:
            right, kink = kinks[kink], kink + 1
        else:
            right, edge = edges[edge], edge + 1
        for node in range(size):
            points[panel * size + node] = left + (right - left) * (1 + GAUSS[0, node]) / 2
            weights[panel * size + node] = (right - left) * GAUSS[1, node] / 2
        left = right
    masses, excess, _ = values_at(chain, date, later, points, False)
    for column in range(masses.shape[1]):
        for point in range(points.size):
            masses[point, column] *= weights[point]
    for row in range(excess.stop - excess.first):
        weight = weights[excess.first + row]
        for column in range(excess.rows.shape[1]):
            excess.rows[row, column] *= weight
    deviation = chain.deviations[date - 1]
    field = spread(points, masses, deviation, mesh.reach, False)
    return Later(field, spread_excess(field, excess, deviation), later.negligible)


@inner
def _step_evenly(chain: Chain, mesh: Mesh, date: int, later: Later) -> Later:
    """Step back by the midpoint rule, on a date that is not the last and on which the value is smooth."""
    low, high, spacing = mesh.lows[date], mesh.highs[date], mesh.widths[date] / EVEN_POINTS
    anchor = min(max(chain.level, low), high)
    first = math.floor((low - anchor) / spacing)
    points = np.empty(math.ceil((high - anchor) / spacing) - first)
    for point in range(points.size):
        points[point] = anchor + (first + point + 0.5) * spacing
    masses = expect(chain, date, later.field, observed(chain.terms, points, chain.table.shares[date], 0.0, True))
    for point in range(points.size):
        masses[point, 0] *= spacing
    return Later(spread(points, masses, chain.deviations[date - 1], mesh.reach, True), later.excess, later.negligible)


@inner
def _panel_edges(chain: Chain, mesh: Mesh, date: int) -> Floats:
    """Edges both ways from the level. Under a strong drift a monitored level has a thin layer, so they start close."""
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
