"""Backward induction on a chain, by Gauss-Legendre panels that break at every jump and kink."""

import math

import numpy as np

from pricing.algorithms.refined.chain import Chain, Mesh
from pricing.algorithms.refined.gauss_transform import Field, expect, spread
from pricing.claims import rules
from pricing.compiled import Floats, Ints, inner, kernel
from pricing.monitor import Monitor, backward_slices

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
# A quadrature point costs about this many state updates.
POINT_WORK = 30


def counts_kept(terms: rules.Terms) -> int:
    return terms.window + terms.knocks_in if terms.kind == rules.COUNTER else 1


def points_by_date(mesh: Mesh) -> Floats:
    return ((mesh.highs - mesh.lows) / mesh.widths + 4) * NODES.size


def continuation(chain: Chain, mesh: Mesh, start: float, count: int, monitor: Monitor) -> float:
    """Today's value of holding on, from z = `start` after today's observation."""
    counts, dates = counts_kept(chain.terms), chain.drifts.size
    field = Field(np.empty(0), np.empty((counts, 0)), 0.0, np.empty((counts, 0)), np.empty(0))
    work = POINT_WORK * counts * float(points_by_date(mesh).sum()) / dates
    for later, earlier in backward_slices(dates, 2 * work, monitor):
        field, held = _induct(chain, mesh, field, later, earlier, start)
    return float(held[count, 0])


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
    kinks = np.empty(0)
    if chain.table.exercisable[date] or chain.table.exercisable_before[date]:
        kinks = _find_kinks(chain, date, later, edges)
    panels = edges.size - 1 + kinks.size
    points, weights = np.empty(panels * NODES.size), np.empty(panels * NODES.size)
    left, edge, kink = edges[0], 1, 0
    for panel in range(panels):
        if kink < kinks.size and kinks[kink] <= edges[edge]:
            right, kink = kinks[kink], kink + 1
        else:
            right, edge = edges[edge], edge + 1
        for node in range(NODES.size):
            points[panel * NODES.size + node] = left + (right - left) * (1 + NODES[node]) / 2
            weights[panel * NODES.size + node] = (right - left) * WEIGHTS[node] / 2
        left = right
    masses, _ = _values(chain, date, later, points)
    for count in range(masses.shape[0]):
        for point in range(points.size):
            masses[count, point] *= weights[point]
    return spread(points, masses, chain.deviations[date - 1], mesh.reach)


@inner
def _panel_edges(chain: Chain, mesh: Mesh, date: int) -> Floats:
    """March both ways from the level. Under a strong drift a watched level has a thin layer, so start small."""
    low, high, widest = mesh.lows[date], mesh.highs[date], mesh.widths[date]
    anchor, first = min(max(chain.level, low), high), widest
    if chain.watched and anchor == chain.level:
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
    size, most = edges.size - 1, 8 + 4 * later.grid.shape[0]
    lefts, widths = np.empty(max(size, most)), np.empty(max(size, most))
    for span in range(size):
        # Just inside the edges, where a barrier's jump lies.
        width = edges[span + 1] - edges[span]
        lefts[span], widths[span] = edges[span] + 1e-6 * width, (1 - 2e-6) * width
    for parts in (2, 6, 6, 6, 6, 6):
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
    exercisable, before = chain.table.exercisable[date], chain.table.exercisable_before[date]
    slope, constant, level, watched = chain.slope, chain.constant, chain.level, chain.watched
    after = np.empty(points.size)
    for point in range(points.size):
        after[point] = rules.observe_ratio(terms, points[point], share)
    counts = later.grid.shape[0]
    held = np.zeros((counts, points.size)) if last else expect(chain, date, later, after)
    values, choices = np.empty((counts, points.size)), np.zeros(points.size, np.int64)
    for point in range(points.size):
        payoff = slope * math.exp(after[point]) + constant if exercisable else -1.0
        earlier_payoff = slope * math.exp(points[point]) + constant if before else -1.0
        for count in range(counts):
            reached = count
            if terms.kind == rules.COUNTER:
                # A counter asks only which side the spot is on.
                beyond = terms.threshold * (2.0 if points[point] > level else 0.5)
                reached = int(rules.observe(terms, float(count), beyond, share))
            choice = 0
            if rules.knocked_out(terms, reached):
                value = 0.0 if watched else terms.rebate
            else:
                value = rules.lapse_value(terms, reached) if last else held[reached, point]
                if payoff > value * (1 + 1e-9) and not rules.waiting(terms, reached):
                    value, choice = payoff, 1
            if earlier_payoff > value * (1 + 1e-9) and not rules.waiting(terms, count):
                value, choice = earlier_payoff, 2
            values[count, point] = value
            choices[point] = (5 * choices[point] + choice) % 1_000_000_007
    return values, choices
