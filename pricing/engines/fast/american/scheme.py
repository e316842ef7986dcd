"""Which options the integral equation takes, and the levels by which it is refined."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebval

from pricing.engines import refinement
from pricing.engines.error_estimate import FIRST_GAIN, LATER_GAIN
from pricing.engines.fast.american.boundary import Put, has_two_boundaries, log_start, never_exercised, span_of
from pricing.engines.fast.american.collocation import collocation
from pricing.engines.fast.american.value import solve_put
from pricing.engines.refinement import NEGLIGIBLE_DEVIATION, Level, Scheme, SolvedBoundary
from pricing.engines.task import Plan, StockTask, Task
from pricing.errors import fault
from pricing.monitor import Monitor

# The boundary's nodes at each level, after two that are only for a picture of convergence.
NODES = (2, 3, 4, 6, 9, 13, 18, 25, 35, 48, 64)
# A boundary that is drawn has so many nodes and points, which are closest where it is steep.
DRAWN_NODES, DRAWN_POINTS = 13, 65
# What a panel of the price's integral may leave, over the strike: far less than the nodes do, down to rounding.
ACCURACY = {nodes: max(1e-3 / nodes**8, 1e-13) for nodes in NODES}
# Under a negative yield both sides of the equation grow as e^(-qτ), and their difference is lost beyond this exponent.
MOST_GROWTH = 3.0


def as_put(task: StockTask) -> tuple[Put, float, float]:
    """The put with a strike of 1, its spot, and how many of it are worth the option.

    A call is the put with the spot and the strike exchanged, and the rate and the yield too.
    """
    claim, market = task.claim, task.market
    stock, cash = abs(claim.payoff.spot_weight) * market.spot, abs(claim.payoff.cash)
    rates = float(market.rate), float(market.dividend_yield)
    if claim.payoff.spot_weight > 0:
        stock, cash, rates = cash, stock, rates[::-1]
    return Put(*rates, float(market.volatility), float(claim.maturity)), stock / cash, cash


def obstacle(task: StockTask) -> str:
    """What the equation would need that this task lacks. It is empty if there is nothing."""
    claim, market = task.claim, task.market
    if claim.state or claim.bond or claim.payoff.spot_weight * claim.payoff.cash >= 0:
        return "a plain call or put with a strike above zero"
    if not claim.exercise.continuous:
        return "American exercise"
    if not claim.exercise.today:
        return "exercise from today, with no exercise_from"
    if not market.constant:
        return "constant inputs, not curves or cash dividends"
    put = as_put(task)[0]
    if put.volatility * math.sqrt(put.maturity) < NEGLIGIBLE_DEVIATION:
        return "a volatility that moves the spot"
    if has_two_boundaries(put.rate, put.dividend_yield):
        return "one exercise boundary, and this negative rate and yield give two"
    if not never_exercised(put.rate, put.dividend_yield) and -put.dividend_yield * span_of(put) > MOST_GROWTH:
        return "a rate and a yield that are less far below zero, or a shorter maturity"
    return ""


def plan(task: StockTask) -> Plan:
    if lacking := obstacle(task):
        raise fault("method.algorithm", f"integral_equation needs {lacking}. Use auto.")
    return plan_unchecked(task)


def plan_unchecked(task: StockTask) -> Plan:
    """The plan for a task that is known to have no `obstacle`."""
    return refinement.plan(task, IntegralEquation(task))


class IntegralEquation(Scheme):
    """Levels with ever more nodes on the boundary, which count as steps. Each starts from the boundary of the last."""

    algorithm = "integral_equation"
    window = 1
    step_factor = 0.2
    coarser_levels = 2

    def __init__(self, task: StockTask) -> None:
        self.put, self.spot, self.count = as_put(task)
        self.calls = task.claim.payoff.spot_weight > 0
        self.strike = abs(task.claim.payoff.cash / task.claim.payoff.spot_weight)
        self.series = np.empty(0)

    def level(self, index: int) -> Level:
        place = index + self.coarser_levels
        nodes = NODES[min(place, len(NODES) - 1)]
        work = nodes**3 if place < len(NODES) else math.inf
        return Level(nodes, work, 8.0 * nodes**3, partial(self._continuation, nodes))

    def today(self, task: Task) -> Callable[[float], float]:
        stock, _, cash = task.claim.payoff  # type: ignore[attr-defined]
        payoff = max(stock * task.market.spot + cash, 0.0)
        return lambda continuation: max(continuation, payoff)

    def error(self, estimates: list[float], quick: bool) -> float | None:
        if len(estimates) < 3:
            return None
        first, second, last = estimates[-3:]
        return max(abs(last - second), (LATER_GAIN if estimates[3:] else FIRST_GAIN) * abs(second - first))

    def boundary(self) -> SolvedBoundary | None:
        put = self.put
        series = solve_put(put, collocation(DRAWN_NODES), np.empty(0), self.spot, math.inf)[1]
        if not series.size:
            return None
        roots = np.linspace(1, 0, DRAWN_POINTS)
        # The depth only falls towards maturity, where a root would magnify the polynomial's ripple about zero.
        logs = log_start(put) - np.sqrt(np.minimum.accumulate(chebval(2 * roots - 1, series)).clip(0))
        times, kept = np.unique(np.append(put.maturity - span_of(put) * roots**3, 0.0), return_index=True)
        logs = np.append(logs, logs[0])[kept]
        return SolvedBoundary(times, self.strike * np.exp(-logs if self.calls else logs), self.calls)

    def _continuation(self, nodes: int, monitor: Monitor) -> float:
        monitor.progress(None)
        value, self.series = solve_put(self.put, collocation(nodes), self.series, self.spot, ACCURACY[nodes])
        return self.count * value
