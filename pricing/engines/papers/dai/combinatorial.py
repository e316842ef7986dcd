"""`combinatorial`: European geometric averages by counting partitions (Dai, section 4.2.2).

An up move raises every fixing still to come, so it adds their number to the sum of log spots. The
paths with a given sum are then the partitions of that sum into those numbers, which are the
coefficients of a product of polynomials. Weighting each factor by its probabilities keeps the counts
in range, and frees the method from equal probabilities.
"""

import math

import numpy as np

from pricing.engines.task import Plan, Run, StockTask
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, kernel
from pricing.programs.structures import rules
from pricing.programs.structures.states import GEOMETRIC
from pricing.programs.structures.timetable import final_weights, timetable


def plan(task: StockTask) -> Plan:
    task.require_european("Counting paths cannot tell when to exercise.")
    claim, terms, spot = task.claim, task.claim.terms, task.market.spot
    if claim.state.feature != GEOMETRIC:
        raise fault("method.algorithm", "Partitions count geometric averages only. Use auto.")
    lattice = task.regular_lattice(200, "jarrow_rudd")
    shares, moves = timetable(claim, lattice.times).shares, np.arange(lattice.branches)
    weights = final_weights(shares)[1:]
    today = math.log(rules.observe(terms, terms.start, spot, shares[0]))
    lowest = (1 - weights.sum()) * today + weights @ lattice.origins[1:]
    # Each step's effect on the log average, in nodes.
    effects, probabilities = np.cumsum(weights[::-1])[::-1], lattice.probabilities * lattice.discounts[:, None]
    slope, constant, unit = terms.state_weight, terms.cash, float(weights.max()) or 1.0
    if terms.spot_weight:
        # With the stock as the unit of account, only the ratio of average to spot matters.
        probabilities = probabilities * np.exp(np.diff(lattice.origins)[:, None] + lattice.spacing * moves)
        lowest, effects, unit = lowest - lattice.origins[-1], effects - 1, -unit
        slope, constant = spot * terms.state_weight, spot * terms.spot_weight
    parts = np.rint(effects / unit)
    if not np.allclose(parts, effects / unit, rtol=0, atol=1e-6):
        raise fault(
            "method.algorithm", "Partitions need whole weights, and these fixings have none. Use adaptive_grid."
        )
    size = parts.sum() * (lattice.branches - 1) + 1
    task.check_memory(40 * size, "method.steps", f"Lower steps from {lattice.steps:,}")

    def run(monitor: Monitor) -> Run:
        counts, spare, used = np.zeros(int(size)), np.zeros(int(size)), 1
        counts[0] = 1
        # Small parts first, so that the polynomial stays short for longest.
        for step in np.argsort(parts):
            monitor.progress((used / size) ** 1.5)
            used = _multiply(counts, used, int(parts[step]), probabilities[step], spare)
            counts, spare = spare, counts
        payoffs = np.maximum(slope * np.exp(lowest + unit * lattice.spacing * np.arange(used)) + constant, 0)
        return Run(task.result_on(lattice, "combinatorial", float(np.sum(counts * payoffs, where=counts > 0))), lattice)

    return run


@kernel
def _multiply(counts: Floats, used: int, part: int, weights: Floats, product: Floats) -> int:
    """Multiply by weights[0] + weights[1] x^part + …, and return the product's length."""
    length = used + part * (weights.size - 1)
    for index in range(length):
        product[index] = 0.0
    for branch in range(weights.size):
        weight, shifted = weights[branch], product[branch * part :]
        for index in range(used):
            shifted[index] += weight * (counts[index] if counts[index] > 1e-290 else 0.0)  # Denormals are slow.
    return length
