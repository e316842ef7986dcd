"""What a smile means for one trade: its worth against one volatility, vega by expiry, and both kinds of delta."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.case.reading import Case
from pricing.engines.task import Task
from pricing.errors import fault
from pricing.models.smile.implied import at_the_forward
from pricing.models.smile.local import LocalStock
from pricing.monitor import SILENT, Monitor
from pricing.risk.greeks import Pricer
from pricing.solving import settled, solve, task_of

POINT, MOST_BUCKETS, TOLERANCE = 0.01, 8, 1e-3


class SmileRisk(NamedTuple):
    """What a smile means for one trade.

    `at_the_money` is the implied volatility at maturity's forward, `flat_price` the price with that one volatility, and
    `worth` what the smile adds to it.

    Each of `vegas` is an expiry, and the gain if the local volatility rises a point between the expiry before and it.
    `delta_strikes_held` keeps each strike's implied volatility as the spot moves, and `delta_moneyness_held` carries
    the smile along with the spot.
    """

    at_the_money: float
    flat_price: float
    worth: float
    vegas: tuple[tuple[float, float], ...]
    delta_strikes_held: float
    delta_moneyness_held: float


def smile_risk(case: Case, monitor: Monitor = SILENT) -> SmileRisk:
    task = task_of(case).by_auto().using(tolerance=max(case.method.tolerance, TOLERANCE))
    volatility, flat = at_the_money(task, monitor)
    pricer = Pricer(task, solve(task, monitor), monitor)
    task, market = pricer.task, _smiling(task)

    def vega(start: float, end: float) -> float:
        def bumped(by: float) -> Task:
            return replace(task, market=market.replaced(bump=(start, end, by)))

        return POINT * pricer.slope(bumped, POINT / 2)

    def carried(by: float) -> Task:
        moved = task.moved(spot=by)
        return replace(moved, market=moved.market.replaced(scaling=1 + by / market.spot))

    def held(by: float) -> Task:
        return task.moved(spot=by)

    vegas = tuple((end, vega(start, end)) for start, end in pairwise(_buckets(market)))
    # The gap between the two is smooth even where each has a kink, as at a barrier.
    delta, by = pricer.in_the_underlying()[0], 0.002 * market.spot
    gap = pricer.slope(carried, by) - pricer.slope(held, by)
    return SmileRisk(volatility, flat, pricer.price - flat, vegas, delta, delta + gap)


def at_the_money(task: Task, monitor: Monitor = SILENT) -> tuple[float, float]:
    """The implied volatility at maturity's forward, and the price if that were the only one."""
    market = _smiling(task)
    years = max(market.maturity, 1e-6)
    volatility = at_the_forward(market, years)
    # A quote is of Black's formula on the forward. With cash dividends, the stock's own volatility is a little less.
    level = replace(market, source=repr(volatility), level=0.0, skew=0.0, term=0.0, kept_stretch=None)
    own = volatility**2 / at_the_forward(level, years) if market.carry.dividends and volatility else volatility
    flat = replace(task, market=market.carry.replaced(volatilities=float(own))).by_auto()
    return volatility, solve(flat, monitor).result.price


def smiles(task: Task) -> bool:
    return isinstance(task.market, LocalStock) and not settled(task)


def _smiling(task: Task) -> LocalStock:
    if not isinstance(task.market, LocalStock):
        raise fault("market.model", "This market has no smile. Use local_volatility.")
    return task.market


def _buckets(market: LocalStock) -> list[float]:
    """The ends of the vega buckets, in years from the valuation.

    Between today and maturity they are the quoted expiries, or else quarters of the life.
    """
    start, end = market.elapsed, market.elapsed + market.maturity
    inner = market.fit.expiries if market.fit else market.edges[::4] + start
    inner = inner[(inner > start + 1e-9) & (inner < end - 1e-9)]
    if inner.size >= MOST_BUCKETS:
        inner = inner[np.unique(np.searchsorted(inner[:-1], np.linspace(start, end, MOST_BUCKETS + 1)[1:-1]))]
    return [start, *inner.tolist(), end]
