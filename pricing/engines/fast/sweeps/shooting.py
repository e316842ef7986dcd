"""One backward step on a logarithmic grid of states.

A state shot into a child depends on the child alone, not on the branch taken. So each child is
interpolated once, into a row over its parents' levels, and the parents then mix whole rows. The
shot is a function of state over spot; where a node is a whole number of levels from the next,
one table of stencils serves the whole step.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.sweeps.windows import CUBIC, LINEAR, NEAREST, QUADRATIC, Grid, Rows
from pricing.numerics.compiled import Floats, in_place, inner
from pricing.numerics.lattice import Nodes
from pricing.programs.structures import rules

# Rows of a table of stencils, after the four weights.
FIRST_TAP, RATIO, RATIO_BEFORE = 4, 5, 6


class Source(NamedTuple):
    """A child's values: `size` of them from `start` of a flat array. Tap t of a stencil reads the (t + shift)-th.

    The first has this log ratio of state to spot, which rises by `growth` each; 0 forbids extrapolation.
    """

    start: int
    size: int
    shift: int
    log_ratio: float
    growth: float


@inner
def shoot(
    terms: rules.Terms,
    nodes: Nodes,
    grid: Grid,
    step: int,
    share: float,
    later: Rows,
    values: Floats,
    arrivals: Rows,
    arrived: Floats,
    payoffs: Floats,
    moments: int,
) -> None:
    """Fill `arrived` by reading `values` of `step` at the shot states.

    The first `moments` rows of `payoffs` get the linear payoff after the observation and before it.
    """
    spacing, later_spacing = grid.spacings[step - 1], grid.spacings[step]
    stride, later_stride = round(nodes.spacing / spacing), round(nodes.spacing / later_spacing)
    first_child, children = nodes.first[step - 1], arrivals.lows.size
    least, most, longest = 2**62, -(2**62), 0
    for row in range(children):
        child = min(max(first_child + row, nodes.first[step]), nodes.last[step])
        least = min(least, arrivals.lows[row] - child * stride)
        most = max(most, arrivals.highs[row] - child * stride)
        longest = max(longest, arrivals.highs[row] - arrivals.lows[row] + 1)
    misfit = abs(stride * spacing - nodes.spacing) + abs(later_stride * later_spacing - nodes.spacing)
    shared = misfit < 1e-13 * nodes.spacing and most - least < arrivals.offsets[children]
    table = np.zeros((7, most - least + 1 if shared else longest))
    points = grid.points if share else NEAREST
    growth = later_spacing if grid.points > NEAREST else 0.0
    gap, later_gap = grid.origins[step - 1] - nodes.origins[step], grid.origins[step] - nodes.origins[step]

    for row in range(children):
        child = min(max(first_child + row, nodes.first[step]), nodes.last[step])
        start, count = arrivals.offsets[row], arrivals.offsets[row + 1] - arrivals.offsets[row]
        node, rise = child - nodes.first[step], child * nodes.spacing
        if shared:
            column, shift = arrivals.lows[row] - child * stride - least, child * later_stride
            lowest, later_lowest, columns = gap + least * spacing, later_gap, table.shape[1]
        else:
            column = shift = 0
            lowest, later_lowest, columns = (gap - rise + arrivals.lows[row] * spacing, later_gap - rise, count)
        if row == 0 or not shared:
            _tabulate(terms, share, points, grid.in_state, lowest, spacing, later_lowest, later_spacing, table, columns)
        source = Source(
            later.offsets[node],
            later.offsets[node + 1] - later.offsets[node],
            shift - later.lows[node],
            later_gap - rise + later.lows[node] * later_spacing,
            growth,
        )
        _interpolate(table, column, points, values, source, arrived, start, count)
        spot = math.exp(nodes.origins[step] + rise)
        level, slope = terms.spot_weight * spot + terms.cash, terms.state_weight * spot
        for moment in range(moments):
            for index in range(np.uint64(count)):
                ratio = table[RATIO + moment, np.uint64(column) + index]
                payoffs[moment, np.uint64(start) + index] = level + slope * ratio


@in_place
def _tabulate(
    terms: rules.Terms,
    share: float,
    points: int,
    in_state: bool,
    lowest: float,
    spacing: float,
    later_lowest: float,
    later_spacing: float,
    table: Floats,
    columns: int,
) -> None:
    """Lagrange stencils for log ratios of state to spot that rise from `lowest`."""
    for index in range(columns):
        before = lowest + index * spacing
        after = rules.observe_ratio(terms, before, share)
        position = (after - later_lowest) / later_spacing
        anchor = math.floor(position + 0.5 if points % 2 else position)
        x = position - anchor
        if points == LINEAR:
            x = math.expm1(x * later_spacing) / math.expm1(later_spacing) if in_state else x
            table[0, index], table[1, index] = 1 - x, x
        elif points == QUADRATIC:
            table[0, index], table[1, index], table[2, index] = x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2
        elif points == CUBIC:
            outer, inner = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
            table[0, index], table[1, index] = outer * (2 - x), inner * (x - 1)
            table[2, index], table[3, index] = -inner * x, outer * (x + 1)
        table[FIRST_TAP, index] = anchor - (points - 1) // 2
        table[RATIO, index], table[RATIO_BEFORE, index] = math.exp(after), math.exp(before)


@in_place
def _interpolate(
    table: Floats, column: int, points: int, values: Floats, source: Source, into: Floats, at: int, count: int
) -> None:
    """Fill `count` of `into` from `at`, by the stencils from `column`. `values` is padded for taps of no weight."""
    start, stop = 0, count
    while start < stop and int(table[FIRST_TAP, column + start]) + source.shift < 0:
        start += 1
    while stop > start and int(table[FIRST_TAP, column + stop - 1]) + source.shift + points > source.size:
        stop -= 1
    # Unsigned indices spare the check for negative ones.
    one, two, three, base = np.uint64(1), np.uint64(2), np.uint64(3), source.start + source.shift
    for index in range(np.uint64(start), np.uint64(stop)):
        stencil = np.uint64(column) + index
        tap = np.uint64(int(table[FIRST_TAP, stencil]) + base)
        value = values[tap]
        if points > NEAREST:
            value = table[0, stencil] * value + table[1, stencil] * values[tap + one]
            value += table[2, stencil] * values[tap + two] + table[3, stencil] * values[tap + three]
        into[np.uint64(at) + index] = value

    # Where the stencil does not fit, follow the line through the nearest two states.
    for first, last in ((0, start), (stop, count)):
        pair, intercept, slope = -1, 0.0, 0.0
        for index in range(first, last):
            stencil = np.uint64(column + index)
            below = max(int(table[FIRST_TAP, stencil]) + source.shift + (points - 1) // 2, 0)
            below = min(below, source.size - 2 if source.size > 1 and source.growth else source.size - 1)
            if below != pair:
                pair, intercept = below, values[source.start + below]
                if source.size > 1 and source.growth:
                    ratio = math.exp(source.log_ratio + pair * source.growth)
                    slope = (values[source.start + pair + 1] - intercept) / (ratio * math.expm1(source.growth))
                    intercept -= slope * ratio
            into[np.uint64(at + index)] = intercept + slope * table[RATIO, stencil]


@in_place
def mix(nodes: Nodes, step: int, arrivals: Rows, arrived: Floats, parents: Rows, continuation: Floats) -> None:
    """The discounted expectation over the branches that leave `step`, taken two at a time."""
    lows, _, offsets = parents
    slot_lows, _, slot_offsets = arrivals
    weights, discount, branches = (nodes.probabilities[step], nodes.discounts[step], nodes.probabilities.shape[1])
    for index in range(offsets[-1]):
        continuation[index] = 1e-290  # Keeps slow denormals away.
    for node in range(lows.size):
        into, size = np.uint64(offsets[node]), np.uint64(offsets[node + 1] - offsets[node])
        for branch in range(0, branches, 2):
            other = min(branch + 1, branches - 1)
            weight, other_weight = discount * weights[branch], discount * weights[other] * (other > branch)
            source = np.uint64(slot_offsets[node + branch] + lows[node] - slot_lows[node + branch])
            other_source = np.uint64(slot_offsets[node + other] + lows[node] - slot_lows[node + other])
            for index in range(size):
                continuation[into + index] += (
                    weight * arrived[source + index] + other_weight * arrived[other_source + index]
                )
