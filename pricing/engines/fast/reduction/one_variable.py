"""A claim as a chain in one variable.

With no state, or a counter, that is the log spot. A payoff that scales with spot and state together
needs only their ratio, with the stock as the unit of account. Two European fixed strikes reduce
too: a lookback's payoff is linear in the extreme, and an average is such a ratio in reversed time.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.reduction.chain import Chain
from pricing.models.stock import Stock
from pricing.numerics.compiled import Floats
from pricing.programs.schedule import SAME_TIME
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter
from pricing.programs.structures.timetable import final_weights, timetable


class Reduced(NamedTuple):
    """A claim as a chain: it is worth unit × the chain's value at z = `start` and `first_count`, plus `offset`."""

    chain: Chain
    start: float = 0.0
    first_count: int = 0
    unit: float = 1.0
    offset: float = 0.0


def reduces(claim: Claim, market: Stock) -> bool:
    if not claim.state.continuous:
        return True
    return not market.dividends and (claim.scale_free or not claim.early_exercise)


def reduce(claim: Claim, market: Stock, times: Floats, origin: float) -> Reduced:
    """The claim's chain on these times. An extreme must have been lifted to the strike.

    Where z is the log spot, it is 0 at the spot `origin`.
    """
    terms, spot, steps, table = claim.terms, market.spot, market.steps(times), timetable(claim, times, limit=True)
    cash_dividends = market.cash_dividends(times) / origin
    if market.dividends and claim.exercise.continuous:
        table.exercisable_before[1:] |= table.exercisable[:-1] & (cash_dividends[1:] > 0)
    chain = Chain(
        terms=terms,
        table=table,
        level=0.0,
        monitored=claim.observations.continuous and not claim.state.averages and not claim.bond,
        drifts=steps.drifts,
        deviations=np.sqrt(steps.variances),
        discounts=np.exp(-steps.rates),
        touch_payments=np.zeros(times.size - 1),
        cash_dividends=cash_dividends,
        lags=np.zeros(times.size),
    )
    if runs_in_reverse(claim):
        return Reduced(_reversed(chain, spot))
    start = start_at(claim, chain, spot, origin)
    if not claim.state.continuous:
        chain, count = (
            _paying(chain, terms.spot_weight * origin, terms.cash),
            rules.observe(terms, terms.start, spot, table.shares[0]),
        )
        return Reduced(_with_level(chain, claim, origin, times), start, int(count))
    chain = chain._replace(drifts=-steps.drifts - steps.variances, discounts=np.exp(steps.carries - steps.rates))
    if claim.scale_free:
        return Reduced(_paying(chain, terms.state_weight, terms.spot_weight), start, unit=spot)
    cash = terms.cash * math.exp(-market.rate * claim.maturity)
    return Reduced(_paying(chain, 1.0, 0.0), start, unit=terms.state_weight * spot, offset=cash)


def runs_in_reverse(claim: Claim) -> bool:
    """Whether the chain ends today. The spot is then in its payoff, so no other spot can share it."""
    return claim.state.averages and not claim.scale_free


def start_at(claim: Claim, chain: Chain, spot: float, origin: float) -> float:
    """Where a chain that runs forwards starts, if today's spot is this one."""
    if not claim.state.continuous:
        return math.log(spot / origin)
    return math.log(max(rules.observe(claim.terms, claim.terms.start, spot, chain.table.shares[0]) / spot, 1e-300))


def _paying(chain: Chain, slope: float, constant: float) -> Chain:
    """The chain in which exercise pays slope × e^z + constant."""
    return chain._replace(terms=chain.terms._replace(spot_weight=float(slope), state_weight=0.0, cash=float(constant)))


def _reversed(chain: Chain, spot: float) -> Chain:
    """The chain from maturity back to today, in which z is the log of the later fixings' average over the spot."""
    terms, weights = chain.terms, final_weights(chain.table.shares)[::-1]
    totals, future = np.cumsum(weights), float(weights.sum())
    if terms.kind == rules.GEOMETRIC:
        # The ratio is raised to the future's share, which scales its steps.
        scale, slope, past = max(future, 1e-9), spot**future * terms.start ** (1 - future), 0.0
    else:
        scale, slope, past = 1.0, future * spot, (1 - future) * terms.start
    chain = chain._replace(
        table=chain.table._replace(shares=weights / np.where(totals > 0, totals, 1)),
        drifts=scale * chain.drifts[::-1],
        deviations=scale * chain.deviations[::-1],
    )
    return _paying(chain, terms.state_weight * slope, terms.state_weight * past + terms.cash)


def _with_level(chain: Chain, claim: Claim, origin: float, times: Floats) -> Chain:
    state = claim.state
    if not isinstance(state, Counter):
        return chain
    if chain.monitored and not state.knocks_in:
        chain.touch_payments[:] = state.rebate
        if claim.exercise.continuous:
            # An American holder exercises an instant before the touch, if that pays more.
            free = times[:-1] >= claim.exercise.start - SAME_TIME
            chain.touch_payments[free] = max(state.rebate, float(claim.payoff(state.level, 0.0)))
    return chain._replace(level=math.log(state.level / origin))
