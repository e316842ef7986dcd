"""Where the grid lies at each step: around the paths that count, and as finely as that step needs."""

import math
from collections.abc import Sequence

import numpy as np

from pricing.engines.fast.ratio_grid.induction import Axis, Plane, shift_of
from pricing.models.stock import DEEPEST_DROP, Stock
from pricing.numerics.compiled import Floats, Matrix, kernel
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import observation_weights, timetable

# Points beyond the paths that count, for the interpolations to stand on.
SPARE_ROWS, SPARE_COLUMNS = 3, 5
# Rows are filled to a multiple of this, which suits vector instructions.
LANES = 8
# The state's part of the reach. It needs less, because values beyond it are all but linear.
STATE_REACH = 0.85


def point_today(claim: Claim, spot: float, share: float) -> tuple[float, float]:
    """The logs of the spot over the state, and of the state, after an observation of that share."""
    state = rules.observe(claim.terms, claim.terms.start, spot, share)
    if claim.state.averages and not (claim.state.past_weight or share):
        state = spot
    return math.log(spot / state), math.log(state)


def lay_out(
    claim: Claim,
    market: Stock,
    spots: Sequence[float],
    times: Floats,
    least_variances: Floats,
    column_spacings: Floats,
    deviations: float,
) -> tuple[Plane, float]:
    """A plane that holds the paths from each of the `spots` and all between, and the share of today's observation.

    Rows are one deviation of their step apart, or that of `least_variances` if it is more.
    """
    terms, table, steps = claim.terms, timetable(claim, times, limit=True), market.steps(times)
    shares, dividends = np.append(0.0, table.shares[1:]), market.cash_dividends(times)
    reaches = []
    for spot in spots:
        ratio, level = point_today(claim, spot, table.shares[0])
        reaches.append(_reach(terms, spot, level, shares, dividends, steps.drifts, steps.variances, deviations))
    (lowest, _, least, _), (_, highest, _, most) = np.min(reaches, axis=0), np.max(reaches, axis=0)
    spacings = np.sqrt(np.maximum(steps.variances, least_variances))
    # With a column on the strike, the error of its kink is the same from level to level.
    anchor = math.log(claim.strike) if claim.strike and claim.state.averages else level
    exercisable = table.exercisable.copy()
    exercisable[0] = False
    columns = _axis(level, anchor, least, most, column_spacings, SPARE_COLUMNS, LANES)
    strike_columns = np.full(times.size, -1)
    if claim.strike and claim.state.averages:
        # What follows a fixing keeps the kink if the next one may be exercised on. The last step's is smoothed instead.
        fixings = np.flatnonzero(shares)
        kinked = fixings[:-1][exercisable[fixings[1:]] & (fixings[:-1] + 2 < times.size)] + 1
        strike_columns[kinked] = np.rint((anchor - columns.origins[kinked]) / columns.spacings[kinked])
    plane = Plane(
        rows=_axis(ratio, 0.0, lowest, highest, spacings, SPARE_ROWS, 1),
        columns=columns,
        dividends=dividends,
        shares=shares,
        paid_shares=_paid_shares(claim, times) if claim.observations.continuous else shares,
        exercisable=exercisable,
        exercisable_before=table.exercisable_before,
        exercisable_cum_dividend=np.append(False, table.exercisable[:-1])
        & (claim.exercise.continuous and terms.spot_weight != 0),
        strike_columns=strike_columns,
        drifts=steps.drifts,
        deviations=np.sqrt(steps.variances),
        discounts=np.exp(-steps.rates),
        floored=not (claim.state.on_nodes and (claim.strike or (terms.spot_weight and shares[-1]))),
    )
    return plane, float(table.shares[0])


def _paid_shares(claim: Claim, times: Floats) -> Floats:
    """The fixing weights that exercise pays on: of the trapezoid rule's two half steps, the one that has passed."""
    totals = claim.state.past_weight + np.cumsum(observation_weights(claim, times, limit=True))
    halves = np.diff(times) / 2
    return np.append(0.0, halves / (totals[:-1] + halves))


def _axis(today: float, anchor: float, lows: Floats, highs: Floats, spacings: Floats, spare: int, lanes: int) -> Axis:
    firsts = np.floor((lows - anchor) / spacings) - spare
    needed = np.ceil((highs - anchor) / spacings) + spare + 1 - firsts
    sizes = np.ceil(needed / lanes) * lanes
    return Axis(
        np.append(today, anchor + firsts * spacings), np.append(0.0, spacings), np.append(1, sizes).astype(np.int64)
    )


@kernel
def _reach(
    terms: rules.Terms,
    spot: float,
    level: float,
    shares: Floats,
    dividends: Floats,
    drifts: Floats,
    variances: Floats,
    deviations: float,
) -> Matrix:
    """The least and most z, and the least and most a, on arriving at each step after today.

    The state is bounded by what the lowest and the highest path make of it. z is a centre, with a spread on either
    side that grows with the variance and that each fixing draws in. The upper bounds allow for a payoff that grows with
    the spot.
    """
    reach, total, room = np.empty((4, drifts.size)), 0.0, DEEPEST_DROP
    low = high = math.log(spot)
    least = most = level
    lower = upper = low - level
    below = above = 0.0
    for step in range(drifts.size):
        drift, variance, share, cash = drifts[step], variances[step], shares[step + 1], dividends[step + 1]
        widening, total = STATE_REACH * deviations * (math.sqrt(total + variance) - math.sqrt(total)), total + variance
        low, high = low + drift - widening, high + drift + variance + widening
        lower, upper = lower + drift, upper + drift + variance
        below, above = math.sqrt(below**2 + deviations**2 * variance), math.sqrt(above**2 + deviations**2 * variance)
        reach[1, step], reach[2, step], reach[3, step] = upper + above, least, most
        if cash:
            deepest = math.log(max(1 - cash / math.exp(low), math.exp(-room)))
            slightest, room = math.log(1 - cash / math.exp(high)), max(room + deepest, 0.0)
            low, high, lower, upper = low + deepest, high + slightest, lower + deepest, upper + slightest
        reach[0, step] = lower - below
        if share and terms.kind == rules.EXTREME:
            if terms.sign > 0:
                most, lower = max(most, high), min(lower, 0.0)
                upper, above = (0.0, 0.0) if upper + above > 0 else (upper, above)
            else:
                least, upper = min(least, low), max(upper, 0.0)
                lower, below = (0.0, 0.0) if lower - below < 0 else (lower, below)
        elif share:
            least += shift_of(terms.kind, low - least, share)
            most += shift_of(terms.kind, high - most, share)
            drawn, lifted = shift_of(terms.kind, lower, share), shift_of(terms.kind, upper, share)
            below -= drawn - shift_of(terms.kind, lower - below, share)
            # The mean's pull grows with z, so that at the centre is the least on the upper side.
            above *= (1 - share) * (math.exp(-lifted) if terms.kind == rules.MEAN else 1.0)
            lower, upper = lower - drawn, upper - lifted
    return reach
