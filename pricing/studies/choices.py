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
    """The reason against each choice of `algorithm` and of `lattice` that would be refused."""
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


def price_twin(task: Task, result: Result, monitor: Monitor) -> Result:
    """The result of a task's simpler twin, on the same lattice as its own `result` if that was fixed."""
    twin = simpler_twin(task)
    assert twin
    if result.error is None:
        # Where steps are unequal, it takes the same dates and the same request to build the same lattice.
        twin = twin.owing(twin.claim.meeting(task.claim.dates[1:-1])) if task.method.steps else twin
        twin = twin.using(lattice=result.lattice, steps=task.method.steps or result.steps)
    return solve(twin, monitor).result
