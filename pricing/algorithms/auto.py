"""`auto`: the cheapest method that can bound its own error."""

import math
from dataclasses import replace

from pricing.algorithms import backward, formula
from pricing.algorithms.refined import ladder
from pricing.algorithms.refined.forward_path import NEGLIGIBLE_DEVIATION, ForwardPath
from pricing.algorithms.refined.one_variable import reduces
from pricing.algorithms.refined.reduction import Reduction
from pricing.algorithms.refined.tuned_grid import TunedGrid
from pricing.algorithms.task import Plan, Run, Task
from pricing.errors import fault
from pricing.monitor import Monitor


def plan(task: Task) -> Plan:
    if task.method.steps:
        return backward.plan_best(task)
    has_formula = formula.closed_form(task.claim) and not _certain(task)
    chosen = formula.plan(task) if has_formula else ladder.plan(task, scheme_for(task))
    if task.method.lattice is None:
        return chosen

    def run(monitor: Monitor) -> Run:
        done = chosen(monitor)
        note = f"auto chose its own method. Give steps too, to price on the {task.method.lattice} lattice."
        return replace(done, result=replace(done.result, warnings=(*done.result.warnings, note)))

    return run


def plan_reduction(task: Task) -> Plan:
    scheme = scheme_for(task)
    if scheme.algorithm != "reduction":
        raise fault(
            "method.algorithm",
            "Early exercise with a fixed strike depends on the spot and the path state separately. Use auto.",
        )
    return ladder.plan(task, scheme)


def scheme_for(task: Task) -> ladder.Scheme:
    if _certain(task):
        return ForwardPath(task)
    return Reduction(task) if reduces(task.claim) else TunedGrid(task)


def _certain(task: Task) -> bool:
    return task.market.volatility * math.sqrt(task.claim.maturity) < NEGLIGIBLE_DEVIATION
