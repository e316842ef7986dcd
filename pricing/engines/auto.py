"""`auto`: the cheapest method that can bound its own error."""

import math
from dataclasses import replace

from pricing.engines import refinement
from pricing.engines.fast import on_a_lattice
from pricing.engines.fast.closed_forms import plans as closed_forms
from pricing.engines.fast.forward_path import NEGLIGIBLE_DEVIATION, ForwardPath
from pricing.engines.fast.mesh_grid import MeshGrid
from pricing.engines.fast.notes import model
from pricing.engines.fast.rate_grid import RateGrid
from pricing.engines.fast.reduction.one_variable import reduces
from pricing.engines.fast.reduction.scheme import Reduction
from pricing.engines.fast.tuned_grid import TunedGrid
from pricing.engines.papers.moritsch_pflug import polynomial
from pricing.engines.scripted import plans as scripted
from pricing.engines.task import NoteTask, Plan, RateTask, Run, ScriptTask, SomeTask, Task
from pricing.errors import fault
from pricing.monitor import Monitor


def plan(task: SomeTask) -> Plan:
    if task.method.steps and isinstance(task, ScriptTask):
        return scripted.plan(task, "adaptive_grid")
    if task.method.steps:
        return polynomial.plan_exact(task) if isinstance(task, NoteTask) else on_a_lattice.plan_best(task)
    chosen = _in_the_model(task)
    if task.method.lattice is None:
        return chosen

    def run(monitor: Monitor) -> Run:
        done = chosen(monitor)
        note = f"auto chose its own method. Give steps too, to price on the {task.method.lattice} lattice."
        return replace(done, result=replace(done.result, warnings=(*done.result.warnings, note)))

    return run


def _in_the_model(task: SomeTask) -> Plan:
    if isinstance(task, NoteTask):
        return model.plan(task)
    if isinstance(task, RateTask):
        return (
            refinement.plan(task, RateGrid(task)) if task.claim.early_exercise else closed_forms.plan_average_rate(task)
        )
    has_formula = closed_forms.closed_form(task.claim, task.market) and not _certain(task)
    return closed_forms.plan(task) if has_formula else refinement.plan(task, scheme_for(task))


def scheme_in_the_model(task: SomeTask) -> refinement.Scheme:
    """What is refined for a task that has no closed form."""
    if isinstance(task, NoteTask):
        return model.Quadrature(task)
    return RateGrid(task) if isinstance(task, RateTask) else scheme_for(task)


def plan_reduction(task: Task) -> Plan:
    scheme = scheme_for(task)
    if scheme.algorithm != "reduction":
        raise fault(
            "method.algorithm",
            f"{'With cash dividends the price' if task.market.dividends else 'Early exercise with a fixed strike'} "
            "depends on the spot and the path state separately. Use auto.",
        )
    return refinement.plan(task, scheme)


def scheme_for(task: Task) -> refinement.Scheme:
    if isinstance(task, ScriptTask):
        return scripted.ScriptGrid(task)
    if _certain(task):
        return ForwardPath(task)
    if reduces(task.claim, task.market):
        return Reduction(task)
    return TunedGrid(task) if task.market.constant else MeshGrid(task)


def _certain(task: Task) -> bool:
    return task.market.volatility * math.sqrt(task.claim.maturity) < NEGLIGIBLE_DEVIATION
