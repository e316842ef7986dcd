"""From a case to its result."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from pricing.case.reading import Case
from pricing.case.values import read_choice
from pricing.engines.registry import planner_for
from pricing.engines.task import NoteTask, Plan, RateTask, Run, SomeTask, Task
from pricing.errors import CaseError, fault
from pricing.models.registry import ShortRate
from pricing.models.stock import Stock
from pricing.monitor import SILENT, Monitor
from pricing.numerics.compiled import clock
from pricing.programs.schedule import SAME_TIME
from pricing.programs.structures import rules
from pricing.programs.structures.flows import FORMS, OwnFlows
from pricing.programs.structures.note import Note
from pricing.result import Result

# Spots are kept within e^±this of today's, so that their squares stay inside double precision.
WIDEST_LOG_RANGE = 300


def price(case: Case) -> Result:
    """Price a case by its method, or raise `CaseError` with the reason why that cannot be done."""
    return solve(task_of(case)).result


def price_cash_flows(case: Case, function: Callable[..., Any], form: str = "general") -> Result:
    """Price a `rate_note` whose coupons are your own function of its fixings.

    The note gives the dates, window, delay, past fixings and redemption. Fixings are simple rates.

    | `form`           | `function` takes  | Payment k is                                            |
    | `general`        | (k, rates)        | its value; `rates` has a row a path, a column a fixing  |
    | `additive`       | (k, i, rates)     | its sum over the fixings i of the window                |
    | `product`        | (k, i, rates)     | its product over them                                   |
    | `simple_product` | (i, rates)        | its product over them                                   |
    """
    task = task_of(case)
    if not isinstance(task, NoteTask):
        raise fault("contract.type", "Cash flows take their dates from a note. Use rate_note.")
    if not callable(function):
        raise CaseError(f"The cash flows must be a function, not a {type(function).__name__}.")
    try:
        flows = OwnFlows(function, read_choice(form, FORMS))
    except ValueError as error:
        raise fault("form", str(error)) from None
    return solve(task.owing(replace(task.claim, flows=flows))).result


def task_of(case: Case) -> SomeTask:
    if not isinstance(case, Case):
        raise CaseError(f"A case is needed, not a {type(case).__name__}. Pass it through pricing.load first.")
    return replace(_rolled_task(case), remarks=(*case._warnings, *(each.text for each in case._unused)))


def _rolled_task(case: Case) -> SomeTask:
    claim, market = case.contract.resolve(case.market.spot), case.market
    task: SomeTask
    if not isinstance(market, ShortRate):
        assert not isinstance(claim, Note)
        task = Task.on(claim, Stock.of(market, claim.maturity), case.method)
    elif isinstance(claim, Note):
        task = NoteTask(claim, market, case.method)
    else:
        task = RateTask(claim, market, case.method)
    if not market.days_forward:
        return task
    calendar, years = market.dating, market.days_forward / 365
    if calendar:
        years = calendar.years(calendar.now + timedelta(market.days_forward))
    task = task.rolled(years)
    if years > claim.maturity + SAME_TIME:
        note = "The date is rolled past maturity, so this is what is paid then."
        return task.owing(replace(task.claim, warnings=(*task.claim.warnings, note)))  # type: ignore[arg-type]
    return task


def plan(task: SomeTask) -> Plan:
    """Decide at once whether the task can be run, raising the reason if not."""
    if settled(task):
        return lambda _: Run(Result(price=task.today()(0.0), error=0.0, algorithm="formula"))
    if isinstance(task, Task):
        _check_range(task)
    return planner_for(task)(task)


def _check_range(task: Task) -> None:
    market, maturity = task.market, task.claim.maturity
    variance = market.volatility**2 * maturity
    if abs(market.carry) * maturity + variance + 10 * math.sqrt(variance) > WIDEST_LOG_RANGE:
        raise CaseError(
            f"A volatility of {market.volatility:.0%} over {maturity:g} years takes the spot beyond what "
            "double precision holds. Lower the volatility or the maturity."
        )


def solve(task: SomeTask, monitor: Monitor = SILENT) -> Run:
    started = clock()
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
    warnings = (*task.claim.warnings, *result.warnings, *task.remarks)
    result = replace(result, price=float(result.price), seconds=clock() - started, warnings=warnings)
    return replace(
        run,
        result=replace(
            result, figures=_figures(task, result.price) | ({"cash_received": task.received} if task.received else {})
        ),
    )


def settled(task: SomeTask) -> bool:
    """Whether the claim ends today, by maturity or by a knock-out."""
    if isinstance(task, NoteTask):
        return False
    claim, terms = task.claim, task.claim.terms
    if claim.maturity <= SAME_TIME:
        return True
    # One instant adds nothing to a clock.
    observed = claim.observations.today and not claim.duration
    return observed and rules.knocked_out(terms, rules.observe(terms, terms.start, task.market.spot, 1.0))


def _figures(task: SomeTask, price: float) -> dict[str, float]:
    if isinstance(task, NoteTask) and task.claim.redemption:
        redemption = task.claim.redemption * math.exp(task.market.log_discounts(task.claim.dates)[-1])
        return {"coupons": price - redemption, "redemption": redemption}
    if not isinstance(task, Task) or (bond := task.claim.bond) is None:
        return {}
    parity = task.claim.payoff.spot_weight * task.market.spot
    return {
        "parity": parity,
        "bond_floor": bond.straight_value(task.market.discounts),
        "conversion_premium": price / parity - 1,
        "accrued_interest": float(bond.accrued(np.zeros(1))[0]),
    }
