"""The backward loop over a logarithmic grid of states."""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.sweeps.exercise import exercise_levels, exercise_shots, smooth_kinks
from pricing.engines.fast.sweeps.shooting import mix, shoot
from pricing.engines.fast.sweeps.strides import Strides, diffuse
from pricing.engines.fast.sweeps.windows import NEAREST, Grid, Rows, Windows, arrival_rows, rows_at
from pricing.numerics.compiled import Floats, Matrix, inner, kernel
from pricing.numerics.lattice import Nodes
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import Timetable


class Policy(NamedTuple):
    """Where exercise is decided: `at_shots`, or else at the grid's levels. Kinks are smoothed from `smooth_from` on.

    From step `known_at` the payoff is certain, and is worth `known_worth` times itself.
    """

    at_shots: bool
    smooth_from: int
    known_at: int = -1
    known_worth: float = 1.0


@kernel
def induct(
    terms: rules.Terms,
    nodes: Nodes,
    table: Timetable,
    grid: Grid,
    windows: Windows,
    policy: Policy,
    strides: Strides,
    continuation: Floats,
    arrived: Floats,
    payoffs: Matrix,
    later: int,
    earlier: int,
) -> None:
    """Turn the continuation values at step `later` into those at step `earlier`, in place."""
    rows = rows_at(windows, later)
    for step in range(later, earlier, -1):
        known = step == policy.known_at
        moments = int(table.exercisable[step] or known) + int(table.exercisable_before[step])
        if moments and not policy.at_shots:
            states, lowest = _level_states(terms, grid, step, rows)
            log_spot = nodes.origins[step] + nodes.first[step] * nodes.spacing
            exercise_levels(terms, log_spot, nodes.spacing, rows, states, lowest, continuation)
            moments = 0
        parents = rows_at(windows, step - 1)
        arrivals = arrival_rows(parents, nodes.probabilities.shape[1])
        shoot(terms, nodes, grid, step, table.shares[step], rows, continuation, arrivals, arrived, payoffs, moments)
        if known:
            # Taking the payoff here, not from later steps, leaves its kink where it can be mended.
            for index in range(arrivals.offsets[-1]):
                arrived[index], payoffs[0, index] = 0.0, policy.known_worth * payoffs[0, index]
        for moment in range(moments):
            exercise_shots(arrivals, payoffs[moment], arrived, 1e-9 * abs(terms.cash))
            if step >= policy.smooth_from:
                smooth_kinks(arrivals, payoffs[moment], arrived, terms.kind != rules.EXTREME)
        if strides.steps and table.exercisable[step - 1]:
            floors, lowest = _level_states(terms, grid, step - 1, parents)
            for level in range(floors.size):
                floors[level] = max(terms.state_weight * floors[level] + terms.cash, 0.0)
            diffuse(strides, step - 1, floors, lowest, arrivals, arrived, parents, continuation)
        else:
            mix(nodes, step - 1, arrivals, arrived, parents, continuation)
        rows = parents


@inner
def _level_states(terms: rules.Terms, grid: Grid, step: int, rows: Rows) -> tuple[Floats, int]:
    """The state at each level that any row holds, and the lowest such level."""
    lowest, highest = rows.lows[0], rows.highs[0]
    for row in range(rows.lows.size):
        lowest, highest = min(lowest, rows.lows[row]), max(highest, rows.highs[row])
    states = np.empty(highest - lowest + 1)
    for index in range(states.size):
        state = math.exp(grid.origins[step] + (lowest + index) * grid.spacings[step])
        # The level short of the extreme so far stands for it.
        short = terms.kind == rules.EXTREME and terms.sign * (state - terms.start) < 0
        states[index] = terms.start if short and grid.points == NEAREST else state
    return states, lowest


@kernel
def layer_states(terms: rules.Terms, grid: Grid, windows: Windows, step: int) -> tuple[Rows, Floats]:
    """The states of a step, laid out as its values are."""
    rows = rows_at(windows, step)
    states, lowest = _level_states(terms, grid, step, rows)
    flat = np.empty(rows.offsets[-1])
    for node in range(rows.lows.size):
        for index in range(rows.offsets[node + 1] - rows.offsets[node]):
            flat[rows.offsets[node] + index] = states[rows.lows[node] - lowest + index]
    return rows, flat
