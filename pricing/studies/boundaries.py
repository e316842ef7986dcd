"""Exercise boundaries through time, located between a lattice's nodes.

Where a choice is open on dates, the gain from acting crosses zero with a slope, and a line between two nodes finds it.
Where it is open at any time, the value meets the payoff smoothly: the continuation value less the payoff grows as
the square of the distance from the boundary. Its square root is then the straight line to follow back to zero.

A lattice acts only on a node, which misses the boundary by up to half a spacing. That costs the mean square of the
miss, a twelfth of a spacing squared, and this shortfall is added back before the root is taken.
"""

from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Flags, Floats, Ints
from pricing.studies.smoothing import towards_maturity
from pricing.studies.trace import Slice, Trace

# A boundary moves by less than so many nodes from one date to the next.
FURTHEST_MOVE = 3.0
MOST_STATES, LEAST_CHANCE = 4, 1e-12


class Boundary(NamedTuple):
    """One curve in one state, which is None for the highest. Someone acts above it if `above`, and else below."""

    state: float | None
    times: Floats
    heights: Floats
    above: bool


def boundaries(trace: Trace) -> list[Boundary]:
    """The exercise boundaries of a trace.

    Maturity is left out: everything in the money is exercised then, so the strike is no boundary.
    """
    if solved := trace.solved:
        # Paths are stopped at the slices, so the curve has a point at each.
        times = np.union1d(solved.times, [at.time for at in trace.slices[:-1]])
        return [Boundary(None, times, np.interp(times, solved.times, trace.axis.height(solved.spots)), solved.above)]
    slices, outline = trace.early_slices, trace.outline
    if not slices or outline.continuous_state:
        return []
    states: list[float | None] = [None]
    if outline.state and not outline.actions:
        acting = np.unique(np.concatenate([at.details[:, 0][at.details[:, 3] > 0] for at in slices]))
        states = acting[
            np.unique(np.linspace(0, acting.size - 1, min(acting.size, MOST_STATES)).round().astype(int))
        ].tolist()
    return [each for state in states for each in located(trace, state) if _is_reached(trace, each)]


def _is_reached(trace: Trace, curve: Boundary) -> bool:
    """Whether paths come near it at all. Where a lattice is cut off, acting on its last nodes means nothing."""
    for time, height in zip(curve.times[::-1], curve.heights[::-1], strict=True):
        at = trace.nearest_slice(time)
        if at.probability[at.nearest_node(trace.axis.level(height))] > LEAST_CHANCE:
            return True
    return False


def in_state(at: Slice, state: float | None) -> Floats:
    """Each node's details in a state, or NaN if it lacks that state."""
    if state is None:
        return np.where(at.states[:, None] > 0, at.furthest_states(), np.nan)
    matches = (at.details[:, 0] == state) & (np.arange(at.details.shape[2]) < at.detailed[:, None])
    found = at.details[np.arange(at.spots.size), :, matches.argmax(axis=1)]
    return np.where(matches.any(axis=1)[:, None], found, np.nan)


def located(trace: Trace, state: float | None) -> list[Boundary]:
    """Every curve on which the choice changes in a state, however unlikely paths are to reach it."""
    slices = trace.early_slices
    # All the slices' nodes end to end, with a gap of NaN around each slice's.
    gap = np.full((2, 5), np.nan)
    rows = [np.column_stack([trace.axis.height(at.spots), in_state(at, state)]) for at in slices]
    heights, _, continuation, exercise, action = np.vstack([gap, *(each for row in rows for each in (row, gap))]).T
    owners = np.repeat(np.arange(len(slices)), [len(each) + 2 for each in rows])
    acts, distance = action > 0, np.abs(exercise - continuation)
    lower = np.flatnonzero((acts[:-1] != acts[1:]) & ~np.isnan(action[:-1] + action[1:]))
    above = acts[lower + 1]
    inside, outside, further = lower + above, lower + ~above, lower + np.where(above, -1, 2)
    part = distance[outside] / np.maximum(distance[inside] + distance[outside], 1e-300)
    if trace.outline.continuous_exercise and not trace.outline.actions:
        near, far = np.sqrt(distance[outside]), np.sqrt(distance[further])
        smooth = (far > near) & ~acts[further]
        shortfall = (far - near) ** 2 / 12
        near, far = np.sqrt(near**2 + shortfall), np.sqrt(far**2 + shortfall)
        part = np.where(smooth, np.minimum(near / np.where(smooth, far - near, 1), 1.5), part)
    found = heights[outside] + part * (heights[inside] - heights[outside])
    curves = _chains(owners[lower - 2], found, above, np.abs(heights[inside] - heights[outside]))
    times = np.array([at.time for at in slices])[owners[lower - 2]]
    return [
        _carried_on(
            trace, Boundary(state, times[each], towards_maturity(trace, times[each], found[each]), bool(above[each[0]]))
        )
        for each in curves
    ]


def _carried_on(trace: Trace, curve: Boundary) -> Boundary:
    """The curve extended to maturity in the root of the time left, since a rough trace's last slice falls short."""
    outline, strike, end = trace.outline, trace.outline.levels.get("Strike"), trace.slices[-1].time
    plain = trace.rough and strike and outline.continuous_exercise and curve.times.size > 3
    if not plain or curve.times[-1] < trace.slices[-2].time:
        return curve
    far, near = np.sqrt(end - curve.times[-2:])
    last = curve.heights[-1] + (curve.heights[-1] - curve.heights[-2]) * near / (far - near)
    last = np.clip(last, *sorted((curve.heights[-1], trace.axis.height(strike))))
    return curve._replace(times=np.append(curve.times, end), heights=np.append(curve.heights, last))


def _chains(slices: Ints, heights: Floats, above: Flags, spacings: Floats) -> list[list[int]]:
    """Crossings joined from slice to slice, each to the nearest that faces the same way."""
    chains = list[list[int]]()
    for index in range(slices.size):
        near = [
            each
            for each in chains
            if 0 < slices[index] - slices[each[-1]] <= 2
            and above[each[-1]] == above[index]
            and abs(heights[each[-1]] - heights[index]) <= FURTHEST_MOVE * spacings[index]
        ]
        if near:
            min(near, key=lambda each: abs(heights[each[-1]] - heights[index])).append(index)
        else:
            chains.append([index])
    return chains
