"""Which algorithms and lattices can price a case, and why the others cannot."""

from dataclasses import replace

from pricing.case.method import LATTICE_NAMES
from pricing.engines.registry import ALGORITHMS
from pricing.engines.task import NoteTask, SomeTask
from pricing.errors import CaseError
from pricing.monitor import Monitor
from pricing.programs.structures.states import Counter
from pricing.result import Result
from pricing.solving import plan, solve


def refusal(task: SomeTask) -> str | None:
    try:
        plan(task)
    except CaseError as error:
        return " ".join(problem.text for problem in error.problems)
    return None


def refusals(task: SomeTask, monitor: Monitor) -> dict[str, dict[str, str]]:
    """For the fields `algorithm` and `lattice`, the reason against each choice that would be refused."""
    found: dict[str, dict[str, str]] = {"algorithm": {}, "lattice": {}}
    for field, names in (("algorithm", tuple(ALGORITHMS)), ("lattice", LATTICE_NAMES)):
        for name in names:
            monitor.progress(0)
            if reason := refusal(task.using(**{field: name})):
                found[field][name] = reason
    return found


def simpler_twin(task: SomeTask) -> SomeTask | None:
    """What the price is quoted against: an option without early exercise, or a soft call without its counter."""
    if isinstance(task, NoteTask):
        return None
    claim, state = task.claim, task.claim.state
    if claim.bond is None:
        return task.european() if claim.early_exercise else None
    if not isinstance(state, Counter) or state.window == 1:
        return None
    return task.owing(replace(claim, state=replace(state, window=1, so_far=min(state.so_far, 1))))


def price_twin(twin: SomeTask, result: Result, monitor: Monitor) -> Result:
    """On the same lattice as `result`, if that was fixed."""
    if result.error is None:
        twin = twin.using(lattice=result.lattice, steps=result.steps)
    return solve(twin, monitor).result
