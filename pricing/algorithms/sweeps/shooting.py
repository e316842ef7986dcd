"""One backward step on a logarithmic grid of states.

A state shot into a child depends on the child alone, not on the branch taken. So each child is
interpolated once, into a row over its parents' levels, and the parents then mix whole rows. The
shot is a function of state over spot; where a node is a whole number of levels from the next,
one table of stencils serves the whole step.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.algorithms.sweeps.windows import CUBIC, LINEAR, NEAREST, QUADRATIC, Grid
from pricing.claims import rules
from pricing.compiled import Floats, Ints, kernel
from pricing.lattices.lattice import Nodes

# Columns of a table of stencils, after the four weights.
FIRST_TAP, RATIO, RATIO_BEFORE = 4, 5, 6


class Rows(NamedTuple):
    """Row j holds the levels lows[j] to highs[j], from position offsets[j] of a flat array."""

    lows: Ints
    highs: Ints
    offsets: Ints


@kernel
def rows_of(lows: Ints, highs: Ints) -> Rows:
    offsets = np.zeros(lows.size + 1, np.int64)
    for row in range(lows.size):
        offsets[row + 1] = offsets[row] + max(highs[row] - lows[row] + 1, 0)
    return Rows(lows, highs, offsets)


@kernel
def arrival_rows(parents: Rows, branches: int) -> Rows:
    """For each child, the levels that any of its parents keeps."""
    count = parents.lows.size
    lows, highs = np.zeros(count + branches - 1, np.int64), np.zeros(count + branches - 1, np.int64)
    for child in range(lows.size):
        lows[child], highs[child] = 2**62, -(2**62)
        for node in range(max(child - branches + 1, 0), min(child + 1, count)):
            lows[child] = min(lows[child], parents.lows[node])
            highs[child] = max(highs[child], parents.highs[node])
    return rows_of(lows, highs)


@kernel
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
) -> None:
    """Fill `arrived` by reading `values` of `step` at the shot states.

    The rows of `payoffs`, if it has any, get the linear payoff after the observation and before it.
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
    table = np.zeros((most - least + 1 if shared else longest, 7))
    points = grid.points if share else NEAREST
    lean, later_lean = grid.origins[step - 1] - nodes.origins[step], grid.origins[step] - nodes.origins[step]
    if shared:
        _tabulate(terms, share, points, lean + least * spacing, spacing, later_lean, later_spacing, table)

    for row in range(children):
        child = min(max(first_child + row, nodes.first[step]), nodes.last[step])
        start, stop, node = arrivals.offsets[row], arrivals.offsets[row + 1], child - nodes.first[step]
        if shared:
            stencils, shift = table[arrivals.lows[row] - child * stride - least :], child * later_stride
        else:
            stencils, shift, rise = table[: stop - start], 0, child * nodes.spacing
            lowest = lean - rise + arrivals.lows[row] * spacing
            _tabulate(terms, share, points, lowest, spacing, later_lean - rise, later_spacing, stencils)
        source, into = values[later.offsets[node] :], arrived[start:stop]
        size, shift = later.offsets[node + 1] - later.offsets[node], shift - later.lows[node]
        spot = math.exp(nodes.origins[step] + child * nodes.spacing)
        lowest_ratio = math.exp(later_lean - child * nodes.spacing + later.lows[node] * later_spacing)
        growth = later_spacing if grid.points > NEAREST else 0.0
        _interpolate(stencils, points, shift, source, size, lowest_ratio, growth, into)
        level, slope = terms.spot_weight * spot + terms.cash, terms.state_weight * spot
        for moment in range(payoffs.shape[0]):
            into = payoffs[moment, start:stop]
            for index in range(stop - start):
                into[index] = level + slope * stencils[index, RATIO + moment]


@kernel
def _tabulate(
    terms: rules.Terms,
    share: float,
    points: int,
    lowest: float,
    spacing: float,
    later_lowest: float,
    later_spacing: float,
    table: Floats,
) -> None:
    """Lagrange stencils for log ratios of state to spot that rise from `lowest`."""
    for index in range(table.shape[0]):
        before = lowest + index * spacing
        after = rules.observe_ratio(terms, before, share)
        position = (after - later_lowest) / later_spacing
        anchor = math.floor(position + 0.5 if points % 2 else position)
        x = position - anchor
        if points == LINEAR:
            table[index, 0], table[index, 1] = 1 - x, x
        elif points == QUADRATIC:
            table[index, 0], table[index, 1], table[index, 2] = x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2
        elif points == CUBIC:
            outer, inner = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
            table[index, 0], table[index, 1] = outer * (2 - x), inner * (x - 1)
            table[index, 2], table[index, 3] = -inner * x, outer * (x + 1)
        table[index, FIRST_TAP] = anchor - (points - 1) // 2
        table[index, RATIO], table[index, RATIO_BEFORE] = math.exp(after), math.exp(before)


@kernel
def _interpolate(
    stencils: Floats,
    points: int,
    shift: int,
    source: Floats,
    size: int,
    lowest_ratio: float,
    growth: float,
    into: Floats,
) -> None:
    """Read source[:size] through the stencils. `source` runs on past `size`, for taps of no weight."""
    start, stop = 0, into.size
    while start < stop and int(stencils[start, FIRST_TAP]) + shift < 0:
        start += 1
    while stop > start and int(stencils[stop - 1, FIRST_TAP]) + shift + points > size:
        stop -= 1
    inner, inner_into = stencils[start:stop], into[start:stop]
    # Unsigned indices spare the check for negative ones.
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    if points == NEAREST:
        for index in range(stop - start):
            inner_into[index] = source[np.uint64(int(inner[index, FIRST_TAP]) + shift)]
    else:
        for index in range(stop - start):
            tap = np.uint64(int(inner[index, FIRST_TAP]) + shift)
            inner_into[index] = (inner[index, 0] * source[tap] + inner[index, 1] * source[tap + one]) + (
                inner[index, 2] * source[tap + two] + inner[index, 3] * source[tap + three]
            )

    # Where the stencil does not fit, follow the line through the nearest two states.
    pair, ratio, slope = -1, 0.0, 0.0
    for count in range(start + into.size - stop):
        index = count if count < start else count - start + stop
        below = max(int(stencils[index, FIRST_TAP]) + shift + (points - 1) // 2, 0)
        if size == 1 or growth == 0:
            into[index] = source[min(below, size - 1)]
            continue
        if min(below, size - 2) != pair:
            pair = min(below, size - 2)
            ratio = lowest_ratio * math.exp(pair * growth)
            slope = (source[pair + 1] - source[pair]) / (ratio * math.expm1(growth))
        into[index] = source[pair] + slope * (stencils[index, RATIO] - ratio)


@kernel
def mix(nodes: Nodes, step: int, arrivals: Rows, arrived: Floats, parents: Rows, held: Floats) -> None:
    """The discounted expectation over the branches that leave `step`."""
    third = nodes.probabilities.shape[1] - 1
    down = nodes.discounts[step] * nodes.probabilities[step, 0]
    middle = nodes.discounts[step] * nodes.probabilities[step, 1] if third == 2 else 0.0
    up = nodes.discounts[step] * nodes.probabilities[step, third]
    for node in range(parents.lows.size):
        low = parents.lows[node]
        below = arrived[arrivals.offsets[node] + low - arrivals.lows[node] :]
        beside = arrived[arrivals.offsets[node + 1] + low - arrivals.lows[node + 1] :]
        above = arrived[arrivals.offsets[node + third] + low - arrivals.lows[node + third] :]
        into = held[parents.offsets[node] : parents.offsets[node + 1]]
        for index in range(into.size):
            value = down * below[index] + middle * beside[index] + up * above[index]
            into[index] = 0.0 if abs(value) < 1e-290 else value  # Denormals are slow.
