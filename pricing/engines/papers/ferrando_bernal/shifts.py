"""Payoffs of all cyclic shifts of a path, in constant time each (Ferrando and Bernal, section 5).

Shift s starts at the path's step s and wraps round, so it sees the rest of the path and then its
beginning, raised by the whole path's growth. Its sum or extreme therefore joins a suffix to a
prefix, and both of those update in one operation from one shift to the next. Observations fall on
every `stride`-th step.
"""

import math

import numpy as np

from pricing.numerics.compiled import Floats, Matrix, kernel
from pricing.programs.structures import rules


@kernel
def shifted_values(
    terms: rules.Terms, state: float, kept: float, stride: int, discount: float, logs: Matrix, spots: Matrix
) -> Floats:
    """Each shift's payoff on an average or an extreme. `state` is today's, and `kept` its part in the final average."""
    steps = spots.shape[1] - 1
    values, suffix, prefix = np.empty((spots.shape[0], steps)), np.empty(steps + 1), np.empty(steps + 1)
    extreme, geometric = terms.kind == rules.EXTREME, terms.kind == rules.GEOMETRIC
    nothing, fixings = -math.inf if extreme else 0.0, steps // stride
    for path in range(values.shape[0]):
        series = logs[path] if geometric else spots[path]
        for step in range(steps, -1, -1):
            suffix[step] = nothing
            if step + stride <= steps:
                onward, here = suffix[step + stride], terms.sign * series[step + stride]
                suffix[step] = max(onward, here) if extreme else onward + here
        prefix[0] = nothing
        for step in range(1, steps):
            earlier, here = prefix[step - stride] if step >= stride else nothing, terms.sign * series[step]
            prefix[step] = max(earlier, here) if extreme else earlier + here

        spot, last = spots[path, 0], spots[path, steps]
        for shift in range(steps):
            if extreme:
                furthest = max(suffix[shift], prefix[shift] * last / spot) * spot / series[shift]
                final = terms.sign * max(terms.sign * state, furthest)
            elif geometric:
                wrapped = (shift + stride - 1) // stride * (series[steps] - series[0])
                mean = (suffix[shift] + prefix[shift] + wrapped) / fixings - series[shift] + series[0]
                final = math.exp(kept * math.log(state) + (1 - kept) * mean)
            else:
                mean = (suffix[shift] * spot + prefix[shift] * last) / (series[shift] * fixings)
                final = kept * state + (1 - kept) * mean
            values[path, shift] = discount * rules.exercise_value(terms, last, final)
    return values


@kernel
def shifted_barrier_values(terms: rules.Terms, stride: int, discounts: Floats, logs: Matrix) -> Floats:
    """Each shift's payoff on a barrier not yet touched.

    A first touch is a record high of the path ahead. The records are kept on a stack, along which
    the answer moves only a little from one shift to the next.
    """
    steps = logs.shape[1] - 1
    values, heights = np.empty((logs.shape[0], steps)), np.empty(2 * steps + 1)
    records = np.zeros(2 * steps + 1, np.int64)
    for path in range(values.shape[0]):
        for step in range(steps + 1):
            heights[step] = terms.sign * (logs[path, step] - logs[path, 0])
        for step in range(1, steps + 1):
            heights[steps + step] = heights[steps] + heights[step]
        distance, last = terms.sign * (math.log(terms.threshold) - logs[path, 0]), math.exp(logs[path, steps])
        touched = discounts[steps] * rules.exercise_value(terms, last, 1.0)
        untouched = discounts[steps] * rules.settle(terms, last, 0.0, rules.lapse_value(terms, 0.0), True)
        for residue in range(stride):
            size = reaching = 0
            for step in range(2 * steps - stride + residue, -1, -stride):
                if step < steps:
                    reaching = min(reaching, size)
                    while reaching > 0 and heights[records[reaching - 1]] < heights[step] + distance:
                        reaching -= 1
                    while reaching < size and heights[records[reaching]] >= heights[step] + distance:
                        reaching += 1
                    wait = records[reaching - 1] - step if reaching else steps + 1
                    if wait > steps:
                        values[path, step] = untouched
                    else:
                        values[path, step] = touched if terms.knocks_in else terms.rebate * discounts[wait]
                while size > 0 and heights[records[size - 1]] <= heights[step]:
                    size -= 1
                records[size] = step
                size += 1
    return values
