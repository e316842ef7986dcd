"""One date of the induction: from continuation values to the values on arrival.

Values are tables with a row for each state (and each part of the value) and a column for each node. A *place* is a
node's number, or a point between two nodes, where observables and continuation values are read by a cubic.

On an even grid that stands for a continuum, sampling a jump or a kink would make the price swing as the grid is
refined. So each discontinuity is located between its nodes, by the change in which branches the formulas take. Nodes
near it then get the value's integral against their own cubic interpolation weight, which keeps the next expectation
accurate to the fourth order (Kreiss, Thomée and Widlund's smoothing). Where the discontinuity is a continuously
monitored level, the nodes just past it become ghosts: they continue the value from inside, through its value at the
level, so that the step back sees the boundary where it truly lies.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.induction.space import SAME, Table
from pricing.numerics.compiled import Floats, Ints, Matrix, in_place, inner, kernel
from pricing.programs.machine import LANES, OBSERVED, STATE, Routine, loaded_registers, run

SAMPLED, BARRIERS, SMOOTHED = range(3)
# A cell is cut into PARTS again and again. More discontinuities than MOST_FOUND in one row are noise.
PARTS, MOST_FOUND, GHOSTS = 7, 192, 3
# The most states that one is interpolated from: a cubic in each of three variables.
WIDEST_STENCIL = 64
GAUSS = (0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5)
GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


class Scene(NamedTuple):
    """A date's inputs. `observed` has a row for each slot. A dividend moves each node to its place in `moved`, which
    is empty if there is none. `continuation` has the states of `after`."""

    constants: Floats
    observed: Matrix
    moved: Matrix
    after: Table
    continuation: Matrix


class Scratch(NamedTuple):
    """Working space. `branches` gets a number for each lane that differs wherever the formulas' branches do."""

    registers: Matrix
    branches: Floats
    rows: Ints
    weights: Floats
    guesses: Ints


@inner
def _scratch(routine: Routine, scene: Scene) -> Scratch:
    registers, guesses = loaded_registers(routine, scene.constants, LANES), scene.after.starts.copy()
    return Scratch(registers, np.empty(LANES), np.empty(WIDEST_STENCIL, np.int64), np.empty(WIDEST_STENCIL), guesses)


@in_place
def _read(table: Matrix, row: int, place: float) -> float:
    last = table.shape[1] - 1
    place = min(max(place, 0.0), last)
    node = int(place)
    if place == node or last < 3:
        return table[row, node]
    node = min(max(node, 1), last - 2)
    x = place - node
    outer = (2 - x) * table[row, node - 1] + (x + 1) * table[row, node + 2]
    return x * (x - 1) * outer / 6 + (x + 1) * (x - 2) * ((x - 1) * table[row, node] - x * table[row, node + 1]) / 2


@in_place
def _widen(table: Table, variable: int, state: float, size: int, scratch: Scratch) -> tuple[int, int]:
    """Extend a stencil of `size` by one more variable. Returns its new size, and the run that the state is in."""
    values, first, last = table.values, table.starts[variable], table.starts[variable + 1] - 1
    rows, weights = scratch.rows, scratch.weights
    # The next lane's state is seldom far from the last one's.
    below = min(max(scratch.guesses[variable], first), max(last - 1, first))
    while below > first and values[below] > state:
        below -= 1
    while below < last - 1 and values[below + 1] <= state:
        below += 1
    above, scratch.guesses[variable] = min(below + 1, last), below
    nearest = above if values[above] - state < state - values[below] else below
    low, high = table.runs[nearest, 0], table.runs[nearest, 1]
    slack = 4 * SAME * max(abs(state), 1e-3 * max(abs(values[first]), abs(values[last])))
    points = 1 if abs(state - values[nearest]) <= slack else min(table.points, high - low + 1)
    # Beyond its run a value goes on along a line.
    points = points if values[low] <= state <= values[high] else min(points, 2)
    points = points if size * points <= WIDEST_STENCIL else 1
    start = min(max((nearest if points % 2 else below) - (points - 1) // 2, low), high + 1 - points)
    for point in range(points - 1, -1, -1):
        weight, divisor = 1.0 if state == state else math.nan, 1.0
        for other in range(points):
            if other != point:
                weight *= state - values[start + other]
                divisor *= values[start + point] - values[start + other]
        weight /= divisor
        for entry in range(size):
            rows[point * size + entry] = rows[entry] * (last - first + 1) + start + point - first
            weights[point * size + entry] = weights[entry] * weight
    return size * points, low


@in_place
def _probe(routine: Routine, scene: Scene, places: Floats, lanes: int, scratch: Scratch) -> None:
    """Run the day at some places, in the states that the registers hold."""
    registers, branches, rows, weights, _ = scratch
    loads, exits, variables = routine.loads, routine.exits, scene.after.starts.size - 1
    # Consecutive nodes need no interpolation, so their loops are copies that vectorise.
    node, on_nodes = max(int(places[0]), 0), places[lanes - 1] < scene.continuation.shape[1]
    for lane in range(lanes):
        on_nodes &= places[lane] == node + lane
        branches[lane] = 0.0
    for load in range(loads.shape[0]):
        if loads[load, 0] == OBSERVED:
            into, source = registers[loads[load, 2]], scene.observed[loads[load, 1], node:]
            for lane in range(lanes if on_nodes else 0):
                into[lane] = source[lane]
            for lane in range(0 if on_nodes else lanes):
                into[lane] = _read(scene.observed, loads[load, 1], places[lane])
    run(routine.code, 0, routine.split, registers, lanes)
    parts = exits.shape[1] - variables
    height = scene.continuation.shape[0] // parts
    for exit in range(exits.shape[0]):
        first = 0
        while first < lanes:
            # The lanes up to `stop` go on in the same state.
            size, runs, rows[0], weights[0], stop = 1, 0.0, 0, 1.0, lanes
            for variable in range(variables):
                source = exits[exit, variable]
                if source >= 0:
                    size, low = _widen(scene.after, variable, registers[source, first], size, scratch)
                    runs, lane = runs + low * math.sqrt(0.37 + variable + 1.3 * exit), first + 1
                    while lane < stop and registers[source, lane] == registers[source, first]:
                        lane += 1
                    stop = lane
            for part in range(parts):
                target = exits[exit, variables + part]
                if on_nodes and not scene.moved.size and stop - first > 4:
                    into = registers[target, first:stop]
                    for entry in range(size):
                        weight, onward = weights[entry], scene.continuation[part * height + rows[entry], node + first :]
                        for lane in range(into.size):
                            into[lane] = (into[lane] if entry else 0.0) + weight * onward[lane]
                    continue
                for lane in range(first, stop):
                    place, total = _read(scene.moved, 0, places[lane]) if scene.moved.size else places[lane], 0.0
                    at, inside = int(place), 1 <= place < scene.continuation.shape[1] - 2
                    x = place - at
                    outer, middle = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
                    for entry in range(size):
                        row, table = part * height + rows[entry], scene.continuation
                        if not inside:
                            value = _read(table, row, place)
                        elif x == 0:
                            value = table[row, at]
                        else:
                            value = outer * ((2 - x) * table[row, at - 1] + (x + 1) * table[row, at + 2])
                            value += middle * ((x - 1) * table[row, at] - x * table[row, at + 1])
                        total += weights[entry] * value
                    registers[target, lane] = total
            for lane in range(first, stop):
                branches[lane] += runs
            first = stop
    run(routine.code, routine.split, routine.code.shape[0], registers, lanes)
    for mark in range(routine.marks.size):
        weight, taken = math.sqrt(2.1 + mark), registers[routine.marks[mark]]
        for lane in range(lanes):
            branches[lane] += weight * (taken[lane] if taken[lane] == taken[lane] else -0.5)


@in_place
def _locate(
    routine: Routine, scene: Scene, scratch: Scratch, found: Matrix, count: int, rounds: int, barriers: bool
) -> int:
    """Narrow the cells that start at found[0, :count] down to the changes within them, and return how many there are.

    found[1] gets 1 where a monitored level is touched above the change, -1 where below, and otherwise 0. The last two
    rows are working space. With `barriers` only such changes are followed.
    """
    width, places, touched = 1.0, found[3], scratch.registers[routine.results[routine.results.size - 1]]
    for _ in range(rounds):
        width, kept = width / PARTS, 0
        for first in range(0, count, LANES // (PARTS + 1)):
            lanes = min(LANES // (PARTS + 1), count - first) * (PARTS + 1)
            for lane in range(lanes):
                places[lane] = found[0, first + lane // (PARTS + 1)] + width * (lane % (PARTS + 1))
            _probe(routine, scene, places, lanes, scratch)
            for lane in range(lanes - 1):
                side = touched[lane + 1] - touched[lane]
                side = side if abs(side) == 1 else 0.0
                changes = side != 0 or (not barriers and scratch.branches[lane] != scratch.branches[lane + 1])
                if changes and lane % (PARTS + 1) < PARTS and kept < MOST_FOUND:
                    found[2, kept], found[1, kept], kept = places[lane], side, kept + 1
        count = kept
        for index in range(count):
            found[0, index] = found[2, index]
    for index in range(count):
        # A level is taken on its touched side, and anything else in the middle of its span.
        found[0, index] += width * (1 + found[1, index]) / 2
    return count


@in_place
def _smooth(
    routine: Routine, scene: Scene, scratch: Scratch, found: Matrix, count: int, values: Matrix, sums: Matrix
) -> None:
    """Smooth the `values`, a row for each part, beside each discontinuity found.

    `sums` is working space, with a last row for which nodes are smoothed.
    """
    (parts, nodes), places, shares = values.shape, found[3], found[2]
    low, high = nodes, 0
    for node in range(nodes):
        for row in range(parts + 1):
            sums[row, node] = 0.0
    for index in range(count):
        cell = int(found[0, index])
        if found[1, index] == 0 and 4 <= cell < nodes - 5:
            low, high = min(low, cell - 3), max(high, cell + 4)
            for node in range(cell - 1, cell + 3):
                sums[parts, node] = 1.0
    index, lanes, cell, left = 0, 0, low, float(low)
    while cell < high or lanes:
        if cell < high and lanes + 3 <= LANES:
            while index < count and found[0, index] <= left:
                index += 1
            right = min(found[0, index], cell + 1.0) if index < count else cell + 1.0
            if sums[parts, cell - 1] + sums[parts, cell + 2] + sums[parts, cell]:
                for point in range(3):
                    places[lanes], shares[lanes] = (
                        left + (right - left) * GAUSS[point],
                        (right - left) * GAUSS_WEIGHTS[point],
                    )
                    lanes += 1
            left, cell = right, cell + (right == cell + 1)
            continue
        _probe(routine, scene, places, lanes, scratch)
        for lane in range(lanes):
            node = min(int(places[lane]), nodes - 3)
            x = places[lane] - node
            outer, inner = shares[lane] * x * (x - 1) / 6, shares[lane] * (x + 1) * (x - 2) / 2
            for part in range(parts):
                value = scratch.registers[routine.results[part], lane]
                value = value if value == value else 0.0
                sums[part, node - 1] += outer * (2 - x) * value
                sums[part, node] += inner * (x - 1) * value
                sums[part, node + 1] -= inner * x * value
                sums[part, node + 2] += outer * (x + 1) * value
        lanes = 0
    for node in range(low, high):
        for part in range(parts if sums[parts, node] else 0):
            values[part, node] = sums[part, node]


@in_place
def _place_ghosts(routine: Routine, scene: Scene, scratch: Scratch, found: Matrix, count: int, values: Matrix) -> None:
    """Continue the value across each monitored level, by a parabola through the level and two nodes inside it."""
    parts, nodes = values.shape
    for index in range(count):
        level, inward = found[0, index], -int(found[1, index])
        if not inward:
            continue
        # The room to the next level on either side.
        inside = outside = float(nodes)
        for other in range(count):
            if found[1, other] != 0 and other != index:
                distance = (found[0, other] - level) * inward
                inside, outside = (
                    (min(inside, distance), outside) if distance > 0 else (inside, min(outside, -distance))
                )
        # A node nearer than half a cell would make the step unstable, so it is a ghost too.
        near = math.ceil(level + 0.5) if inward > 0 else math.floor(level - 0.5)
        one, two = abs(near - level), abs(near - level) + 1
        if not GHOSTS <= near < nodes - GHOSTS or inside < two + 0.5:
            continue
        found[3, 0] = level
        _probe(routine, scene, found[3], 1, scratch)
        for part in range(parts):
            edge = scratch.registers[routine.results[part], 0]
            first, second = (values[part, near] - edge) / one, (values[part, near + inward] - edge) / two
            for ghost in range(1, GHOSTS + 1):
                x = one - ghost
                if edge == edge and (ghost == 1 or -x < outside / 2):
                    values[part, near - inward * ghost] = edge + x * (first + (x - one) * (second - first))


@kernel
def arrive(
    routine: Routine, scene: Scene, before: Table, treatment: int, rounds: int, first: int, stop: int, values: Matrix
) -> bool:
    """Fill in the values on arrival in some of the states of `before`, by a day's valuation.

    What is undefined is given 0. Returns whether anything was.
    """
    nodes, parts = values.shape[1], routine.results.size - 1
    height, scratch = values.shape[0] // parts, _scratch(routine, scene)
    registers = scratch.registers
    found, row, sums = np.empty((4, MOST_FOUND)), np.empty((parts, nodes)), np.empty((parts + 1, nodes))
    undefined, touched = False, registers[routine.results[parts]]
    for column in range(first, stop):
        rest = column
        for variable in range(before.starts.size - 2, -1, -1):
            rest, place = divmod(rest, before.starts[variable + 1] - before.starts[variable])
            for load in range(routine.loads.shape[0]):
                if routine.loads[load, 0] == STATE and routine.loads[load, 1] == variable:
                    for lane in range(LANES):
                        registers[routine.loads[load, 2], lane] = before.values[before.starts[variable] + place]
        count, previous = 0, 0.0
        for start in range(0, nodes, LANES):
            lanes = min(LANES, nodes - start)
            for lane in range(lanes):
                found[3, lane] = start + lane
            _probe(routine, scene, found[3], lanes, scratch)
            for part in range(parts):
                into, result = row[part, start:], registers[routine.results[part]]
                for lane in range(lanes):
                    into[lane] = result[lane] if result[lane] == result[lane] else 0.0
                    undefined |= result[lane] != result[lane]
            for lane in range(lanes if treatment != SAMPLED else 0):
                branches = scratch.branches[lane] + touched[lane] if treatment == SMOOTHED else touched[lane]
                branches = branches if branches == branches else -1.0
                if start + lane and branches != previous and count < MOST_FOUND:
                    found[0, count], count = start + lane - 1, count + 1
                previous = branches
        if count:
            count = _locate(routine, scene, scratch, found, count, rounds, treatment == BARRIERS)
            _smooth(routine, scene, scratch, found, count, row, sums)
            _place_ghosts(routine, scene, scratch, found, count, row)
        for part in range(parts):
            into, result = values[part * height + column], row[part]
            for node in range(nodes):
                into[node] = result[node]
    return undefined


@kernel
def evaluate_at(routine: Routine, scene: Scene, states: Matrix, places: Floats) -> Matrix:
    """A day's results for any states, each at its own place."""
    scratch = _scratch(routine, scene)
    registers = scratch.registers
    results = np.empty((routine.results.size, places.size))
    for start in range(0, places.size, LANES):
        lanes = min(LANES, places.size - start)
        for load in range(routine.loads.shape[0]):
            for lane in range(lanes if routine.loads[load, 0] == STATE else 0):
                registers[routine.loads[load, 2], lane] = states[routine.loads[load, 1], start + lane]
        _probe(routine, scene, places[start:], lanes, scratch)
        for result in range(routine.results.size):
            for lane in range(lanes):
                results[result, start + lane] = registers[routine.results[result], lane]
    return results
