"""An independent check on early exercise: follow the lattice's rule on random paths.

The payoffs come from the paths' true states, so the estimate is what the rule really earns. No
rule beats the best one, so it can only fall short of the true price, up to its own noise.
"""

from typing import TYPE_CHECKING

import numpy as np

from pricing.engines.fast.sweeps.reading import bracket
from pricing.engines.sweep import Layer
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix, kernel
from pricing.numerics.lattice import Branching
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import day_of

if TYPE_CHECKING:
    from pricing.engines.fast.sweeps.claim import ClaimSweep


class ClaimReplay:
    """Paths that are drawn first, and valued as `visit` rides along with the backward sweep."""

    def __init__(self, sweep: "ClaimSweep", paths: int, seed: int, monitor: Monitor) -> None:
        self.sweep, steps = sweep, sweep.lattice.steps
        generator = np.random.default_rng(seed)
        self.nodes, self.states = np.zeros((steps + 1, paths), np.int64), np.empty((steps + 1, paths))
        self.states[0] = sweep.first_state
        for step in range(steps):
            monitor.progress(step / steps)
            branching, share = sweep.layout.branching(step), sweep.table.shares[step + 1]
            _advance(sweep.terms, branching, share, generator.random(paths), self.nodes[step:], self.states[step:])
        # For each path: what it goes on to earn, and the part of that which is owed in cash.
        self.earned = np.tile(rules.lapse_values(sweep.terms, self.states[-1]), (2, 1))

    def visit(self, step: int, continuation: Floats) -> None:
        sweep, at = self.sweep, self.nodes[step]
        if step < sweep.lattice.steps:
            self.earned *= sweep.layout.branching(step).discounts[at]
        day, before, spots = day_of(sweep.table, step), sweep.table.exercisable_before[step], sweep.layout.spots(step)
        _follow(
            sweep.terms,
            day,
            before,
            sweep.layer(step),
            continuation,
            spots,
            at,
            self.states[max(step - 1, 0)],
            self.states[step],
            self.earned,
        )

    def values(self, monitor: Monitor) -> Floats:
        return self.earned[0]


@kernel
def _advance(
    terms: rules.Terms, branching: Branching, share: float, uniforms: Floats, nodes: IntMatrix, states: Matrix
) -> None:
    children, probabilities, _, spots = branching
    for path in range(uniforms.size):
        node, branch, below = nodes[0, path], 0, 0.0
        for passed in range(children.shape[1] - 1):
            below += probabilities[node, passed]
            branch += uniforms[path] >= below
        child = nodes[1, path] = children[node, branch]
        states[1, path] = rules.observe(terms, states[0, path], spots[child], share)


@kernel
def _follow(
    terms: rules.Terms,
    day: rules.Day,
    exercisable_before: bool,
    layer: Layer,
    continuation: Floats,
    spots: Floats,
    nodes: Ints,
    states_before: Floats,
    states: Floats,
    values: Matrix,
) -> None:
    """Make each path's choice by the lattice's values. A path that stops is paid on its own state."""
    offsets, kept = layer
    for path in range(nodes.size):
        node, state = nodes[path], states[path]
        start, stop = offsets[node], offsets[node + 1]
        along = (state - kept[start]) / (kept[stop - 1] - kept[start] + 1e-9 * abs(state) + 1e-300)
        below, above, part = bracket(
            kept, start, stop, start + int(min(max(along, 0.0), 1.0) * (stop - start - 1)), state
        )
        value, cash, action = rules.decide(
            terms, day, spots[node], state, (1 - part) * continuation[below] + part * continuation[above], 0.0
        )
        before = rules.exercise_value(terms, spots[node], states_before[path]) if exercisable_before else 0.0
        if before > max(value, 0.0):
            value = before
        elif action == rules.HOLD and not rules.knocked_out(terms, state):
            value, cash = values[0, path] + day.coupon, values[1, path] + day.coupon
        values[0, path], values[1, path] = rules.after_credit(day, value, cash)
