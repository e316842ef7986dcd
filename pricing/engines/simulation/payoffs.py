"""Discounted payoffs of whole paths, one a row."""

import math

import numpy as np

from pricing.numerics.compiled import Floats, Matrix, kernel
from pricing.programs.structures import rules


@kernel
def path_values(terms: rules.Terms, shares: Floats, discounts: Floats, spots: Matrix) -> Floats:
    """Each path's discounted payoff. `discounts` run from today to each step."""
    values, last = np.empty(spots.shape[0]), spots.shape[1] - 1
    for path in range(values.size):
        state, step = rules.observe(terms, terms.start, spots[path, 0], shares[0]), 0
        while step < last and not rules.knocked_out(terms, state):
            step += 1
            state = rules.observe(terms, state, spots[path, step], shares[step])
        lapse = rules.lapse_value(terms, state)
        values[path] = discounts[step] * rules.settle(terms, spots[path, step], state, lapse, True)
    return values


@kernel
def bridged_extreme_values(
    terms: rules.Terms, variances: Floats, discount: float, logs: Matrix, uniforms: Matrix
) -> Floats:
    """Draw the extreme within each step from the Brownian bridge between its ends."""
    values = np.empty(logs.shape[0])
    for path in range(values.size):
        furthest = terms.sign * math.log(terms.start)
        for step in range(variances.size):
            start, end = terms.sign * logs[path, step], terms.sign * logs[path, step + 1]
            spread = math.sqrt((end - start) ** 2 - 2 * variances[step] * math.log1p(-uniforms[path, step]))
            furthest = max(furthest, (start + end + spread) / 2)
        spot, extreme = math.exp(logs[path, -1]), math.exp(terms.sign * furthest)
        values[path] = discount * rules.exercise_value(terms, spot, extreme)
    return values


@kernel
def bridged_barrier_values(terms: rules.Terms, variances: Floats, discounts: Floats, logs: Matrix) -> Floats:
    """Weigh each path by its chance of not crossing between steps. A rebate is paid in mid-step."""
    values, level = np.empty(logs.shape[0]), math.log(terms.threshold)
    for path in range(values.size):
        untouched = 1.0 if terms.sign * (level - logs[path, 0]) > 0 else 0.0
        touches = 1 - untouched
        for step in range(variances.size):
            start, end = terms.sign * (level - logs[path, step]), terms.sign * (level - logs[path, step + 1])
            crossing = math.exp(-2 * start * end / variances[step]) if min(start, end) > 0 else 1.0
            touches += untouched * crossing * (discounts[step] + discounts[step + 1]) / 2
            untouched *= 1 - crossing
        payoff = max(terms.spot_weight * math.exp(logs[path, -1]) + terms.cash, 0.0)
        if terms.knocks_in:
            values[path] = discounts[-1] * ((1 - untouched) * payoff + untouched * terms.rebate)
        else:
            values[path] = discounts[-1] * untouched * payoff + touches * terms.rebate
    return values
