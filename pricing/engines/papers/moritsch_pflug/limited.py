"""Moritsch and Pflug, section 3.4: payments that read only the last few fixings.

A payment is valued at the nodes where its window opens, over the short paths through that window.
Rolling those values back gives the incomplete present values, IPV(t) = C(t) + f(t) E[IPV(t + 1)].
The first payments, whose windows open today or earlier, are added at the root.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pricing.engines.papers.moritsch_pflug.periods import Periods
from pricing.engines.papers.moritsch_pflug.recursions import Moved
from pricing.models.lattices.rates import RateLattice
from pricing.numerics.compiled import Floats, Ints
from pricing.programs.schedule import nearest_steps
from pricing.programs.structures.note import Note

# Fixings held at once, over all the short paths of one block.
BLOCK = 2**17


def short_paths(note: Note, lattice: RateLattice) -> float:
    """How many paths all the windows hold together."""
    steps = nearest_steps(lattice.times, note.dates)
    widths = lattice.widths[steps]
    onward = np.minimum(np.diff(steps) * (lattice.branches - 1) + 1, widths[1:])
    logs = np.append(0, np.cumsum(np.log(onward)))
    first, last = np.array([(span[0], span[-1]) for _, span in note.payments] or [(0, 0)]).clip(0).T
    return float(widths[first] @ np.exp(np.minimum(logs[last] - logs[first], 100)))


def limited(periods: Periods) -> Iterator[Moved]:
    note = periods.note
    matrices, scales = zip(*map(periods.hop, range(note.periods)), strict=True)
    listed: tuple[object, list[tuple[Ints, Floats]]] = None, []
    for k, span in periods.payments():
        opening, closing = max(span[0], 0), max(span[-1], 0)
        width, through = periods.state_prices(opening).size, matrices[opening:closing]
        shape = width, *map(id, through)
        blocks: Iterable[tuple[Ints, Floats]] = listed[1]
        if shape != listed[0]:
            blocks = _extend(through, np.arange(width)[None], np.ones(width), len(span))
            # Once the lattice has stopped widening, every window holds the same paths.
            if width * len(span) * math.prod(each.nnz / each.shape[0] for each in through) < 8 * BLOCK:
                listed = shape, (blocks := list(blocks))
        bond, values = math.prod(scales[opening:closing]) * periods.bond(closing, k), np.zeros(width)
        for nodes, chances in blocks:
            periods.monitor.progress(None)
            seen = np.array([periods.rates(fixing)[nodes[max(fixing - opening, 0)]] for fixing in span])
            values += np.bincount(nodes[0], chances * bond[nodes[-1]] * note.flows.pay(k, span, seen.T), width)
        yield Moved(k, opening, values)


def _extend(matrices: tuple[Any, ...], nodes: Ints, chances: Floats, depth: int) -> Iterator[tuple[Ints, Floats]]:
    """Carry paths on through the periods' matrices, in blocks: their nodes, a row a date, and discounted chances."""
    if not matrices:
        yield nodes, chances
        return
    matrix = matrices[0]
    firsts = matrix.indptr[nodes[-1]]
    counts = matrix.indptr[nodes[-1] + 1] - firsts
    size = max(BLOCK // (int(counts.max()) * depth), 1)
    for block in range(0, chances.size, size):
        some = counts[block : block + size]
        parents = np.arange(block, block + some.size).repeat(some)
        entries = np.arange(parents.size) + (firsts[block : block + size] - some.cumsum() + some).repeat(some)
        longer = np.concatenate([nodes[:, parents], matrix.indices[entries][None]])
        yield from _extend(matrices[1:], longer, chances[parents] * matrix.data[entries], depth)
