"""Which algorithms and lattices can price a case, and why the others cannot."""

from pricing.case.method import LATTICE_NAMES
from pricing.engines.registry import ALGORITHMS
from pricing.engines.task import Task
from pricing.errors import CaseError
from pricing.monitor import Monitor
from pricing.result import Result
from pricing.solving import plan, solve


def refusal(task: Task) -> str | None:
    try:
        plan(task)
    except CaseError as error:
        return " ".join(problem.text for problem in error.problems)
    return None


def refusals(task: Task, monitor: Monitor) -> dict[str, dict[str, str]]:
    """For the fields `algorithm` and `lattice`, the reason against each choice that would be refused."""
    found: dict[str, dict[str, str]] = {"algorithm": {}, "lattice": {}}
    for field, names in (("algorithm", tuple(ALGORITHMS)), ("lattice", LATTICE_NAMES)):
        for name in names:
            monitor.progress(0)
            if reason := refusal(task.using(**{field: name})):
                found[field][name] = reason
    return found


def simpler_twin(task: Task) -> Task | None:
    """What the price is quoted against: an option without early exercise, or a soft call without its counter."""
    return task.owing(twin) if (twin := task.claim.simpler()) else None


def price_twin(twin: Task, result: Result, monitor: Monitor) -> Result:
    """On the same lattice as `result`, if that was fixed."""
    if result.error is None:
        twin = twin.using(lattice=result.lattice, steps=result.steps)
    return solve(twin, monitor).result
