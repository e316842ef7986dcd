"""A claim's dates, laid on a grid of times."""

from typing import NamedTuple

import numpy as np

from pricing.claims.claim import Claim
from pricing.claims.schedule import SAME_TIME, nearest_steps
from pricing.claims.states import Average
from pricing.compiled import Flags, Floats


class Timetable(NamedTuple):
    """One entry for each time of the grid.

    `shares` is a fixing's part in the average after it, 1 for any other observation, and 0 for
    none. `exercisable_before` marks where the holder may also stop an instant before observing.
    """

    shares: Floats
    exercisable: Flags
    exercisable_before: Flags


def timetable(claim: Claim, times: Floats, *, limit: bool = False) -> Timetable:
    """Lay the claim on `times`, which meet its dates.

    Plainly, "continuous" means at every step, and each fixing weighs the same. With `limit` the
    grid stands for continuous time: averages use the trapezoid rule, and an American holder may
    act just ahead of a dated observation.
    """
    weights = observation_weights(claim, times, limit=limit)
    exercisable = np.zeros(times.size, dtype=bool)
    if claim.exercise.continuous:
        exercisable = times >= claim.exercise.start - SAME_TIME
    elif claim.exercise.times.size:
        exercisable[nearest_steps(times, claim.exercise.times)] = True
    exercisable[-1] = True
    if isinstance(claim.state, Average):
        totals = claim.state.weight + np.cumsum(weights)
        shares = weights / np.where(totals > 0, totals, 1)
        exercisable &= totals > 0
    else:
        shares = np.minimum(weights, 1)
    before = np.zeros(times.size, dtype=bool)
    if limit and claim.exercise.continuous and not claim.observations.continuous:
        before[1:] = exercisable[:-1] & (shares[1:] > 0)
    return Timetable(shares, exercisable, before)


def observation_weights(claim: Claim, times: Floats, *, limit: bool) -> Floats:
    """What each time adds to an average's weight; for other states, positive where observed."""
    weights = np.zeros(times.size)
    if not claim.observations.continuous:
        np.add.at(weights, nearest_steps(times, claim.observations.times), 1)
        return weights
    if not isinstance(claim.state, Average):
        return weights + 1
    if times.size == 1:
        return weights
    intervals = np.diff(times)
    weights[1:] = intervals
    if limit:
        weights[:-1] += intervals
    elif claim.state.counts_today:
        weights[0] = intervals[0]
    return weights * (claim.maturity / weights.sum())


def final_weights(shares: Floats) -> Floats:
    """Each fixing's part in the final average."""
    return shares * np.append(np.cumprod(1 - shares[:0:-1])[::-1], 1)
