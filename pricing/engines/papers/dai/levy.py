"""`levy`: Levy's approximation, which takes an arithmetic average to be lognormal with its first two moments."""

import math

import numpy as np

from pricing.engines.fast.closed_forms.averages import is_linear, linear, past_share
from pricing.engines.fast.closed_forms.lognormal import positive_part
from pricing.engines.task import Plan, Run, StockTask
from pricing.errors import fault
from pricing.models.stock import Stock
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import ARITHMETIC
from pricing.result import Result

WARNING = "This is Levy's approximation, whose error is not estimated. For the model's price, use auto."


def plan(task: StockTask) -> Plan:
    task.require_european("Levy's approximation has no early exercise.")
    claim = task.claim
    if claim.state.feature != ARITHMETIC or claim.payoff.spot_weight:
        raise fault(
            "method.algorithm", "Levy's approximation is for arithmetic averages with a fixed strike. Use auto."
        )
    price = linear if is_linear(claim) else _approximation
    return lambda _: Run(Result(price=price(claim, task.market), algorithm="levy", warnings=(WARNING,)))


def _approximation(claim: Claim, market: Stock) -> float:
    if claim.observations.continuous:
        nodes, weights = np.polynomial.legendre.leggauss(96)
        times, growth = claim.maturity * (nodes + 1) / 2, market.carry + market.volatility**2
        forwards = weights / 2 * np.exp(market.carry * times)
        square = 2 * forwards @ (np.expm1(growth * times) / growth if growth else times) / claim.maturity
    else:
        times = claim.observations.times
        forwards = np.exp(market.carry * times) / times.size
        raised = forwards * np.exp(market.volatility**2 * times)
        square = forwards @ (2 * np.cumsum(raised) - raised)
    past, mean, (_, weight, cash) = past_share(claim), float(forwards.sum()), claim.payoff
    future, known = weight * (1 - past) * market.spot * mean, weight * past * claim.terms.start + cash
    return math.exp(-market.rate * claim.maturity) * positive_part(future, known, math.log(square / mean**2))
