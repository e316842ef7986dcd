"""Monte Carlo: Ferrando and Bernal's three samplers on a lattice, and two in continuous time."""

from collections.abc import Callable
from dataclasses import replace

from pricing.algorithms.simulation.gaussian import GaussianSampler, SobolSampler
from pricing.algorithms.simulation.sampler import Estimate, Sampler
from pricing.algorithms.simulation.trees import CyclicShiftSampler, LocalizedSampler, PlainSampler, TreeSampler
from pricing.algorithms.task import Plan, Run, Task
from pricing.lattices.lattice import Lattice
from pricing.monitor import Monitor
from pricing.result import Result

DEFAULT_STEPS = 100
NO_EXERCISE = "A simulated path cannot tell when to exercise."

TREE_SAMPLERS: dict[str, type[TreeSampler]] = {
    "mc": PlainSampler,
    "localized_mc": LocalizedSampler,
    "cyclic_shift": CyclicShiftSampler,
}
GAUSSIAN_SAMPLERS: dict[str, Callable[[Task], GaussianSampler]] = {
    "continuous_mc": GaussianSampler,
    "quasi_mc": SobolSampler,
}


def _plan_on_tree(task: Task, algorithm: str) -> Plan:
    task.require_european(NO_EXERCISE)
    lattice = task.lattice(DEFAULT_STEPS)
    sampler = TREE_SAMPLERS[algorithm](task, lattice)

    def result(estimate: Estimate) -> Result:
        return replace(task.result_on(lattice, algorithm, estimate.mean), standard_error=estimate.standard_error)

    return _plan(task, sampler, result, lattice)


def _plan_gaussian(task: Task, algorithm: str) -> Plan:
    task.require_european(NO_EXERCISE)
    sampler = GAUSSIAN_SAMPLERS[algorithm](task)

    def result(estimate: Estimate) -> Result:
        return Result(
            price=estimate.mean,
            error=None if task.claim.duration else estimate.half_width + sampler.bias,
            standard_error=estimate.standard_error,
            algorithm=algorithm,
            steps=sampler.steps,
        )

    return _plan(task, sampler, result, None)


def _plan(task: Task, sampler: Sampler, result: Callable[[Estimate], Result], lattice: Lattice | None) -> Plan:
    task.check_memory(sampler.memory, "method.steps", f"Lower steps from {sampler.steps:,}")

    def run(monitor: Monitor) -> Run:
        for estimate in sampler.estimates(monitor):
            monitor.rough(found := result(estimate))
        return Run(replace(found, warnings=(*found.warnings, *sampler.warnings, *estimate.warnings)), lattice)

    return run


def plan_plain(task: Task) -> Plan:
    return _plan_on_tree(task, "mc")


def plan_localized(task: Task) -> Plan:
    return _plan_on_tree(task, "localized_mc")


def plan_cyclic_shift(task: Task) -> Plan:
    return _plan_on_tree(task, "cyclic_shift")


def plan_continuous(task: Task) -> Plan:
    return _plan_gaussian(task, "continuous_mc")


def plan_quasi(task: Task) -> Plan:
    return _plan_gaussian(task, "quasi_mc")
