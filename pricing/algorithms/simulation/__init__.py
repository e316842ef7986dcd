"""Monte Carlo: Ferrando and Bernal's three samplers on a lattice, and two in continuous time."""

from collections.abc import Callable
from dataclasses import replace

from pricing.algorithms.simulation.gaussian import GaussianSampler, SobolSampler
from pricing.algorithms.simulation.sampler import Sampler
from pricing.algorithms.simulation.trees import (
    CyclicShiftSampler,
    LocalizedSampler,
    PlainSampler,
    TreeSampler,
)
from pricing.algorithms.task import Plan, Run, Task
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
    _check_memory(task, sampler)

    def run(monitor: Monitor) -> Run:
        *_, last = sampler.estimates(monitor)
        result = task.result_on(lattice, algorithm, last.mean, *sampler.warnings, *last.warnings)
        return Run(replace(result, standard_error=last.standard_error), lattice)

    return run


def _plan_gaussian(task: Task, algorithm: str) -> Plan:
    task.require_european(NO_EXERCISE)
    sampler = GAUSSIAN_SAMPLERS[algorithm](task)
    _check_memory(task, sampler)

    def run(monitor: Monitor) -> Run:
        *_, last = sampler.estimates(monitor)
        return Run(
            Result(
                price=last.mean,
                error=last.half_width + sampler.bias(),
                standard_error=last.standard_error,
                algorithm=algorithm,
                steps=sampler.steps,
                warnings=(*sampler.warnings, *last.warnings),
            )
        )

    return run


def _check_memory(task: Task, sampler: Sampler) -> None:
    task.check_memory(sampler.memory, "method.steps", f"Lower steps from {sampler.steps:,}")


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
