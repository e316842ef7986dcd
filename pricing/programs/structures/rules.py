"""A claim's terms as compiled functions of one spot and one state, shared by every kernel."""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, inner

NO_STATE, MEAN, GEOMETRIC, EXTREME, COUNTER = range(5)
HOLD, EXERCISE, PUT, CALL, FORCED_EXERCISE = range(5)
# Choices whose values differ by less than this fraction are a tie, which counts as going on.
TIE = 1e-9


class Terms(NamedTuple):
    kind: int
    spot_weight: float
    state_weight: float
    cash: float
    start: float = 0.0
    sign: float = 1.0
    threshold: float = 0.0
    window: int = 1
    consecutive: bool = False
    knocks_in: bool = False
    rebate: float = 0.0
    # An extreme records the spot times e^overshoot: how far a continuous path strays past a node.
    overshoot: float = 0.0
    permits_call: bool = False
    redemption: float = 0.0
    # Whether the part of the value that is paid in cash has a discount of its own.
    risky: bool = False


class Day(NamedTuple):
    """What may happen on one date. `survival` is cash's further discount since the date before."""

    exercisable: bool
    coupon: float
    call: float
    put: float
    survival: float


@inner
def observe(terms: Terms, state: float, spot: float, share: float) -> float:
    """The state after a date. `share` is the fixing's part in the new average, and 0 if none is taken."""
    if share == 0 or terms.kind == NO_STATE:
        return state
    if terms.kind == MEAN:
        return (1 - share) * state + share * spot
    if terms.kind == GEOMETRIC:
        return spot * (state / spot) ** (1 - share)
    if terms.kind == EXTREME:
        seen = spot * math.exp(terms.overshoot) if terms.overshoot else spot
        return seen if terms.sign * (seen - state) > 0 else state
    if terms.sign * (spot - terms.threshold) >= 0:
        return min(state + 1, float(terms.window))
    return 0.0 if terms.consecutive and (state < terms.window or terms.permits_call) else state


@inner
def observe_ratio(terms: Terms, log_ratio: float, share: float) -> float:
    """`observe` for an average or an extreme, on the logarithm of state over spot."""
    if share == 0:
        return log_ratio
    if terms.kind == EXTREME:
        return log_ratio if terms.sign * (log_ratio - terms.overshoot) > 0 else terms.overshoot
    if terms.kind == GEOMETRIC:
        return (1 - share) * log_ratio
    if terms.kind == MEAN:
        return math.log((1 - share) * math.exp(log_ratio) + share)
    return log_ratio


@inner
def knocked_out(terms: Terms, state: float) -> bool:
    return terms.kind == COUNTER and not (terms.knocks_in or terms.permits_call) and state >= terms.window


@inner
def waiting(terms: Terms, state: float) -> bool:
    """Whether it is a knock-in that has not knocked, and so cannot be exercised."""
    return terms.knocks_in and state < terms.window


@inner
def exercise_value(terms: Terms, spot: float, state: float) -> float:
    if waiting(terms, state) or knocked_out(terms, state):
        return 0.0
    return max(terms.spot_weight * spot + terms.state_weight * state + terms.cash, 0.0)


@inner
def lapse_value(terms: Terms, state: float) -> float:
    """What is paid at maturity without exercise."""
    return terms.rebate if waiting(terms, state) else terms.redemption


@inner
def settle(terms: Terms, spot: float, state: float, continuation: float, exercisable: bool) -> float:
    """An option's value on arriving in a state, given the continuation value."""
    if knocked_out(terms, state):
        return terms.rebate
    if exercisable:
        exercise = exercise_value(terms, spot, state)
        if exercise > continuation:
            return exercise
    return continuation


@inner
def decide(
    terms: Terms, day: Day, spot: float, state: float, continuation: float, cash: float
) -> tuple[float, float, int]:
    """`settle` with a bond's rights too: the value, the part of it that is owed in cash, and what is done.

    The issuer calls if that lowers the value, and the holder may still put or exercise.
    """
    value, action = continuation, HOLD
    if state >= terms.window and continuation > day.call * (1 + TIE):
        value, cash, action = day.call, 0.0, CALL
    if day.put > max(value, 0.0) * (1 + TIE):
        value, cash, action = day.put, day.put, PUT
    settled = settle(terms, spot, state, value, day.exercisable or action == CALL)
    if settled > max(value, 0.0) * (1 + TIE) and not knocked_out(terms, state):
        cash, action = 0.0, FORCED_EXERCISE if state >= terms.window and settled > day.call else EXERCISE
    return settled + day.coupon, cash + day.coupon, action


@inner
def after_credit(day: Day, value: float, cash: float) -> tuple[float, float]:
    """A date's value and its cash, ready to be discounted at the riskless rate."""
    return value - (1 - day.survival) * cash, day.survival * cash


def lapse_values(terms: Terms, states: Floats) -> Floats:
    return np.where(states < terms.window, lapse_value(terms, 0.0), lapse_value(terms, terms.window))
