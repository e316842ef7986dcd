"""A clock that runs continuously, as the limit of counts of steps.

The duration is seldom a whole number of equal steps. Rounding would make the error swing from level to level, where it
cannot be extrapolated. So a consecutive clock takes unequal steps that repeat after each duration, if it can afford
them. Otherwise values are read between the counts that nearly fit.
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
from pricing.numerics.timegrid import even_steps, pieces, subdivide
from pricing.programs.schedule import SAME_TIME, Dates, distinct
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter

FEWEST_STEPS, SHORTEST = 8, 1e-4
# The first level's steps are not shortened beyond this part of the maturity for a clock that has nearly run out.
SHORTEST_REST = 0.01
# Values are read by a polynomial through so many counts, and so many windows.
COUNTS_READ, WINDOWS_READ = 4, 3
# After this many steps, the chance of being beyond the level changes too slowly for a count to miss any of it.
SETTLING_STEPS = 200
# A cycle is used if this level of it fits the budgets, which come to these limits as `_affordable` counts them.
CYCLE_LEVEL, CYCLE_WORK, CYCLE_MEMORY = 4, 3e7, 4.5e4
# A cycle's step is not halved while it is under this part of the longest, since it would cost much and gain nothing.
SLIGHT = 1 / 32
# A count fills, on average, this part of a step before a clock of as many steps runs out.
EARLY = 0.5


class Ticks(NamedTuple):
    """The first level's steps, which end at maturity and cover `span` years.

    Of equal steps, either the number is fixed, as `steps`, or the `window` of them that makes the duration.
    Unequal ones repeat a `cycle` of times from 0 to the duration. Only one of the three is set.
    If `centred`, a clock runs out in the middle of its last step, which leaves no error of the first order.
    If today's clock is running and never stops, it runs out `between` these two dates, from the start of the span.
    """

    span: float
    steps: int = 0
    window: int = 0
    cycle: Floats | None = None
    centred: bool = False
    between: tuple[float, float] = (0.0, math.inf)


class Counted(NamedTuple):
    """One of the claims on dates whose weighted sum stands for a clock.

    Its count starts between whole ones, on which `so_far` has the weights. Its equal steps are `step` long. That is 0
    for unequal ones, which meet every date.
    """

    weight: float
    claim: Claim
    so_far: list[tuple[float, int]]
    step: float
    centred: bool = False


def ticks_for(claim: Claim, market: Stock) -> Ticks:
    state, ratio = _clock(claim), claim.duration / claim.maturity
    if ratio < SHORTEST:
        raise fault(
            "contract.duration",
            f"{claim.duration:g} is under {SHORTEST:g} of the maturity, too short to count. Use 0, which is a barrier.",
        )
    ratio_left = max(ratio - state.elapsed / claim.maturity, min(ratio, SHORTEST_REST))
    window = math.ceil(max(FEWEST_STEPS, 1.5 / ratio_left) * ratio)
    if state.consecutive and _affordable(cycle := _cycle(claim, window), claim.maturity):
        # Centring would blur clocks that a dividend starts, an American's last instant, or an end on a date.
        on_a_date = np.abs(claim.dates - state.duration + state.elapsed).min() < 2 * SAME_TIME
        centred = not (market.dividends or claim.exercise.continuous or on_a_date)
        return Ticks(claim.maturity, cycle=cycle, centred=centred)
    least = math.ceil(window / ratio)
    # Exercise dates do best on the steps, so then it is the window that gives way.
    fitting = even_steps(claim.dates, least, 8 * least) if claim.dates.size > 2 else None
    if state.consecutive:
        return Ticks(claim.maturity, steps=fitting) if fitting else Ticks(claim.maturity, window=window)
    ticks = Ticks(claim.maturity, steps=fitting or least)
    return ticks._replace(between=_dates_around(claim)) if state.sign * (market.spot - state.level) > 0 else ticks


def counted_claims(claim: Claim, market: Stock, ticks: Ticks, level: int) -> Iterator[Counted]:
    state = _clock(claim)
    steps, window = ticks.steps * 2**level, ticks.window * 2**level
    # Time that has passed since the steps were laid, by which the first is short.
    passed = ticks.span - claim.maturity
    if ticks.cycle is not None:
        yield _on_cycle(claim, market, _halved(ticks.cycle, level), passed, ticks.centred)
        return
    if not state.consecutive:
        # Every shorter window is a later count of one claim, so a single run gives all that are read.
        step = ticks.span / steps
        distance = state.sign * math.log(market.spot / state.level) / (market.volatility * math.sqrt(step))
        needed = (state.duration - state.elapsed) / step - _missed_at_first(distance, passed / step) + EARLY
        reads = _around(needed, COUNTS_READ, *_windows_between(ticks.between, step, passed))
        window = max(2, *(each for _, each in reads))
        so_far = [(weight, window - each) for weight, each in reads]
        yield Counted(1.0, _on_steps(claim, ticks, steps, window), so_far, step)
        return
    if steps:
        windows = _around(steps * state.duration / ticks.span + EARLY, WINDOWS_READ, 1)
        fits = [(weight, steps, each) for weight, each in windows]
    else:
        fits = [(weight, each, window) for weight, each in _around(window * ticks.span / state.duration, 2, 1)]
    for weight, steps, window in fits:
        count = min(window * max(state.elapsed - passed, 0.0) / state.duration, window - 1)
        so_far = _around(count, min(COUNTS_READ, window), 0, window - 1)
        yield Counted(weight, _on_steps(claim, ticks, steps, window), so_far, ticks.span / steps)


def unresolved(claim: Claim, market: Stock, step: float) -> float:
    """What equal steps may miss of a consecutive clock that runs out within the first.

    The count gives the spot that whole step to come back from the barrier, and the clock gives it less.
    """
    state = _clock(claim)
    if not (state.consecutive and 0 < (rest := state.duration - state.elapsed) < step):
        return 0.0
    distance = abs(math.log(market.spot / state.level)) / market.volatility
    chance = 2 * (normal(-distance / math.sqrt(step)) - normal(-distance / math.sqrt(rest)))
    time_value = state.level * market.volatility * math.sqrt(claim.maturity / (2 * math.pi))
    return chance * (float(claim.payoff(state.level, 0.0)) + time_value)


def lags(counted: Counted, times: Floats) -> Floats:
    """The part of a step by which the count is behind the clock, at each time."""
    claim = counted.claim
    if not counted.step:
        return np.zeros(times.size)
    behind = ((times - claim.maturity) / counted.step) % 1
    behind[0] = 0.0
    if claim.exercise.continuous:
        # The holder may stop an instant before any step, so it matters only for a knock before exercise is allowed.
        behind *= (np.abs(times - claim.exercise.start) < SAME_TIME) & (not claim.terms.knocks_in)
    return np.where(np.abs(behind - 0.5) < 0.5 - 1e-6, behind, 0.0)


def _clock(claim: Claim) -> Counter:
    assert isinstance(claim.state, Counter)
    return claim.state


def _cycle(claim: Claim, fewest: int) -> Floats:
    """Times from 0 to the duration that, repeated, meet every date and the end of today's clock."""
    state = _clock(claim)
    marks = np.append(claim.dates, -state.elapsed) % state.duration
    marks = distinct(np.append(marks, state.duration))
    marks[-1] = state.duration
    return subdivide(marks, pieces(marks, state.duration / fewest))


def _halved(cycle: Floats, level: int) -> Floats:
    steps = np.diff(cycle)
    waits = np.ceil(np.log2(SLIGHT * steps.max() / steps)).astype(np.int64).clip(0, level)
    return subdivide(cycle, 2 ** (level - waits))


def _affordable(cycle: Floats, maturity: float) -> bool:
    cycle = _halved(cycle, CYCLE_LEVEL)
    # Up to a factor, these are each step's points times its counts. A short step needs many points.
    values = cycle.size * np.sqrt(maturity / np.diff(cycle))
    return bool(values.sum() * maturity / cycle[-1] <= CYCLE_WORK and values.max() <= CYCLE_MEMORY)


def _on_cycle(claim: Claim, market: Stock, cycle: Floats, passed: float, centred: bool) -> Counted:
    """Any run of as many steps as the cycle has lasts one duration, so the count is exact on every date."""
    state = _clock(claim)
    starts = cycle[-1] * np.arange((claim.maturity + passed) // cycle[-1] + 2) - passed
    times = np.add.outer(starts, cycle[1:]).ravel()
    times = times[times > SAME_TIME]
    # A clock has run for no time when it is first counted, so the window is one more than the cycle's steps.
    window, needed = cycle.size, float(cycle.size)
    if state.reached_by(market.spot):
        ends = times - centred * np.diff(times, prepend=0) / 2
        needed = float(np.interp(state.duration - state.elapsed, ends, np.arange(1, times.size + 1)))
    so_far = _around(window - needed, 2, 0, window - 1)
    return Counted(1.0, _on_times(claim, times[times < claim.maturity + SAME_TIME], window), so_far, 0.0, centred)


def _on_steps(claim: Claim, ticks: Ticks, steps: int, window: int) -> Claim:
    return _on_times(claim, np.linspace(claim.maturity - ticks.span, claim.maturity, steps + 1)[1:], window)


def _on_times(claim: Claim, times: Floats, window: int) -> Claim:
    state = replace(_clock(claim), window=window, duration=0.0)
    return replace(claim, state=state, observations=Dates(times[times > 0]))


def _dates_around(claim: Claim) -> tuple[float, float]:
    """The exercise dates either side of the time at which today's clock runs out, if it never stops."""
    state, exercise = _clock(claim), claim.exercise
    dates = np.append(exercise.times, exercise.start if exercise.continuous and not state.knocks_in else claim.maturity)
    later = dates > state.duration - state.elapsed - SAME_TIME
    return float(dates[~later].max(initial=0)), float(dates[later].min(initial=math.inf))


def _windows_between(dates: tuple[float, float], step: float, passed: float) -> tuple[int, float]:
    """The shortest and longest window to read. The value jumps at one that ends on a date, which no polynomial fits."""
    earlier, later = np.array(dates) / step - passed // step
    shortest, longest = max(math.ceil(earlier - 1e-6), 0) + 1, float(np.floor(later + 1e-6))
    return (shortest, longest) if longest + 1 - shortest >= COUNTS_READ else (1, math.inf)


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
