"""Which induction the lattice and exercise panels show, and how it relates to the price."""

from typing import NamedTuple

from pricing.engines.registry import route_for
from pricing.engines.sweep import Sweep
from pricing.engines.task import Run, Task
from pricing.errors import CaseError
from pricing.numerics.lattice import Lattice
from pricing.solving import settled

ILLUSTRATION_STEPS, ROUGH_STEPS = 120, 36
# Showing an induction takes several times its own work, and keeps some of its layers.
MOST_WORK, MOST_MEMORY, MOST_STEPS = 1e9, 3e7, 20_000
QUICK_WORK, ROUGH_EFFORT = 1.5e7, 0.07
_NO_LATTICE = "This model has no lattice to draw."
_TOO_MANY_DATES = "This contract has too many dates for its lattice to be drawn."


class Shown(NamedTuple):
    sweep: Sweep
    relation: str


def quick_sweep(task: Task, lattice: Lattice, effort: float = 1.0) -> Sweep:
    drawn = task.owing(task.claim.drawn()).using(algorithm="adaptive_grid", lattice=None)
    if not (make := route_for(drawn).sweep):
        raise CaseError(_NO_LATTICE)
    return make(drawn, lattice, effort)


def illustration(task: Task, steps: int = ILLUSTRATION_STEPS) -> Lattice:
    """A lattice of moderate size, of the user's kind if that can be built."""
    if settled(task):
        raise CaseError("The contract ends today, so there is no lattice and there are no paths.")
    if not task.market.lattices:
        raise CaseError(_NO_LATTICE)
    try:
        return task.using(steps=None).regular_lattice(steps, "trinomial")
    except CaseError:
        return task.using(steps=None, lattice=None).lattice(steps, "trinomial")


def fits(sweep: Sweep) -> bool:
    return sweep.work <= MOST_WORK and sweep.memory <= MOST_MEMORY and sweep.lattice.steps <= MOST_STEPS


def roughly(task: Task, run: Run) -> Shown:
    """The quickest induction that is worth drawing."""
    if run.lattice is not None and run.lattice.steps <= ROUGH_STEPS:
        sweep = run.sweeps[0]() if run.sweeps else quick_sweep(task, run.lattice)
        if sweep.work <= QUICK_WORK / 10:
            return Shown(sweep, "as priced")
    if not fits(sweep := quick_sweep(task, illustration(task, ROUGH_STEPS), ROUGH_EFFORT)):
        raise CaseError(_TOO_MANY_DATES)
    return Shown(sweep, "a rough picture")


def choose(task: Task, run: Run) -> Shown:
    if run.lattice is not None:
        if run.sweeps and fits(sweep := run.sweeps[0]()):
            return Shown(sweep, "as priced")
        if fits(sweep := quick_sweep(task, run.lattice)):
            return Shown(
                sweep, "as priced" if task.claim.periodic else "the lattice that was priced, valued by induction"
            )
        reason = "in place of one too large to draw"
    elif run.sweeps:
        sweep, level = run.sweeps[0](), 1
        while level < len(run.sweeps) and (finer := run.sweeps[level]()).work <= QUICK_WORK / 3:
            sweep, level = finer, level + 1
        if fits(sweep):
            ran = f"level {level} of the {len(run.sweeps)} that auto ran"
            return Shown(sweep, ran if run.result.lattice else "an illustration")
        reason = "in place of one too large to draw"
    else:
        reason = "an illustration"
    sweep = quick_sweep(task, illustration(task))
    if sweep.work <= QUICK_WORK / 10:
        sweep = quick_sweep(task, illustration(task, 3 * ILLUSTRATION_STEPS))
    if not fits(sweep):
        raise CaseError(_TOO_MANY_DATES)
    return Shown(sweep, reason)
