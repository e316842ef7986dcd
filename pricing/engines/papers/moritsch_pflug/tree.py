"""A note valued on its whole history tree (Moritsch and Pflug, section 2.3): the oracle."""

import numpy as np

from pricing.engines.papers.moritsch_pflug.periods import Periods, Valuation
from pricing.numerics.compiled import Floats, Ints

BLOCK = 2**13


def full_tree(periods: Periods) -> Valuation:
    """Every path through every step, with no merging."""
    note, lattice = periods.note, periods.lattice
    dates = {step: date for date, step in enumerate(periods.steps)}
    by_date, oldest, leaves = np.zeros(note.periods + 1), note.first_open - len(note.past), 0

    def follow(step: int, nodes: Ints, prices: Floats, fixings: Floats) -> None:
        nonlocal leaves
        if step in dates:
            if (date := dates[step]) >= note.first_open:
                fixings = np.column_stack([fixings, periods.rates(date)[nodes]])
            if date and (span := note.span(date)):
                read = fixings[:, span.start - oldest : span.stop - oldest]
                by_date[date] += prices @ note.flows.pay(date, span, read)
        if step == lattice.steps:
            leaves += nodes.size
            periods.monitor.progress(leaves / lattice.branches**lattice.steps)
            return
        children, probabilities, discounts, _ = lattice.branching(step)
        size = max(min(BLOCK, 16 * BLOCK // (fixings.shape[1] + 1)), 1)
        for block in (slice(start, start + size) for start in range(0, nodes.size, size)):
            at = nodes[block]
            onward = (prices[block] * discounts[at])[:, None] * probabilities[at]
            follow(step + 1, children[at].ravel(), onward.ravel(), fixings[block].repeat(lattice.branches, axis=0))

    follow(0, np.zeros(1, np.int64), np.ones(1), np.array([note.past]))
    return Valuation(float(by_date.sum()), by_date)
