"""Probability carried forward through a sweep's own states."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pricing.engines.fast.sweeps.reading import bracket
from pricing.engines.sweep import Layer
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, kernel
from pricing.numerics.lattice import Branching
from pricing.programs.structures import rules

if TYPE_CHECKING:
    from pricing.engines.fast.sweeps.claim import ClaimSweep


def masses(sweep: "ClaimSweep", monitor: Monitor) -> Iterator[Floats]:
    """The probability of each state of each step, if nobody exercises.

    What lands between two states is shared between them, so a state with none is unreachable.
    """
    layer = sweep.layer(0)
    mass = np.zeros(layer.states.size)
    mass[np.argmin(np.abs(layer.states - sweep.first_state))] = 1
    yield mass
    for step in range(sweep.lattice.steps):
        monitor.progress(step / sweep.lattice.steps)
        later = sweep.layer(step + 1)
        mass = _carry(sweep.terms, layer, mass, sweep.layout.branching(step), later, sweep.table.shares[step + 1])
        layer = later
        yield mass


@kernel
def _carry(terms: rules.Terms, layer: Layer, mass: Floats, branching: Branching, later: Layer, share: float) -> Floats:
    states, later_states, arrived = layer.states, later.states, np.zeros(later.states.size)
    for node in range(layer.offsets.size - 1):
        for branch in range(branching.children.shape[1]):
            child, probability = (branching.children[node, branch], max(branching.probabilities[node, branch], 0.0))
            spot, start, stop = branching.child_spots[child], later.offsets[child], later.offsets[child + 1]
            below = start
            for index in range(layer.offsets[node], layer.offsets[node + 1]):
                if mass[index] > 1e-200:
                    state = rules.observe(terms, states[index], spot, share)
                    below, above, part = bracket(later_states, start, stop, below, state)
                    # Rounding must not make an exact hit leak into its neighbour.
                    part = 0.0 if part < 1e-6 else 1.0 if part > 1 - 1e-6 else part
                    arrived[below] += (1 - part) * probability * mass[index]
                    arrived[above] += part * probability * mass[index]
    return arrived
