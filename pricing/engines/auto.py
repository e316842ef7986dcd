"""`auto`: the cheapest method that can bound its own error.

Its routes are tried in order: a structure's fast paths first, and then the general engines.
"""

import math
from collections.abc import Callable
from typing import Any

from pricing.engines import refinement
from pricing.engines.fast import on_a_lattice
from pricing.engines.fast.american import scheme as american
from pricing.engines.fast.closed_forms import parisians
from pricing.engines.fast.closed_forms import plans as closed_forms
from pricing.engines.fast.dividend_average import DividendAverage
from pricing.engines.fast.forward_path import ForwardPath
from pricing.engines.fast.local_differences import LocalDifferences
from pricing.engines.fast.mesh_grid import LocalGrid
from pricing.engines.fast.notes import model
from pricing.engines.fast.rate_grid import RateGrid
from pricing.engines.fast.ratio_grid.scheme import RatioGrid, tuned_lattices
from pricing.engines.fast.reduction.one_variable import reduces
from pricing.engines.fast.reduction.scheme import Reduction
from pricing.engines.induction import plans as induction
from pricing.engines.induction.certain import Certain
from pricing.engines.papers.moritsch_pflug import polynomial
from pricing.engines.regression import scheme as regression
from pricing.engines.routes import (
    BASKET_PROGRAMS,
    LOCAL_OPTIONS,
    LONG_WINDOWS,
    NOTES,
    PROGRAMS,
    RATE_OPTIONS,
    STOCK_OPTIONS,
    Planner,
    Route,
)
from pricing.engines.simulation import rolling
from pricing.engines.simulation.programs import Simulation
from pricing.engines.task import Plan, ProgramTask, RateTask, Run, StockTask, Task
from pricing.errors import fault
from pricing.models.smile.local import LocalStock
from pricing.monitor import Monitor
from pricing.programs.structures.claim import Claim


def scheme_for(task: StockTask) -> refinement.Scheme:
    if refinement.is_certain(task):
        return ForwardPath(task)
    if reduces(task.claim, task.market):
        return Reduction(task)
    if DividendAverage.suits(task):
        return DividendAverage(task)
    return RatioGrid.suited_to(task) or tuned_lattices(task)


def plan_reduction(task: StockTask) -> Plan:
    scheme = scheme_for(task)
    if scheme.algorithm != "reduction":
        raise fault(
            "method.algorithm",
            f"{'With cash dividends the price' if task.market.dividends else 'Early exercise with a fixed strike'} "
            "depends on the spot and the path state separately. Use auto.",
        )
    return refinement.plan(task, scheme)


def _option_on_a_stock(task: StockTask) -> Plan:
    if not american.obstacle(task):
        return american.plan_unchecked(task)
    formula = closed_forms.closed_form(task.claim, task.market) or parisians.suits(task.claim, task.market)
    has_formula = formula and not refinement.is_certain(task)
    return closed_forms.plan(task) if has_formula else refinement.plan(task, scheme_for(task))


def _option_with_a_smile(task: Task[Claim, LocalStock]) -> Plan:
    if LocalDifferences.suits(task):
        return refinement.plan(task, LocalDifferences(task))
    if task.claim.state.averages and not Certain.suits(task):
        return refinement.plan(task, LocalGrid(task))
    return _program(task.as_program())


def _option_on_a_rate(task: RateTask) -> Plan:
    return refinement.plan(task, RateGrid(task)) if task.claim.early_exercise else closed_forms.plan_average_rate(task)


def _program(task: ProgramTask) -> Plan:
    """Price by induction, unless nobody has a choice and paths do better."""
    scheme = induction.scheme_for(task)
    if task.claim.early_exercise:
        cause = induction.beyond_a_grid(scheme)
        return regression.plan(task.using(seed=0), cause) if cause else induction.plan(task, scheme)
    if cause := scheme.burden():
        simulate = refinement.plan(task, Simulation(task))
        return lambda monitor: simulate(monitor).noting(reason=f"{cause}, so it was simulated.")
    induct = induction.plan(task, scheme)

    def run(monitor: Monitor) -> Run:
        done = induct(monitor)
        error = done.result.error or 0.0
        if not scheme.dimensions or error <= refinement.target(task, done.result.price) or monitor.most_work < math.inf:
            return done
        other = refinement.plan(task, Simulation(task))(monitor)
        better = (other.result.error or 0.0) < error
        return other.noting(reason="A grid missed the tolerance, so it was simulated.") if better else done

    return run


def _basket(task: ProgramTask) -> Plan:
    if task.method.steps or task.method.lattice:
        field = "steps" if task.method.steps else "lattice"
        raise fault(f"method.{field}", "A basket has no lattice. Remove this, or give steps to quasi_mc.")
    if task.claim.early_exercise:
        return regression.plan(task.using(seed=0), "No grid holds several stocks")
    return refinement.plan(task, Simulation(task))


def _choosing(in_the_model: Planner, with_steps: Planner) -> Callable[[Any], Plan]:
    def plan(task: Task) -> Plan:
        if task.method.steps:
            return with_steps(task)
        chosen = in_the_model(task)
        note = f"auto chose its own method. Give steps too, to price on the {task.method.lattice} lattice."
        return (lambda monitor: chosen(monitor).noting(note)) if task.method.lattice else chosen

    return plan


ROUTES = (
    Route(STOCK_OPTIONS, _choosing(_option_on_a_stock, on_a_lattice.plan_best)),
    Route(LOCAL_OPTIONS, _choosing(_option_with_a_smile, on_a_lattice.plan_best)),
    Route(RATE_OPTIONS, _choosing(_option_on_a_rate, on_a_lattice.plan_best)),
    Route(NOTES, _choosing(model.plan, polynomial.plan_exact)),
    Route(LONG_WINDOWS, rolling.plan),
    Route(PROGRAMS, _choosing(_program, induction.plan_adaptive)),
    Route(BASKET_PROGRAMS, _basket),
)
