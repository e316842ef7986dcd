"""Which levels of a logarithmic grid of states each node keeps, found in one forward pass."""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, Ints, Matrix, inner, kernel
from pricing.numerics.lattice import Nodes
from pricing.programs.structures import rules

NEAREST, LINEAR, QUADRATIC, CUBIC = 1, 2, 3, 4


class Grid(NamedTuple):
    """A grid of states, whose level k of step i is the state exp(origins[i] + k × spacings[i]).

    `points` is the size of the interpolating stencil. With `deviations` above zero a node keeps
    only the averages within that many conditional deviations of their conditional mean.
    """

    origins: Floats
    spacings: Floats
    points: int
    deviations: float = 0.0
    # Interpolate linearly in the state itself, rather than in its logarithm.
    in_state: bool = False


class Windows(NamedTuple):
    """The levels that nodes keep: node j of step i has lows[n] to highs[n], where n = starts[i] + j."""

    starts: Ints
    lows: Ints
    highs: Ints


class Rows(NamedTuple):
    """Rows of unequal length: row j holds the levels lows[j] to highs[j], from position offsets[j] of a flat array."""

    lows: Ints
    highs: Ints
    offsets: Ints


@inner
def rows_of(lows: Ints, highs: Ints) -> Rows:
    offsets = np.zeros(lows.size + 1, np.int64)
    for row in range(lows.size):
        offsets[row + 1] = offsets[row] + max(highs[row] - lows[row] + 1, 0)
    return Rows(lows, highs, offsets)


@inner
def arrival_rows(parents: Rows, branches: int) -> Rows:
    """A row for each child, of the levels that any of its parents keeps."""
    count = parents.lows.size
    lows, highs = np.zeros(count + branches - 1, np.int64), np.zeros(count + branches - 1, np.int64)
    for child in range(lows.size):
        lows[child], highs[child] = 2**62, -(2**62)
        for node in range(max(child - branches + 1, 0), min(child + 1, count)):
            lows[child] = min(lows[child], parents.lows[node])
            highs[child] = max(highs[child], parents.highs[node])
    return rows_of(lows, highs)


@inner
def rows_at(windows: Windows, step: int) -> Rows:
    start, stop = windows.starts[step], windows.starts[step + 1]
    return rows_of(windows.lows[start:stop], windows.highs[start:stop])


# Rows of the forward pass, with a column for each node. Mean and variance are conditional on the node.
PROBABILITY, LEAST, MOST, MEAN, VARIANCE = range(5)


@kernel
def plan_windows(
    terms: rules.Terms, nodes: Nodes, shares: Floats, grid: Grid, windows: Windows, known: Matrix, start: int, stop: int
) -> tuple[Floats, int]:
    """Fill in the windows of some steps from what is `known` of the one before.

    Returns what is known of the last, and the most states that arrive at any of them.
    """
    busiest = 0
    for step in range(start, stop):
        arrivals = arrival_rows(rows_at(windows, step - 1), nodes.probabilities.shape[1])
        busiest = max(busiest, arrivals.offsets[-1])
        known = _plan_step(terms, nodes, shares, grid, windows, known, step)
    return known, busiest


@inner
def _plan_step(
    terms: rules.Terms, nodes: Nodes, shares: Floats, grid: Grid, windows: Windows, known: Floats, step: int
) -> Floats:
    found = _gather(nodes, known, step)
    origin, spacing, share = grid.origins[step], grid.spacings[step], shares[step]
    for node in range(found.shape[1]):
        log_spot = nodes.origins[step] + (nodes.first[step] + node) * nodes.spacing
        least = log_spot + rules.observe_ratio(terms, found[LEAST, node] - log_spot, share)
        most = log_spot + rules.observe_ratio(terms, found[MOST, node] - log_spot, share)
        found[LEAST, node], found[MOST, node] = least, most
        if grid.deviations > 0:
            fixing = log_spot if terms.kind == rules.GEOMETRIC else math.exp(log_spot)
            centre = found[MEAN, node] = (1 - share) * found[MEAN, node] + share * fixing
            variance = found[VARIANCE, node] = (1 - share) ** 2 * found[VARIANCE, node]
            if terms.kind == rules.MEAN:
                variance = math.log1p(variance / centre**2)
                centre = math.log(centre) - variance / 2
            # Value grows with the average, which moves the part that matters up by one variance.
            reach = grid.deviations * math.sqrt(variance)
            least, most = (max(least, min(centre - reach, most)), min(most, max(centre + reach + variance, least)))
        low, high = (least - origin) / spacing, (most - origin) / spacing
        if not abs(low) + abs(high) < 1e15:
            raise OverflowError  # Kernels do not check their indices, so no such window may reach them.
        if grid.points % 2:
            margin = grid.points // 2 if share else 0
            first, last = math.floor(low + 0.5) - margin, math.floor(high + 0.5) + margin
        else:
            margin = 2 if grid.points == CUBIC else 0
            first, last = math.floor(low + 1e-6) - margin, math.ceil(high - 1e-6) + margin
        windows.lows[windows.starts[step] + node], windows.highs[windows.starts[step] + node] = first, last
        if grid.deviations == 0:
            found[LEAST, node], found[MOST, node] = origin + first * spacing, origin + last * spacing
    return found


@inner
def _gather(nodes: Nodes, known: Floats, step: int) -> Floats:
    """Move probabilities, ranges and moments along the branches into `step`."""
    width = nodes.last[step] - nodes.first[step] + 1
    found = np.zeros((5, width))
    for child in range(width):
        found[LEAST, child], found[MOST, child] = math.inf, -math.inf
    for node in range(known.shape[1]):
        for branch in range(nodes.probabilities.shape[1]):
            child = min(max(nodes.first[step - 1] + node + branch - nodes.first[step], 0), width - 1)
            mass = max(known[PROBABILITY, node] * nodes.probabilities[step - 1, branch], 1e-300)
            found[PROBABILITY, child] += mass
            part, gap = mass / found[PROBABILITY, child], known[MEAN, node] - found[MEAN, child]
            found[MEAN, child] += part * gap
            spread = found[VARIANCE, child] + part * gap * gap
            found[VARIANCE, child] = (1 - part) * spread + part * known[VARIANCE, node]
            found[LEAST, child] = min(found[LEAST, child], known[LEAST, node])
            found[MOST, child] = max(found[MOST, child], known[MOST, node])
    return found
