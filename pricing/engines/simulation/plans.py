"""The samplers' routes: Ferrando and Bernal's three on a lattice, those for rates, and two in the model itself."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pricing.engines.papers.ferrando_bernal.payoffs import ProgramPayoffs
from pricing.engines.papers.ferrando_bernal.trees import CyclicShiftSampler, LocalizedSampler, PlainSampler
from pricing.engines.papers.moritsch_pflug.sampling import NoteSampler, WindowSampler
from pricing.engines.routes import (
    BASKET_PROGRAMS,
    FLAT_STOCK_OPTIONS,
    FLAT_STOCK_PROGRAMS,
    LOCAL_OPTIONS,
    LONG_WINDOWS,
    NOTES,
    PROGRAMS,
    PROGRAMS_ON_LATTICES,
    RATE_OPTIONS,
    STOCK_OPTIONS,
    STOCK_PROGRAMS,
    Route,
    Scope,
)
from pricing.engines.simulation.gaussian import GaussianSampler, SobolSampler
from pricing.engines.simulation.programs import LatticeSampler, ModelSampler, SobolModelSampler
from pricing.engines.simulation.rates import RateSampler
from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.engines.task import Plan, Run, Task
from pricing.monitor import Monitor
from pricing.numerics.lattice import Lattice
from pricing.result import Result

DEFAULT_STEPS = 100
NO_EXERCISE = "A simulated path cannot tell when to exercise."


def _plan_on_a_lattice(make: Callable[..., Sampler], task: Task) -> Plan:
    task.require_european(NO_EXERCISE)
    lattice = task.lattice(DEFAULT_STEPS)

    def result(estimate: Estimate) -> Result:
        return replace(
            task.result_on(lattice, task.method.algorithm, estimate.mean), standard_error=estimate.standard_error
        )

    return _plan(task, make(task, lattice), result, lattice)


def _plan_in_the_model(make: Callable[..., Sampler], task: Task) -> Plan:
    task.require_european(NO_EXERCISE)
    sampler = make(task)
    if sampler.steps < (task.method.steps or 0):
        sampler.warnings.append("steps is unused, because paths step exactly from one date to the next.")

    def result(estimate: Estimate) -> Result:
        return Result(
            price=estimate.mean,
            error=None if sampler.bias is None else estimate.half_width + sampler.bias,
            standard_error=estimate.standard_error,
            algorithm=task.method.algorithm,
            steps=sampler.steps,
        )

    return _plan(task, sampler, result, None)


def _plan(task: Task, sampler: Sampler, result: Callable[[Estimate], Result], lattice: Lattice | None) -> Plan:
    task.check_memory(sampler.memory, "method.steps", f"Lower steps from {sampler.steps:,}")

    def run(monitor: Monitor) -> Run:
        for estimate in sampler.estimates(monitor):
            monitor.rough(found := result(estimate))
        return Run(found, lattice, flows=sampler.by_date).noting(*sampler.warnings, *estimate.warnings)

    return run


def _on_a_lattice(scope: Scope, make: Callable[..., Sampler]) -> Route:
    return Route(scope, partial(_plan_on_a_lattice, make), sampler=make)


def _in_the_model(scope: Scope, make: Callable[..., Sampler]) -> Route:
    return Route(scope, partial(_plan_in_the_model, make), sampler=make)


def _as_events(make: Callable[..., Sampler]) -> tuple[Route, ...]:
    programs = (_in_the_model(scope, make) for scope in (LONG_WINDOWS, PROGRAMS, BASKET_PROGRAMS))
    return _in_the_model(LOCAL_OPTIONS, lambda task: make(task.as_program())), *programs


def _reordering(make: Callable[..., Sampler]) -> tuple[Route, ...]:
    for_programs = partial(make, payoffs=ProgramPayoffs)
    return _on_a_lattice(FLAT_STOCK_OPTIONS, make), _on_a_lattice(FLAT_STOCK_PROGRAMS, for_programs)


PLAIN = (
    _on_a_lattice(STOCK_OPTIONS, PlainSampler),
    _on_a_lattice(LOCAL_OPTIONS, lambda task, lattice: LatticeSampler(task.as_program(lattice), lattice)),
    _on_a_lattice(RATE_OPTIONS, RateSampler),
    _on_a_lattice(NOTES, NoteSampler),
    _on_a_lattice(STOCK_PROGRAMS, partial(PlainSampler, payoffs=ProgramPayoffs)),
    _on_a_lattice(PROGRAMS_ON_LATTICES, LatticeSampler),
)
LOCALIZED, SHIFTED = _reordering(LocalizedSampler), _reordering(CyclicShiftSampler)
WINDOWS = (_on_a_lattice(NOTES, WindowSampler),)
GAUSSIAN = _in_the_model(STOCK_OPTIONS, GaussianSampler), *_as_events(ModelSampler)
SOBOL = _in_the_model(STOCK_OPTIONS, SobolSampler), *_as_events(SobolModelSampler)
