"""Which algorithms and lattices can price a case, and why the others cannot."""

from pricing.algorithms import ALGORITHMS
from pricing.algorithms.task import Task
from pricing.engine import plan, solve
from pricing.errors import CaseError
from pricing.method import LATTICE_NAMES
from pricing.monitor import Monitor
from pricing.result import Result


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


def european_twin(task: Task, result: Result, monitor: Monitor) -> Result:
    """The price without early exercise; on the same lattice, if one was fixed."""
    twin = task.european()
    if result.error is None:
        twin = twin.using(lattice=result.lattice, steps=result.steps)
    return solve(twin, monitor).result
