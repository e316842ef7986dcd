"""Solving: from a case to its task, the task's plan, and its result."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from pricing.case.reading import Case
from pricing.case.values import read_choice
from pricing.engines.registry import in_its_best_form, route_for
from pricing.engines.routes import KNOWN
from pricing.engines.task import Plan, Run, Task
from pricing.errors import CaseError, fault
from pricing.monitor import SILENT, Monitor
from pricing.numerics.compiled import clock
from pricing.programs.schedule import SAME_TIME
from pricing.programs.structures.flows import FORMS, OwnFlows
from pricing.programs.structures.note import Note
from pricing.result import Result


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
    if not isinstance(task.claim, Note):
        raise fault("contract.type", "Cash flows take their dates from a note. Use rate_note.")
    if not callable(function):
        raise CaseError(f"The cash flows must be a function, not a {type(function).__name__}.")
    try:
        flows = OwnFlows(function, read_choice(form, FORMS))
    except ValueError as error:
        raise fault("form", str(error)) from None
    return solve(task.owing(replace(task.claim, flows=flows))).result


def task_of(case: Case) -> Task:
    if not isinstance(case, Case):
        raise CaseError(f"A case is needed, not a {type(case).__name__}. Pass it through pricing.load first.")
    task = _rolled_task(case)
    remarks = (*task.market.remarks(task.claim), *case._warnings, *(each.text for each in case._unused))
    return replace(task, remarks=(*task.remarks, *remarks)) if remarks else task


def _rolled_task(case: Case) -> Task:
    market = case.contract.model_in(case.market)
    claim = case.contract.owed(market).meeting(market.stops)
    task = in_its_best_form(Task(claim, market, case.method))
    if not (days := case.market.days_forward):
        return task
    calendar = case.market.dating
    years = calendar.years(calendar.now + timedelta(days)) if calendar else days / 365
    past = ("The date is rolled past maturity, so this is what is paid then.",) * (years > claim.maturity + SAME_TIME)
    return replace(task.rolled(years), remarks=past)


def plan(task: Task) -> Plan:
    """Decide at once whether the task can be run, raising the reason if not."""
    if not KNOWN.unknown(task.features) and settled(task):
        # A model that takes a late payment into its rate has no time left to do so.
        late = task.market.late
        wait = task.market.replaced(late=0.0).observe("bond", (late,), 0.0, np.zeros(1))[0] if late else 1.0
        return lambda _: Run(Result(price=wait * task.today()(0.0), error=0.0, algorithm="formula"))
    task.market.check_range(task.claim.maturity)
    return route_for(task).plan(task)


def solve(task: Task, monitor: Monitor = SILENT) -> Run:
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
    received = {"cash_received": task.received} if task.received else {}
    figures = task.claim.figures(task.market, result.price) | received
    price, error, seconds = float(result.price), result.error and float(result.error), clock() - started
    result = replace(result, price=price, error=error, seconds=seconds, warnings=warnings, figures=figures)
    return run._replace(result=result)


def settled(task: Task) -> bool:
    """Whether the contract ends today, by maturity or by an event."""
    return task.claim.ends_today(task.market)
