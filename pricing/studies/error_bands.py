"""Monte Carlo estimates against the number of paths, for several samplers at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from pricing.case.method import ON_A_LATTICE
from pricing.engines.registry import routes
from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.engines.task import Run, Task
from pricing.errors import CaseError
from pricing.monitor import Monitor
from pricing.numerics.lattice import Lattice
from pricing.solving import solve
from pricing.studies import shown
from pricing.studies.choices import refusal
from pricing.studies.convergence import reference, slow

# Steps that each sampler takes in all, unless it is the one that gave the price.
MOST_POINTS = 6_000_000


@dataclass(frozen=True)
class Setting:
    """What is simulated, and the price that the samplers should close on."""

    lattice: Lattice | None
    target: float
    european_twin: bool
    notes: tuple[str, ...]
    target_name: str


class Band(NamedTuple):
    sampler: str
    estimate: Estimate


def variance_reduction(plain: Estimate, other: Estimate) -> float | None:
    """How many plain paths one of the other's is worth; None if it has no variance at all."""
    if other.standard_error <= 1e-12 * abs(other.mean):
        return None
    return plain.standard_error**2 * plain.paths / (other.standard_error**2 * other.paths)


def error_bands(task: Task, run: Run, monitor: Monitor) -> tuple[Setting, Iterator[Band]]:
    """A sampler that gave the price runs as it did then, and so ends on that price."""
    own, twin = task.method.algorithm, task.european()
    samplers: dict[str, Sampler] = {}
    notes = []

    def sized(name: str, steps: int) -> Any:
        return twin if name == own else twin.using(paths=max(min(task.method.paths, MOST_POINTS // steps), 400))

    makers = {name: route.sampler for name, route in routes(task).items() if route.sampler}
    on_lattices = {name: make for name, make in makers.items() if name in ON_A_LATTICE}
    if own not in on_lattices and (own in makers or run.result.standard_error is not None or not on_lattices):
        lattice, exact = None, None
        samplers = {
            name: make(sized(name, run.result.steps or 1)) for name, make in makers.items() if name not in on_lattices
        }
    else:
        lattice, exact = (_of_an_option if task.claim.drawn() is task.claim else _of_a_note)(task, run, monitor)
        for name, make in on_lattices.items():
            try:
                sampler = make(sized(name, lattice.steps), lattice)
                if sampler.cost > lattice.steps and name != own:
                    sampler = make(sized(name, sampler.cost), lattice)
                if sampler.memory <= task.method.memory_gb * 1e9 and (name == own or sampler.memory < 1e8):
                    samplers[name] = sampler
            except CaseError:
                notes.append("Shifts need identical steps.")

    def bands() -> Iterator[Band]:
        for estimates in zip_longest(*(each.estimates(monitor) for each in samplers.values())):
            yield from (Band(name, each) for name, each in zip(samplers, estimates, strict=True) if each)

    target, name = (reference(task, run, monitor).price, "Model") if exact is None else (exact, "Lattice")
    return Setting(lattice, target, task.claim.early_exercise, tuple(dict.fromkeys(notes)), name), bands()


def _of_an_option(task: Task, run: Run, monitor: Monitor) -> tuple[Lattice, float]:
    """The lattice to sample, and its price."""
    lattice, twin = run.lattice, task.european()
    sampled = run.result.standard_error is not None
    if lattice is None or not (sampled or shown.fits(shown.quick_sweep(twin, lattice))):
        # The exercise rule is replayed on the lattice that is drawn, so the samplers share it if they can.
        lattice = shown.choose(task, run).sweep.lattice
        lattice = lattice if lattice.even or not run.sweeps or not lattice.logarithmic else shown.illustration(task)
    sweep = shown.quick_sweep(twin, lattice)
    if not shown.fits(sweep):
        raise CaseError("The lattice is too large to price beside its samplers. Lower the steps to see them.")
    return lattice, sweep.price(monitor)


def _of_a_note(task: Task, run: Run, monitor: Monitor) -> tuple[Lattice, float | None]:
    """The lattice to sample, and its price if that is within reach."""
    if run.lattice and run.result.standard_error is None:
        return run.lattice, run.result.price
    exact = task.using(algorithm="exact")
    return exact.lattice(), None if refusal(exact) or slow(exact) else solve(exact, monitor).result.price
