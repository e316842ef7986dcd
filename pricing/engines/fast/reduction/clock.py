"""A clock that runs continuously, as the limit of counts of equal steps.

The duration is seldom a whole number of steps. Rounding would make the error swing from level to level, where it
cannot be extrapolated, so values are read between the counts that nearly fit.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.closed_forms.lognormal import normal
from pricing.errors import fault
from pricing.models.stock import Stock
from pricing.numerics.compiled import Floats
from pricing.numerics.timegrid import even_steps
from pricing.programs.schedule import SAME_TIME, Dates
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter

FEWEST_STEPS, SHORTEST = 8, 1e-4
# The first level's steps are not shortened beyond this part of the maturity for a clock that has nearly run out.
SHORTEST_REST = 0.01
# Values are read by a polynomial through so many counts, and so many windows.
COUNTS_READ, WINDOWS_READ = 4, 3
# After this many steps, the chance of being beyond the level changes too slowly for a count to miss any of it.
SETTLING_STEPS = 200


class Ticks(NamedTuple):
    """The first level's equal steps, which end at maturity and cover `span` years.

    Either their number is fixed, as `steps`, or the `window` of them that makes the duration. The other is 0.
    """

    span: float
    steps: int
    window: int


class Counted(NamedTuple):
    """One of the claims on dates whose weighted sum stands for a clock. Its count starts at `so_far`."""

    weight: float
    claim: Claim
    so_far: float
    step: float


def ticks_for(claim: Claim) -> Ticks:
    state, ratio = _clock(claim), claim.duration / claim.maturity
    if ratio < SHORTEST:
        raise fault(
            "contract.duration",
            f"{claim.duration:g} is under {SHORTEST:g} of the maturity, too short to count. Use 0, which is a barrier.",
        )
    ratio_left = max(ratio - state.elapsed / claim.maturity, min(ratio, SHORTEST_REST))
    window = math.ceil(max(FEWEST_STEPS, 1.5 / ratio_left) * ratio)
    least = math.ceil(window / ratio)
    # Exercise dates do best on the steps, so then it is the window that gives way.
    fitting = even_steps(claim.dates, least, 8 * least) if claim.dates.size > 2 else None
    if fitting or not state.consecutive:
        return Ticks(claim.maturity, fitting or least, 0)
    return Ticks(claim.maturity, 0, window)


def counted_claims(claim: Claim, market: Stock, ticks: Ticks, level: int) -> Iterator[Counted]:
    state = _clock(claim)
    steps, window = ticks.steps * 2**level, ticks.window * 2**level
    # Time that has passed since the steps were laid, by which the first is short.
    passed = ticks.span - claim.maturity
    if not state.consecutive:
        # Every shorter window is a later count of one claim, so a single run gives all that are read.
        step = ticks.span / steps
        distance = state.sign * math.log(market.spot / state.level) / (market.volatility * math.sqrt(step))
        needed = (state.duration - state.elapsed) / step - _missed_at_first(distance, passed / step)
        window = max(math.floor(needed) + COUNTS_READ // 2, COUNTS_READ)
        yield Counted(1.0, _on_steps(claim, ticks, steps, window), window - needed, step)
        return
    if steps:
        fits = [(weight, steps, each) for weight, each in _around(steps * state.duration / ticks.span, WINDOWS_READ, 1)]
    else:
        fits = [(weight, each, window) for weight, each in _around(window * ticks.span / state.duration, 2, 1)]
    for weight, steps, window in fits:
        so_far = window * max(state.elapsed - passed, 0.0) / state.duration
        yield Counted(weight, _on_steps(claim, ticks, steps, window), so_far, ticks.span / steps)


def read_at(values: Floats, count: float) -> float:
    """The value at a fractional count, interpolated between those of whole ones."""
    most = values.size - 1
    return sum(weight * values[each] for weight, each in _around(min(count, most), min(COUNTS_READ, most + 1), 0, most))


def lags(counted: Counted, times: Floats) -> Floats:
    """The part of a step by which the count is behind the clock, at each time."""
    claim = counted.claim
    behind = ((times - claim.maturity) / counted.step) % 1
    behind[0] = 0.0
    if claim.exercise.continuous:
        # The holder may stop an instant before any step, so it matters only for a knock before exercise is allowed.
        behind *= (np.abs(times - claim.exercise.start) < SAME_TIME) & (not claim.terms.knocks_in)
    return np.where(np.abs(behind - 0.5) < 0.5 - 1e-6, behind, 0.0)


def _clock(claim: Claim) -> Counter:
    assert isinstance(claim.state, Counter)
    return claim.state


def _on_steps(claim: Claim, ticks: Ticks, steps: int, window: int) -> Claim:
    times = np.linspace(claim.maturity - ticks.span, claim.maturity, steps + 1)[1:]
    state = replace(_clock(claim), window=window, duration=0.0)
    return replace(claim, state=state, observations=Dates(times[times > 0]))


def _missed_at_first(distance: float, passed: float) -> float:
    """The steps' worth of time beyond the level that a count is expected to miss, from `distance` deviations beyond it.

    It is a half from well beyond and none from well short. Between the two it would change from level to level.
    """
    times = [each - passed % 1 for each in range(1, SETTLING_STEPS + 1)]
    far, last = abs(distance) / math.sqrt(times[-1]), times[-1]
    crossed = [normal(-abs(distance) / math.sqrt(time)) for time in times]
    # The expected time on the other side than today's, exactly and as it is counted.
    exact = last * ((1 + far**2) * crossed[-1] - far * math.exp(-(far**2) / 2) / math.sqrt(2 * math.pi))
    missed = exact - sum(crossed) + crossed[-1] / 2
    return missed if distance < 0 else 0.5 - passed % 1 - missed


def _around(number: float, size: int, lowest: int, highest: float = math.inf) -> list[tuple[float, int]]:
    """Lagrange's weights on the `size` whole numbers nearest to this one, within bounds. Those of 0 are left out."""
    first = int(max(min(math.floor(number + 1 - size / 2), highest + 1 - size), lowest))
    wholes = range(first, first + size)
    weights = [math.prod((number - other) / (each - other) for other in wholes if other != each) for each in wholes]
    return [(weight, each) for weight, each in zip(weights, wholes, strict=True) if abs(weight) > 1e-11]
