"""Where the holder's choice changes on a date, so that panels can break there."""

import numpy as np

from pricing.engines.fast.reduction.chain import Chain
from pricing.engines.fast.reduction.values import Later, columns_kept, values_at
from pricing.numerics.compiled import Flags, Floats, inner

# A span with a kink is cut by so many points at a time. The search keeps this part of a panel clear of a jump.
CUTS, INSIDE = 5, 1e-6
# A jump must be found more exactly than a kink. A bond's cash has its own, and a dividend moves a barrier's.
KINK_ROUNDS, CASH_ROUNDS, DIVIDEND_ROUNDS = 5, 7, 11


@inner
def find_kinks(chain: Chain, date: int, later: Later, edges: Floats) -> Floats:
    """The points where the choice changes, found by cutting each span whose ends differ into parts again and again."""
    most = 8 + 4 * columns_kept(chain.terms)
    # Two sets of spans take turns. A span is its two ends, and the codes for the choices there.
    ends, codes, size = np.empty((2, most, 2)), np.empty((2, most, 2), np.int64), 0
    points, breaks = _first_looks(edges, chain.level)
    found = values_at(chain, date, later, points, True)[2]
    for index in range(points.size - 1):
        if not breaks[index] and found[index] != found[index + 1] and size < most:
            for end in range(2):
                ends[0, size, end], codes[0, size, end] = points[index + end], found[index + end]
            size += 1
    rounds = DIVIDEND_ROUNDS if chain.cash_dividends[date] else CASH_ROUNDS if chain.terms.risky else KINK_ROUNDS
    for turn in range(rounds if size else 0):
        old, new, spans, size = turn % 2, 1 - turn % 2, size, 0
        points = np.empty(spans * CUTS)
        for span in range(spans):
            width = (ends[old, span, 1] - ends[old, span, 0]) / (CUTS + 1)
            for cut in range(CUTS):
                points[span * CUTS + cut] = ends[old, span, 0] + (cut + 1) * width
        found = values_at(chain, date, later, points, True)[2]
        for span in range(spans):
            left, left_code = ends[old, span, 0], codes[old, span, 0]
            for cut in range(CUTS + 1):
                right = points[span * CUTS + cut] if cut < CUTS else ends[old, span, 1]
                right_code = found[span * CUTS + cut] if cut < CUTS else codes[old, span, 1]
                if left_code != right_code and size < most:
                    ends[new, size, 0], ends[new, size, 1] = left, right
                    codes[new, size, 0], codes[new, size, 1] = left_code, right_code
                    size += 1
                left, left_code = right, right_code
    kinks = np.empty(size)
    for span in range(size):
        kinks[span] = (ends[rounds % 2, span, 0] + ends[rounds % 2, span, 1]) / 2
    return kinks


@inner
def _first_looks(edges: Floats, level: float) -> tuple[Floats, Flags]:
    """Each panel's start and middle, and after which of them to look no further: across the level, where jumps lie."""
    points, breaks, size = np.empty(2 * edges.size), np.zeros(2 * edges.size, np.bool_), 0
    for panel in range(edges.size - 1):
        left, width = edges[panel], edges[panel + 1] - edges[panel]
        points[size], points[size + 1] = left + INSIDE * width, left + width / 2
        size += 2
        if edges[panel + 1] == level or panel == edges.size - 2:
            points[size], breaks[size] = left + (1 - INSIDE) * width, True
            size += 1
    return points[:size], breaks[:size]
