"""A clock that runs continuously, as the limit of counts of equal steps."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricing.errors import fault
from pricing.numerics.timegrid import even_steps
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter

FEWEST_STEPS, SHORTEST = 8, 1e-4


def counted_claims(claim: Claim, level: int) -> Iterator[tuple[float, Claim, float]]:
    """Claims on dates whose weighted sum stands for this one: each weight, claim, and count so far.

    A whole window of equal steps seldom fits the maturity too. Rounding would make the error
    swing from level to level, so read between the two counts that nearly fit.
    """
    state = claim.state
    assert isinstance(state, Counter)
    ratio = claim.duration / claim.maturity
    if ratio < SHORTEST:
        raise fault(
            "contract.duration",
            f"{claim.duration:g} is under {SHORTEST:g} of the maturity, too short to count. Use 0, which is a barrier.",
        )
    window = math.ceil(max(FEWEST_STEPS * ratio, 1.5))
    least = math.ceil(window / ratio)
    # Exercise dates must stay on the steps, so then it is the window that gives way.
    fitting = even_steps(claim.dates, least, 8 * least) if claim.dates.size > 2 else None
    if fitting:
        counts = [(part, fitting * 2**level, each) for part, each in _either_side(fitting * 2**level * ratio)]
    else:
        counts = [(part, each, window * 2**level) for part, each in _either_side(window * 2**level / ratio)]
    for part, steps, size in counts:
        dates = Dates(np.linspace(0, claim.maturity, steps + 1)[1:])
        counted = replace(claim, state=replace(state, window=size, duration=0.0), observations=dates)
        yield part, counted, size * state.elapsed / state.duration


def _either_side(number: float) -> list[tuple[float, int]]:
    below = math.floor(number + 1e-9)
    return [(part, whole) for part, whole in ((below + 1 - number, below), (number - below, below + 1)) if part > 1e-8]
