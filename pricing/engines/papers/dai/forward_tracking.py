"""`forward_tracking`: Dai's count of the paths that reach each node, knocked and not (section 3.1.1).

Each count is carried times its paths' probability, so it stays below one at any number of steps.
"""

import math

import numpy as np

from pricing.engines.task import Plan, Run, StockTask
from pricing.errors import fault
from pricing.monitor import Monitor, backward_slices
from pricing.numerics.compiled import Cube, Floats, kernel
from pricing.numerics.lattice import Lattice, Nodes
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import timetable


def plan(task: StockTask) -> Plan:
    task.require_european("Counting paths forward cannot tell when to exercise.")
    if task.claim.state.continuous:
        raise fault("method.algorithm", "Forward tracking counts touches, not averages or extremes. Use exact.")
    lattice = task.regular_lattice(200)
    width, counts = int(lattice.nodes().widths.max()), task.claim.on(lattice.times).terms.window + 1
    task.check_memory(
        16.0 * width * counts + 100.0 * lattice.steps, "method.steps", f"Lower steps from {lattice.steps:,}"
    )
    return lambda monitor: Run(task.result_on(lattice, "forward_tracking", _price(task, lattice, monitor)), lattice)


def _price(task: StockTask, lattice: Lattice, monitor: Monitor) -> float:
    claim, nodes, steps = task.claim.on(lattice.times), lattice.nodes(), lattice.steps
    terms, shares = claim.terms, timetable(claim, lattice.times).shares
    prices = np.zeros((2, terms.window + 1, int(nodes.widths.max())))
    prices[0, int(rules.observe(terms, terms.start, task.market.spot, shares[0])), 0] = 1
    rebates = 0.0
    for later, earlier in backward_slices(steps, 4 * prices.size, monitor):
        rebates += _advance(terms, nodes, shares, prices, steps - later, steps - earlier)
    payoffs = claim.payoff(nodes.spots(steps), 0.0)
    *counting, knocked = prices[steps % 2, :, : payoffs.size]
    if terms.knocks_in:
        return float(knocked @ payoffs + terms.rebate * np.sum(counting))
    return float(rebates + np.sum(counting, axis=0) @ payoffs)


@kernel
def _advance(terms: rules.Terms, nodes: Nodes, shares: Floats, prices: Cube, start: int, stop: int) -> float:
    """Carry discounted probabilities from step `start` to `stop`, and return the rebates paid on the way."""
    rebates = 0.0
    for step in range(start + 1, stop + 1):
        before, after = prices[(step - 1) % 2], prices[step % 2]
        after[:] = 0.0
        width, shift = nodes.last[step] - nodes.first[step] + 1, nodes.first[step - 1] - nodes.first[step]
        parents = nodes.last[step - 1] - nodes.first[step - 1] + 1
        for slot in range(parents + nodes.probabilities.shape[1] - 1):
            child = min(max(slot + shift, 0), width - 1)
            spot = math.exp(nodes.origins[step] + (nodes.first[step] + child) * nodes.spacing)
            for count in range(before.shape[0]):
                arriving = 0.0
                for branch in range(max(slot - parents + 1, 0), min(slot + 1, nodes.probabilities.shape[1])):
                    arriving += before[count, slot - branch] * nodes.probabilities[step - 1, branch]
                reached = rules.observe(terms, float(count), spot, shares[step])
                if rules.knocked_out(terms, reached):
                    rebates += arriving * nodes.discounts[step - 1] * terms.rebate
                else:
                    after[int(reached), child] += arriving * nodes.discounts[step - 1]
    return rebates
