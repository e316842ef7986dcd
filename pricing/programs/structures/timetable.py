"""A claim's dates, laid on a grid of times."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pricing.numerics.compiled import Flags, Floats, Ints, Matrix, inner
from pricing.programs.schedule import SAME_TIME, nearest_steps
from pricing.programs.structures import rules
from pricing.programs.structures.rules import Day

if TYPE_CHECKING:
    from pricing.programs.structures.claim import Claim


class Timetable(NamedTuple):
    """What a claim does at each time of a grid.

    `shares` is a fixing's part in the average after it, 1 for any other observation, and 0 for
    none. `exercisable_before` marks where the holder may also stop an instant before observing.
    A row of `payments` is the rest of a `Day`.
    """

    shares: Floats
    exercisable: Flags
    exercisable_before: Flags
    payments: Matrix


@inner
def day_of(table: Timetable, step: int) -> Day:
    payments = table.payments
    return Day(table.exercisable[step], payments[step, 0], payments[step, 1], payments[step, 2], payments[step, 3])


def timetable(claim: "Claim", times: Floats, *, limit: bool = False) -> Timetable:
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
    if claim.state.averages:
        totals = claim.state.past_weight + weights.cumsum()
        shares = weights / np.where(totals > 0, totals, 1)
        exercisable &= totals > 0
    else:
        shares = np.minimum(weights, 1)
    before = np.zeros(times.size, dtype=bool)
    if limit and claim.exercise.continuous and not (claim.observations.continuous or claim.bond):
        before[1:] = exercisable[:-1] & (shares[1:] > 0)
    return Timetable(shares, exercisable, before, _payments(claim, times, shares > 0))


def _payments(claim: "Claim", times: Floats, observed: Flags) -> Floats:
    payments = np.empty((times.size, 4))
    payments[:] = 0, np.inf, 0, 1
    if bond := claim.bond:
        coupons, calls, puts, survivals = payments.T
        accrued = bond.accrued(times)
        coupons[nearest_steps(times, bond.coupon_times[:-1])] = bond.coupon
        if bond.call_price is not None:
            allowed = observed & (times >= bond.call_from - SAME_TIME)
            calls[allowed] = bond.call_price + accrued[allowed]
        dates = np.arange(times.size) if bond.puts.continuous else nearest_steps(times, bond.puts.times)
        puts[dates] = bond.put_price + accrued[dates]
        survivals[1:] = np.exp(-bond.credit_spread * np.diff(times))
    return payments


def observation_weights(claim: "Claim", times: Floats, *, limit: bool) -> Floats:
    """What each time adds to an average's weight; for other states, positive where observed."""
    if not claim.observations.continuous:
        return np.bincount(nearest_steps(times, claim.observations.times), minlength=times.size).astype(float)
    weights = np.zeros(times.size)
    if not claim.state.averages:
        return weights + 1
    if times.size == 1:
        return weights
    intervals = np.diff(times)
    weights[1:] = intervals
    if limit:
        weights[:-1] += intervals
    elif claim.state.counts_today:  # type: ignore[attr-defined]
        weights[0] = intervals[0]
    return weights * (claim.maturity / weights.sum())


def final_weights(shares: Floats) -> Floats:
    """Each fixing's part in the final average."""
    weights = shares.copy()
    weights[:-1] *= (1 - shares[:0:-1]).cumprod()[::-1]
    return weights


def last_fixings(shares: Floats) -> Ints:
    """The latest step with a fixing as of each step, or 0."""
    return np.maximum.accumulate(np.where(shares > 0, np.arange(shares.size), 0))


def equal_weights(shares: Floats) -> bool:
    """Whether all of an average's fixings after today weigh the same."""
    taken = shares[1:][shares[1:] > 0]
    return bool(np.allclose(taken[:-1] * (1 - taken[1:]), taken[1:], rtol=1e-11, atol=0))


def choice_today(claim: "Claim", spot: float) -> Callable[[float], float]:
    """Today's value as a function of the continuation value, with continuous schedules taken to their limit."""
    terms, table = claim.terms, timetable(claim, claim.dates[: 1 if claim.maturity <= SAME_TIME else None], limit=True)
    day, share = day_of(table, 0), table.shares[0]
    if claim.duration or (claim.observations.continuous and claim.state.averages):
        # One instant adds nothing to a clock or to a continuous average.
        day, share = day._replace(exercisable=claim.exercise.today or claim.maturity <= SAME_TIME), 0.0
    state = rules.observe(terms, terms.start, spot, share)
    if claim.maturity <= SAME_TIME:
        return lambda _: float(rules.decide(terms, day, spot, state, rules.lapse_value(terms, state), 0.0)[0])
    return lambda continuation: float(rules.decide(terms, day, spot, state, continuation, 0.0)[0])
