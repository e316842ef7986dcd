"""An independent check on early exercise: follow the lattice's rule on random paths.

The payoffs come from the paths' true states, so the estimate is what the rule really earns. No
rule beats the best one, so it can only fall short of the true price, up to its own noise.
"""

import numpy as np

from pricing.algorithms.simulation.sampler import Estimate, Tally, checkpoints
from pricing.algorithms.sweeps.sweep import Layer, Sweep, bracket
from pricing.claims import rules
from pricing.compiled import Floats, Ints, kernel
from pricing.lattices.lattice import Branching
from pricing.monitor import Monitor

MOST_PATHS, MOST_POINTS = 16_384, 3_000_000


class Replay:
    """Draws its paths first. `visit` then rides along with the backward sweep."""

    def __init__(self, sweep: Sweep, seed: int, monitor: Monitor) -> None:
        self.sweep, steps = sweep, sweep.lattice.steps
        paths = max(min(MOST_PATHS, MOST_POINTS // steps), 200)
        generator = np.random.default_rng(seed)
        self.nodes, self.states = np.zeros((steps + 1, paths), np.int64), np.empty((steps + 1, paths))
        self.states[0] = sweep.first_state
        for step in range(steps):
            monitor.progress(step / steps)
            branching, share = sweep.nodes.branching(step), sweep.table.shares[step + 1]
            _advance(sweep.terms, branching, share, generator.random(paths), self.nodes[step:], self.states[step:])
        self.values = np.where(self.states[-1] < sweep.terms.window, rules.lapse_value(sweep.terms, 0.0), 0.0)

    def visit(self, step: int, layer: Layer, held: Floats) -> None:
        sweep, at = self.sweep, self.nodes[step]
        if step < sweep.lattice.steps:
            self.values *= sweep.nodes.branching(step).discounts[at]
        _decide(
            sweep.terms,
            layer,
            held,
            sweep.nodes.spots(step),
            at,
            self.states[max(step - 1, 0)],
            self.states[step],
            sweep.table.exercisable_before[step],
            sweep.table.exercisable[step],
            self.values,
        )

    def estimates(self) -> tuple[Estimate, ...]:
        tally, found, done = Tally(np.ones(1)), [], 0
        for paths in checkpoints(200, self.values.size):
            tally.add(np.zeros(paths - done, np.int64), self.values[done:paths])
            found.append(tally.estimate())
            done = paths
        return tuple(found)


@kernel
def _advance(
    terms: rules.Terms, branching: Branching, share: float, uniforms: Floats, nodes: Ints, states: Floats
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
def _decide(
    terms: rules.Terms,
    layer: Layer,
    held: Floats,
    spots: Floats,
    nodes: Ints,
    states_before: Floats,
    states: Floats,
    exercisable_before: bool,
    exercisable: bool,
    values: Floats,
) -> None:
    offsets, kept = layer
    for path in range(nodes.size):
        node, state = nodes[path], states[path]
        now = rules.exercise_value(terms, spots[node], state) if exercisable else 0.0
        before = rules.exercise_value(terms, spots[node], states_before[path]) if exercisable_before else 0.0
        if rules.knocked_out(terms, state):
            values[path] = terms.rebate
        elif max(now, before) > 0:
            start, stop = offsets[node], offsets[node + 1]
            guess = start + int(
                (state - kept[start]) / (kept[stop - 1] - kept[start] + 1e-9 * state + 1e-300) * (stop - start - 1)
            )
            below, above, part = bracket(kept, start, stop, min(max(guess, start), stop - 1), state)
            if max(now, before) > (1 - part) * held[below] + part * held[above]:
                values[path] = max(now, before)
