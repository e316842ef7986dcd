"""`induction`, and `exact`, `fsg` and `adaptive_grid` for a program."""

import math
from copy import copy

from pricing.engines import refinement
from pricing.engines.induction.certain import Certain
from pricing.engines.induction.diffusion import DiffusionInduction
from pricing.engines.induction.limit import Induction
from pricing.engines.induction.tree import DEVIATIONS, ProgramSweep
from pricing.engines.task import Plan, ProgramTask, Run, Task
from pricing.errors import fault
from pricing.models.model import DIFFUSION
from pricing.numerics.lattice import Lattice

DEFAULT_STEPS, MOST_DIMENSIONS = 100, 2
# The states that a lattice of ordinary size keeps, the most that `exact` will, and those of `fsg` with rho = 1.
ORDINARY_SIZE, MOST_EXACT_STATES, SHOOTING_SIZE = 800, 2**17, 20


def scheme_for(task: ProgramTask) -> Induction | Certain:
    if Certain.suits(task):
        return Certain(task)
    return DiffusionInduction(task) if DIFFUSION in task.features else Induction(task)


def beyond_a_grid(scheme: Induction | Certain) -> str:
    """Why no grid can hold it, if none can."""
    if scheme.dimensions > MOST_DIMENSIONS:
        return f"It has {scheme.dimensions} continuous state variables, and a grid holds {MOST_DIMENSIONS}"
    return "It has too many states and dates for a grid" * bool(scheme.level(0).work > 20 * refinement.WORK_BUDGET)


def plan(task: Task, scheme: Induction | Certain | None = None) -> Plan:
    program = task.as_program()
    if cause := beyond_a_grid(scheme := scheme or scheme_for(program)):
        raise fault("method.algorithm", f"{cause}. Use auto.")
    return refinement.plan(program, scheme)


def adaptive_sweep(task: ProgramTask, lattice: Lattice, effort: float = 1.0) -> ProgramSweep:
    """A sweep with more states on a small tree, whose few paths leave its values far from smooth."""
    return ProgramSweep(task, lattice, round(effort * ORDINARY_SIZE * min(max(200 / lattice.steps, 1), 20)))


def quick_sweep(task: ProgramTask, lattice: Lattice, effort: float = 1.0) -> ProgramSweep:
    """A sweep that is quick enough for a picture."""
    return adaptive_sweep(task, lattice, 0.15 * effort)


def plan_adaptive(task: ProgramTask) -> Plan:
    return _plan(task, "adaptive_grid", adaptive_sweep(task, task.lattice(DEFAULT_STEPS, "trinomial")))


def plan_fsg(task: ProgramTask) -> Plan:
    method, lattice = task.method, task.lattice(DEFAULT_STEPS)
    rho = method.rho * (math.sqrt(task.claim.maturity / lattice.steps) if method.rho_rule == "sqrt_dt" else 1)
    points = {"nearest": 1, "linear": 2, "quadratic": 3}[method.interpolation]
    return _plan(task, "fsg", ProgramSweep(task, lattice, max(round(SHOOTING_SIZE / rho), 4), points))


def plan_exact(task: ProgramTask) -> Plan:
    lattice = task.lattice(DEFAULT_STEPS)
    room = task.method.memory_gb * 1e9 / (3000.0 * lattice.layout(DEVIATIONS).widths.max() + 400 * lattice.steps)
    return _plan(task, "exact", ProgramSweep(task, lattice, int(min(max(room, 1), MOST_EXACT_STATES)), points=0))


def _plan(task: ProgramTask, algorithm: str, sweep: ProgramSweep) -> Plan:
    lattice = sweep.lattice
    task.check_memory(sweep.memory, "method.steps", f"Lower steps from {lattice.steps:,}")
    # A sweep keeps notes while it is traced, and two panels may trace it at once.
    drawn = (lambda: copy(sweep),) * (algorithm != "exact")
    return lambda monitor: Run(task.result_on(lattice, algorithm, sweep.price(monitor)), lattice, drawn)
