"""Monte Carlo estimates against the number of paths, for several samplers at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from pricing.engines.simulation.plans import GAUSSIAN_SAMPLERS, TREE_SAMPLERS
from pricing.engines.simulation.sampler import Estimate, Sampler
from pricing.engines.task import NoteTask, OptionTask, Run, SomeTask, Task
from pricing.errors import CaseError
from pricing.models.lattices.rates import RateLattice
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


def error_bands(task: SomeTask, run: Run, monitor: Monitor) -> tuple[Setting, Iterator[Band]]:
    """A sampler that gave the price runs as it did then, and so ends on that price."""
    own, twin = task.method.algorithm, task.european()
    samplers: dict[str, Sampler] = {}
    notes = []

    def sized(name: str, steps: int) -> Any:
        return twin if name == own else twin.using(paths=max(min(task.method.paths, MOST_POINTS // steps), 400))

    if isinstance(task, Task) and own in GAUSSIAN_SAMPLERS:
        lattice, exact = None, None
        samplers = {name: make(sized(name, run.result.steps or 1)) for name, make in GAUSSIAN_SAMPLERS.items()}
    else:
        lattice, exact = (
            _of_a_note(task, run, monitor) if isinstance(task, NoteTask) else _of_an_option(task, run, monitor)
        )
        for name, make_on_tree in TREE_SAMPLERS[type(task)].items():
            # Each window is walked anew, so a long one costs as much as many paths.
            depth = task.claim.depth if isinstance(task, NoteTask) else 1
            try:
                sampler = make_on_tree(sized(name, lattice.steps * max(depth // 4, 1)), lattice)
                if sampler.warnings and name != own:
                    # Shifted the slow way, a path costs as much as one plain path for each step.
                    sampler = make_on_tree(sized(name, lattice.steps**2 // 8 + 1), lattice)
                if sampler.memory <= task.method.memory_gb * 1e9 and (name == own or sampler.memory < 1e8):
                    samplers[name] = sampler
            except CaseError:
                notes.append("Shifts need identical steps.")

    def bands() -> Iterator[Band]:
        for estimates in zip_longest(*(each.estimates(monitor) for each in samplers.values())):
            yield from (Band(name, each) for name, each in zip(samplers, estimates, strict=True) if each)

    target, name = (reference(task, run, monitor).price, "Model") if exact is None else (exact, "Lattice")
    return Setting(lattice, target, task.claim.early_exercise, tuple(dict.fromkeys(notes)), name), bands()


def _of_an_option(task: OptionTask, run: Run, monitor: Monitor) -> tuple[Lattice, float]:
    """The lattice to sample, and its price."""
    lattice, twin = run.lattice, task.european()
    sampled = task.method.algorithm in TREE_SAMPLERS[type(task)]
    if lattice is None or not (sampled or shown.fits(shown.quick_sweep(twin, lattice))):
        # The exercise rule is replayed on the lattice that is drawn, so the samplers share it if they can.
        lattice = shown.choose(task, run).sweep.lattice
        lattice = (
            lattice if lattice.even or not run.sweeps or isinstance(lattice, RateLattice) else shown.illustration(task)
        )
    sweep = shown.quick_sweep(twin, lattice)
    if not shown.fits(sweep):
        raise CaseError("The lattice is too large to price beside its samplers. Lower the steps to see them.")
    return lattice, sweep.price(monitor)


def _of_a_note(task: NoteTask, run: Run, monitor: Monitor) -> tuple[Lattice, float | None]:
    """The lattice to sample, and its price if that is within reach."""
    if run.lattice and run.result.standard_error is None:
        return run.lattice, run.result.price
    exact = task.using(algorithm="exact")
    return exact.lattice(), None if refusal(exact) or slow(exact) else solve(exact, monitor).result.price
