"""Monte Carlo estimates against the number of paths, for several samplers at once."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from pricing.case.method import ON_A_LATTICE
from pricing.engines.induction.certain import Certain
from pricing.engines.induction.plans import scheme_for
from pricing.engines.registry import routes
from pricing.engines.simulation.policy import Bounds, follow_the_rule
from pricing.engines.simulation.programs import DEFAULT_STEPS, usual_steps
from pricing.engines.simulation.sampler import Estimate, Sampler, running_estimates
from pricing.engines.task import Run, Task
from pricing.errors import CaseError
from pricing.monitor import Monitor
from pricing.numerics.lattice import Lattice
from pricing.programs.events import is_idempotent
from pricing.programs.program import Program
from pricing.solving import settled, solve
from pricing.studies import shown
from pricing.studies.choices import refusal
from pricing.studies.convergence import reference, slow
from pricing.studies.trace import trace

# Steps that each sampler takes in all, on a lattice and in the model, unless it is the one that gave the price.
MOST_POINTS = {True: 6_000_000, False: 1_000_000}
# The steps in all of paths that follow a rule, their least number, and the most work that finding the rule may take.
MOST_RULED_POINTS, LEAST_RULED_PATHS, MOST_RULE_WORK = 150_000, 1024, 1e9
# The steps of each, by whether a state and an event are continuous.
RULE_STEPS = {(False, False): 96, (False, True): 300, (True, False): 48, (True, True): 96}
_ONE_BOUND = {"holder": "The rule gives a lower bound.", "issuer": "The rule gives an upper bound."}


@dataclass(frozen=True)
class Setting:
    """What is simulated, and the price that the samplers should close on."""

    lattice: Lattice | None
    target: float
    european_twin: bool
    notes: tuple[str, ...]
    target_name: str
    # The lattice's price with early exercise, if its rule is replayed.
    with_exercise: float | None = None


class Band(NamedTuple):
    sampler: str
    estimate: Estimate


def variance_reduction(plain: Estimate, other: Estimate) -> float | None:
    """How many plain paths one of the other's is worth; None if it has no variance at all."""
    if other.standard_error <= 1e-12 * abs(other.mean):
        return None
    return plain.standard_error**2 * plain.paths / (other.standard_error**2 * other.paths)


def in_the_model(run: Run) -> bool:
    """Whether the price is the model's own, so that the model is what a check must simulate."""
    return run.lattice is None


def error_bands(
    task: Task, run: Run, monitor: Monitor, *, on_a_lattice: bool = False
) -> tuple[Setting, Iterator[Band]]:
    """What is simulated, and the running estimates of each sampler.

    Paths are the model's if the price is, unless the papers' samplers `on_a_lattice` are asked for.

    A sampler that gave the price runs as it did then, and so ends on that price.
    """
    if settled(task):
        raise CaseError("The contract ends today, so there are no paths.")
    on_a_lattice = on_a_lattice and bool(task.market.lattices)
    if task.claim.early_exercise and not on_a_lattice and run.refinement and (own := run.refinement.scheme.bands()):
        note = "The two bands bracket the price." if len(own) > 1 else "They gave the price."
        bands = (Band(name, each) for name, estimates in own.items() for each in estimates)
        return Setting(None, run.result.price, False, (note,), "Price"), bands
    if in_the_model(run) and not on_a_lattice:
        # What has no program, or too many states for a rule, falls back on a lattice.
        with suppress(CaseError):
            if task.claim.early_exercise:
                return _by_the_rule(task, run, monitor)
            return _sampled(_with_paths(task), run, monitor, False)
    if task.claim.drawn_as:
        raise CaseError("The papers' samplers have no lattice for a rolling count.")
    return _sampled(task, run, monitor, True)


def _with_paths(task: Task) -> Task:
    """The task in a form that a sampler of the model takes."""
    sampled = any(route.sampler and name not in ON_A_LATTICE for name, route in routes(task).items())
    return task if sampled else task.as_program()


def _by_the_rule(task: Task, run: Run, monitor: Monitor) -> tuple[Setting, Iterator[Band]]:
    program = task.as_program()
    scheme = scheme_for(program)
    if isinstance(scheme, Certain) or scheme.dimensions > 1 or scheme.level(0).work > MOST_RULE_WORK:
        raise CaseError("No rule can be found quickly.")
    claim, target = program.claim, reference(task, run, monitor).price

    def followed(steps: int, seed: int) -> tuple[Bounds, int]:
        backward = scheme.for_paths(steps, monitor)
        steps = backward.timeline.times.size - 1
        paths = min(task.method.paths, max(MOST_RULED_POINTS // steps, LEAST_RULED_PATHS))
        return follow_the_rule(backward, paths, seed, monitor), steps

    found, steps = followed(RULE_STEPS[bool(scheme.dimensions), claim.continuous], task.method.seed)
    series, parties = {"replay": found.replayed}, " ".join(sorted({each.choice for each in claim.events} - {""}))
    if not all(is_idempotent(each) for each in claim.events if each.continuous):
        # A sum over the steps is biased either way, so no bound on them is one on the contract.
        fine, more = followed(2 * steps, task.method.seed + 1)
        series["replay"] = fine.replayed + (fine.replayed - found.replayed[: fine.replayed.size]) / (more / steps - 1)
        note = f"Extrapolated from {steps:,} and {more:,} steps."
    elif found.upper is None or found.lower is None:
        note = _ONE_BOUND.get(parties if claim.spreads.size == 1 else "", "It is a check, and no bound.")
    else:
        # Where one party alone chooses, the rule's own value is one of the two bounds.
        series |= {"upper": found.upper} if "holder" in parties else {}
        series |= {"lower": found.lower} if "issuer" in parties else {}
        note = f"The bands bracket the price, on {steps:,} steps."
    bands = [Band(name, each) for name, values in series.items() for each in running_estimates(values)]
    return Setting(None, target, False, (note,), "Price"), iter(bands)


def _sampled(task: Task, run: Run, monitor: Monitor, on_a_lattice: bool) -> tuple[Setting, Iterator[Band]]:
    own, twin = task.method.algorithm, task.european()
    samplers: dict[str, Sampler] = {}
    notes = []

    def sized(name: str, steps: int) -> Any:
        if name == own:
            return twin
        return twin.using(paths=max(min(task.method.paths, MOST_POINTS[on_a_lattice] // steps), 400))

    makers = {name: route.sampler for name, route in routes(task).items() if route.sampler}
    on_lattices = {name: make for name, make in makers.items() if name in ON_A_LATTICE}
    if not (on_a_lattice and on_lattices):
        lattice, exact = None, None
        steps = run.result.steps if own in makers and run.result.steps else max(task.claim.dates.size, 32)
        if isinstance(task.claim, Program) and task.claim.continuous:
            steps = max(steps, usual_steps(task.owing(task.claim)))
        # Where steps are not exact, a path takes many more of them, and is run again on half as many.
        steps = steps if task.market.exact_steps else 2 * max(steps, DEFAULT_STEPS)
        steps *= math.prod(task.market.drivers)
        twin = twin if own in makers else twin.using(steps=None)
        samplers = {name: make(sized(name, steps)) for name, make in makers.items() if name not in on_lattices}
    else:
        lattice, exact = (_of_a_note if task.claim.periodic else _of_an_option)(task, run, monitor)
        for name, make in on_lattices.items():
            try:
                sampler = make(sized(name, lattice.steps), lattice)
                if sampler.cost > lattice.steps and name != own:
                    sampler = make(sized(name, sampler.cost), lattice)
                if sampler.memory <= task.method.memory_gb * 1e9 and (name == own or sampler.memory < 1e8):
                    samplers[name] = sampler
            except CaseError:
                notes.append("Shifts need identical steps.")

    record = trace(task, run, monitor) if lattice and task.claim.early_exercise else None

    def bands() -> Iterator[Band]:
        yield from (Band("replay", each) for each in (record.replay if record else ()))
        for estimates in zip_longest(*(each.estimates(monitor) for each in samplers.values())):
            yield from (Band(name, each) for name, each in zip(samplers, estimates, strict=True) if each)

    target = reference(task, run, monitor).price if exact is None else exact
    name = "Lattice" if exact is not None else "Price" if run.result.error is not None else "Reference"
    exercised = record.price if record and record.replay else None
    return Setting(lattice, target, task.claim.early_exercise, tuple(dict.fromkeys(notes)), name, exercised), bands()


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
