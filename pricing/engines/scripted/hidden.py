"""States that only a spot between two nodes leads to, as when a range is narrower than the mesh."""

from typing import Any, NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, Ints
from pricing.programs.structures.script import Moment, Script

SAMPLES = 128


class Hidden(NamedTuple):
    """Each has the node below it, and about its own probability."""

    nodes: Ints
    states: Floats
    mass: Floats


def hidden_states(script: Script, moment: Moment, spots: Floats, before: Floats, mass: Floats) -> Hidden | None:
    """For each cell that a condition cuts, the living state furthest from those at its two ends."""
    margins: list[Any] = []
    script.moves(moment, spots[:, None], before, margins)
    sides = [np.broadcast_to(each > 0, mass.shape) for each in margins if np.ndim(each) == 2]
    # A range has two ends.
    if len(sides) < 2:
        return None
    weights = (mass[1:] + mass[:-1]) / 2
    nodes, columns = np.nonzero(np.any([each[1:] != each[:-1] for each in sides], axis=0) & (weights > 0))
    between = np.linspace(spots[nodes], spots[nodes + 1], SAMPLES + 1, axis=1)
    states, ends = (
        np.broadcast_to(each, between.shape) for each in script.moves(moment, between, before[columns, None])
    )
    edges, living = states[:, [0, -1]], (ends == 0) & np.isfinite(states)
    beyond = np.maximum(states - edges.max(axis=1, keepdims=True), edges.min(axis=1, keepdims=True) - states)
    new = living & ((beyond > 1e-9 * np.abs(states)) | ~living[:, [0, -1]].any(axis=1, keepdims=True))
    if not (cells := np.flatnonzero(new.any(axis=1))).size:
        return None
    furthest = np.where(new, beyond, -np.inf)[cells].argmax(axis=1)
    return Hidden(nodes[cells], states[cells, furthest], (weights[nodes, columns] * new.mean(axis=1))[cells])
