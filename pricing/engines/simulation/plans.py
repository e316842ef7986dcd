"""Monte Carlo: Ferrando and Bernal's three samplers on a stock lattice, those for rates, and two in continuous time."""

from collections.abc import Callable
from dataclasses import replace

from pricing.engines.papers.ferrando_bernal.trees import CyclicShiftSampler, LocalizedSampler, PlainSampler
from pricing.engines.papers.moritsch_pflug.sampling import NoteSampler, WindowSampler
from pricing.engines.simulation.gaussian import GaussianSampler, SobolSampler
from pricing.engines.simulation.rates import RateSampler
from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.engines.task import NoteTask, Plan, RateTask, Run, ScriptTask, SomeTask, Task
from pricing.monitor import Monitor
from pricing.numerics.lattice import Lattice
from pricing.result import Result

DEFAULT_STEPS = 100
NO_EXERCISE = "A simulated path cannot tell when to exercise."

# For each kind of task, the samplers that can walk its lattice.
TREE_SAMPLERS: dict[type, dict[str, Callable[..., Sampler]]] = {
    Task: {"mc": PlainSampler, "localized_mc": LocalizedSampler, "cyclic_shift": CyclicShiftSampler},
    ScriptTask: {"mc": PlainSampler, "localized_mc": LocalizedSampler, "cyclic_shift": CyclicShiftSampler},
    RateTask: {"mc": RateSampler},
    NoteTask: {"mc": NoteSampler, "limited_mc": WindowSampler},
}
GAUSSIAN_SAMPLERS: dict[str, Callable[[Task], GaussianSampler]] = {
    "continuous_mc": GaussianSampler,
    "quasi_mc": SobolSampler,
}


def plan_on_tree(task: SomeTask, algorithm: str) -> Plan:
    task.require_european(NO_EXERCISE)
    lattice = task.lattice(1 if isinstance(task, NoteTask) else DEFAULT_STEPS)
    sampler = TREE_SAMPLERS[type(task)][algorithm](task, lattice)

    def result(estimate: Estimate) -> Result:
        return replace(task.result_on(lattice, algorithm, estimate.mean), standard_error=estimate.standard_error)

    return _plan(task, sampler, result, lattice)


def plan_gaussian(task: Task, algorithm: str) -> Plan:
    task.require_european(NO_EXERCISE)
    sampler = GAUSSIAN_SAMPLERS[algorithm](task)

    def result(estimate: Estimate) -> Result:
        return Result(
            price=estimate.mean,
            error=None if sampler.counts_steps else estimate.half_width + sampler.bias,
            standard_error=estimate.standard_error,
            algorithm=algorithm,
            steps=sampler.steps,
        )

    return _plan(task, sampler, result, None)


def _plan(task: SomeTask, sampler: Sampler, result: Callable[[Estimate], Result], lattice: Lattice | None) -> Plan:
    task.check_memory(sampler.memory, "method.steps", f"Lower steps from {sampler.steps:,}")

    def run(monitor: Monitor) -> Run:
        for estimate in sampler.estimates(monitor):
            monitor.rough(found := result(estimate))
        found = replace(found, warnings=(*found.warnings, *sampler.warnings, *estimate.warnings))
        return Run(found, lattice, flows=sampler.by_date if isinstance(sampler, NoteSampler) else None)

    return run
