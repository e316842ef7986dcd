"""Which induction the lattice and exercise panels show, and how it relates to the price."""

from typing import NamedTuple

from pricing.engines.fast.on_a_lattice import A_MOMENT, adaptive_sweep, exact_sweep
from pricing.engines.fast.sweeps.rate_sums import RateSums
from pricing.engines.scripted import plans as scripted
from pricing.engines.sweep import Sweep
from pricing.engines.task import NoteTask, OptionTask, Run, ScriptTask, SomeTask
from pricing.errors import CaseError
from pricing.models.lattices.integer import IntegerLattice
from pricing.models.lattices.rates import RateLattice
from pricing.numerics.lattice import Lattice
from pricing.programs.structures.claim import Claim, Payoff
from pricing.solving import settled

ILLUSTRATION_STEPS = 120
# Showing an induction takes several times its own work, and keeps some of its layers.
MOST_WORK, MOST_MEMORY, MOST_STEPS = 1e9, 3e7, 20_000
QUICK_WORK = 1.5e7


class Shown(NamedTuple):
    sweep: Sweep
    relation: str


def quick_sweep(task: OptionTask, lattice: Lattice) -> Sweep:
    if isinstance(task, ScriptTask):
        return scripted.adaptive_sweep(task, lattice, effort=0.15)
    exact = exact_sweep(task, lattice)
    return (
        exact
        if exact.work <= A_MOMENT / 4 or isinstance(lattice, IntegerLattice)
        else adaptive_sweep(task, lattice, effort=0.5)
    )


def illustration(task: OptionTask, steps: int = ILLUSTRATION_STEPS) -> Lattice:
    """A lattice of moderate size, of the user's kind if that can be built."""
    if settled(task):
        raise CaseError("The contract ends today, so there is no lattice and there are no paths.")
    try:
        return task.using(steps=None).regular_lattice(steps, "trinomial")
    except CaseError:
        return task.using(steps=None, lattice=None).lattice(steps, "trinomial")


def fits(sweep: Sweep) -> bool:
    return sweep.work <= MOST_WORK and sweep.memory <= MOST_MEMORY and sweep.lattice.steps <= MOST_STEPS


def _for_a_note(task: NoteTask, run: Run) -> Shown:
    """A note has no value at a node apart from its path, so what is rolled back is a zero bond."""
    bond = Claim(task.claim.maturity, Payoff(0, 0, task.claim.notional))
    if isinstance(run.lattice, RateLattice) and fits(sweep := RateSums(bond, run.lattice)):
        return Shown(sweep, "as priced")
    reason = (
        "in place of one too large to draw" if run.lattice else "as an illustration, since the price used no lattice"
    )
    return Shown(RateSums(bond, task.using(steps=None).lattice()), reason)


def choose(task: SomeTask, run: Run) -> Shown:
    if isinstance(task, NoteTask):
        return _for_a_note(task, run)
    if run.lattice is not None:
        if run.sweeps and fits(sweep := run.sweeps[0]()):
            return Shown(sweep, "as priced")
        if fits(sweep := quick_sweep(task, run.lattice)):
            return Shown(sweep, "the lattice that was priced, valued by induction")
        reason = "in place of one too large to draw"
    elif run.sweeps:
        sweep, level = run.sweeps[0](), 1
        while level < len(run.sweeps) and (finer := run.sweeps[level]()).work <= QUICK_WORK:
            sweep, level = finer, level + 1
        if fits(sweep):
            return Shown(sweep, f"level {level} of the {len(run.sweeps)} that auto ran")
        reason = "in place of one too large to draw"
    else:
        reason = "as an illustration, since the price used no lattice"
    sweep = quick_sweep(task, illustration(task))
    if sweep.work <= QUICK_WORK / 10:
        sweep = quick_sweep(task, illustration(task, 3 * ILLUSTRATION_STEPS))
    if not fits(sweep):
        raise CaseError("This contract has too many dates for its lattice to be drawn.")
    return Shown(sweep, reason)
