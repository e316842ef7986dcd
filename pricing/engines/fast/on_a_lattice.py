"""`exact`, `fsg`, `hull_white` and `adaptive_grid`: backward induction on a lattice that the user chooses."""

import math
from collections.abc import Callable
from typing import Any

from pricing.engines.fast.sweeps.averages import AdaptiveGrid, ExactGeometric, ShootingGrid
from pricing.engines.fast.sweeps.claim import ClaimSweep
from pricing.engines.fast.sweeps.counters import CounterSweep
from pricing.engines.fast.sweeps.enumerated import EnumeratedSweep
from pricing.engines.fast.sweeps.extremes import ExactExtreme, InterpolatedExtreme
from pricing.engines.fast.sweeps.rate_sums import RateSums, whole_sums
from pricing.engines.fast.sweeps.table import AnyMesh, MeshSweep
from pricing.engines.fast.sweeps.windows import LINEAR, NEAREST, QUADRATIC
from pricing.engines.papers.dai.integer_sums import IntegerSums
from pricing.engines.task import OptionTask, Plan, Run, StockTask
from pricing.errors import fault
from pricing.models.lattices.integer import IntegerLattice
from pricing.models.lattices.rates import RateLattice
from pricing.monitor import Monitor
from pricing.numerics.lattice import Lattice
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import equal_weights, timetable

# When no step count is given, the first of these that takes no more than a moment.
DEFAULT_STEPS = (200, 100, 50, 24, 16, 12)
A_MOMENT = 6e7


def _on_the_lattice(task: OptionTask, lattice: Lattice) -> ClaimSweep | None:
    """The exact sweep of a regular lattice, where the state takes no values between the lattice's own."""
    state = task.claim.state
    if isinstance(lattice, AnyMesh):
        return None if state.averages else MeshSweep(task.claim, lattice)
    if not state.continuous:
        return CounterSweep(task.claim, lattice)
    if lattice.branches == 1:
        return EnumeratedSweep(task.claim, lattice)
    return ExactExtreme(task.claim, lattice) if state.on_nodes and lattice.level else None


def exact_sweep(task: OptionTask, lattice: Lattice) -> ClaimSweep:
    claim, kind = task.claim, task.claim.terms.kind
    if isinstance(lattice, RateLattice) and not lattice.tuned and whole_sums(claim, lattice):
        return RateSums(claim, lattice)
    if (lattice.regular or isinstance(lattice, AnyMesh)) and (sweep := _on_the_lattice(task, lattice)):
        return sweep
    if claim.state.averages and equal_weights(timetable(claim, lattice.times).shares):
        if kind == rules.GEOMETRIC and lattice.regular:
            return ExactGeometric(claim, lattice)
        if kind == rules.MEAN and isinstance(lattice, IntegerLattice):
            return IntegerSums(claim, lattice)
    return EnumeratedSweep(claim, lattice)


def hull_white_sweep(task: StockTask, lattice: Lattice) -> ClaimSweep:
    return _on_the_lattice(task, lattice) or ShootingGrid(task.claim, lattice, task.method.h, LINEAR, in_state=True)


def shooting_sweep(task: StockTask, lattice: Lattice) -> ClaimSweep:
    if sweep := _on_the_lattice(task, lattice):
        return sweep
    method, root_dt = task.method, math.sqrt(task.claim.maturity / lattice.steps)
    rho = method.rho * (root_dt if method.rho_rule == "sqrt_dt" else 1)
    points = {"nearest": NEAREST, "linear": LINEAR, "quadratic": QUADRATIC}[method.interpolation]
    grid = InterpolatedExtreme if task.claim.state.on_nodes else ShootingGrid
    return grid(task.claim, lattice, rho * task.market.volatility * root_dt, points)


def adaptive_sweep(task: OptionTask, lattice: Lattice, effort: float = 1.0) -> ClaimSweep:
    if not isinstance(lattice, RateLattice) and (sweep := _on_the_lattice(task, lattice)):
        return sweep
    # A small tree has few paths, so its values are far from smooth; but it can afford many states.
    fineness = effort * min(200 / lattice.steps, 20)
    if isinstance(lattice, AnyMesh):
        return MeshSweep(task.claim, lattice, round(600 * max(fineness, effort)))
    if isinstance(lattice, RateLattice):
        return RateSums(task.claim, lattice, 50 * max(fineness, effort), 6.0)
    if not task.claim.state.on_nodes:
        return AdaptiveGrid(task.claim, lattice, 50 * max(fineness, effort), 6.0)
    listed = EnumeratedSweep(task.claim, lattice)
    if listed.work <= effort * A_MOMENT:
        return listed
    return InterpolatedExtreme(task.claim, lattice, lattice.move / math.ceil(max(90 * fineness, 8)))


def quick_sweep(task: OptionTask, lattice: Lattice, effort: float = 1.0) -> ClaimSweep:
    """A sweep that is quick enough for a picture."""
    exact = exact_sweep(task, lattice)
    quick = exact.work <= effort**2 * A_MOMENT / 4 or lattice.name == "integer" or not task.claim.state.continuous
    return exact if quick else adaptive_sweep(task, lattice, effort / 2)


def _plan(
    task: OptionTask, algorithm: str, make: Callable[[Any, Lattice], ClaimSweep], remedy: str, preferred: str = "crr"
) -> Plan:
    for steps in DEFAULT_STEPS:
        sweep = make(task, (task.lattice if make is exact_sweep else task.regular_lattice)(steps, preferred))
        if task.method.steps or sweep.work <= A_MOMENT:
            break
    task.check_memory(sweep.memory, "method.steps", f"Lower steps from {sweep.lattice.steps:,}{remedy}")

    def run(monitor: Monitor) -> Run:
        return Run(task.result_on(sweep.lattice, algorithm, sweep.price(monitor)), sweep.lattice, (lambda: sweep,))

    return run


def plan_exact(task: OptionTask) -> Plan:
    remedy = ", use adaptive_grid" if task.claim.state.continuous else ""
    return _plan(task, "exact", exact_sweep, remedy)


def plan_fsg(task: StockTask) -> Plan:
    return _plan(task, "fsg", shooting_sweep, f", raise rho from {task.method.rho:g}")


def plan_hull_white(task: StockTask) -> Plan:
    if not task.claim.state.averages:
        raise fault("method.algorithm", "Hull and White's grid is for averages. Use exact.")
    return _plan(task, "hull_white", hull_white_sweep, f", raise h from {task.method.h:g}")


def plan_adaptive(task: OptionTask) -> Plan:
    return _plan(task, "adaptive_grid", adaptive_sweep, "", "trinomial")


def plan_best(task: OptionTask) -> Plan:
    """The lattice's own price: exactly if that is quick, and otherwise by the adaptive grid."""
    lattice = task.lattice(DEFAULT_STEPS[0])
    gridless = lattice.name == "integer"
    exact = gridless or _on_the_lattice(task, lattice) or exact_sweep(task, lattice).work <= A_MOMENT
    fixed = task.using(lattice=lattice.name)
    return plan_exact(fixed) if exact else plan_adaptive(fixed)
