"""From a case to its result."""

import math
import time
from dataclasses import replace

import numpy as np

from pricing.algorithms import ALGORITHMS
from pricing.algorithms.task import Plan, Run, Task
from pricing.case import Case, resolve
from pricing.claims import rules
from pricing.claims.schedule import SAME_TIME
from pricing.claims.timetable import choice_today
from pricing.errors import CaseError
from pricing.monitor import SILENT, Monitor
from pricing.result import Result

# Spots are kept within e^±this of today's, so that their squares stay inside double precision.
WIDEST_LOG_RANGE = 300


def price(case: Case) -> Result:
    """Price a case by its method, or raise `CaseError` with the reason why that cannot be done."""
    if not isinstance(case, Case):
        raise CaseError(f"price takes a case, not a {type(case).__name__}. Pass it through pricing.load first.")
    return solve(task_of(case)).result


def task_of(case: Case) -> Task:
    return Task(resolve(case), case.market, case.method)


def plan(task: Task) -> Plan:
    """Decide at once whether the task can be run, raising the reason if not."""
    if settled(task):
        return lambda _: Run(
            Result(price=choice_today(task.claim, task.market.spot)(0.0), error=0.0, algorithm="formula")
        )
    market, maturity = task.market, task.claim.maturity
    variance = market.volatility**2 * maturity
    if abs(market.carry) * maturity + variance + 10 * math.sqrt(variance) > WIDEST_LOG_RANGE:
        raise CaseError(
            f"A volatility of {market.volatility:.0%} over {maturity:g} years takes the spot beyond what "
            "double precision holds. Lower the volatility or the maturity."
        )
    return ALGORITHMS[task.method.algorithm].plan(task)


def solve(task: Task, monitor: Monitor = SILENT) -> Run:
    started = time.perf_counter()
    try:
        with np.errstate(all="ignore"):
            run = plan(task)(monitor)
        result = run.result
        if not math.isfinite(result.price + (result.error or 0) + (result.standard_error or 0)):
            raise OverflowError
    except OverflowError:
        raise CaseError(
            "The computation overflowed. Lower the volatility or the maturity, or use another algorithm."
        ) from None
    warnings = (*task.claim.warnings, *result.warnings)
    result = replace(result, price=float(result.price), seconds=time.perf_counter() - started, warnings=warnings)
    return replace(run, result=replace(result, figures=_figures(task, result.price)))


def settled(task: Task) -> bool:
    """Whether the claim ends today, by maturity or by a knock-out."""
    claim, terms = task.claim, task.claim.terms
    if claim.maturity <= SAME_TIME:
        return True
    # One instant adds nothing to a clock.
    observed = claim.observations.today and not claim.duration
    return observed and rules.knocked_out(terms, rules.observe(terms, terms.start, task.market.spot, 1.0))


def _figures(task: Task, price: float) -> dict[str, float]:
    if (bond := task.claim.bond) is None:
        return {}
    parity = task.claim.payoff.spot_weight * task.market.spot
    return {
        "parity": parity,
        "bond_floor": bond.straight_value(task.market.rate),
        "conversion_premium": price / parity - 1,
        "accrued_interest": float(bond.accrued(np.zeros(1))[0]),
    }
