"""How each algorithm takes a claim that is written as formulas."""

from functools import partial

import numpy as np

from pricing.engines import full_tree
from pricing.engines.refinement import Level, Scheme
from pricing.engines.scripted.grid import ScriptSweep
from pricing.engines.task import Plan, Run, ScriptTask
from pricing.models.lattices.mesh import mesh_on
from pricing.models.lattices.stock import lattice_on
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints
from pricing.numerics.lattice import Lattice
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.structures.timetable import moments_of

DEFAULT_STEPS, FIRST_STEPS = 100, 24
# The states that a lattice of ordinary size keeps, and the most that `exact` will.
ORDINARY_SIZE, MOST_EXACT_STATES = 800, 2**17
BLOCK = 2**13


class ScriptGrid(Scheme):
    """Nothing is known of the formulas, so the error leans on more of the earlier levels than elsewhere."""

    algorithm = "adaptive_grid"
    lattice = "trinomial"
    safety_factors = (2.0, 0.6, 0.15)
    choices = ("counts", "slight", "anchor")

    def __init__(self, task: ScriptTask) -> None:
        self.claim, self.market = task.claim, task.market
        self.certain = self.market.variances(self.claim.dates)[-1] < 1e-16
        clock = self.claim.dates if self.certain else self.market.variances(self.claim.dates)
        longest = min(clock[-1] / FIRST_STEPS, np.inf if self.certain else 0.1)
        self.counts, self.slight = (
            np.maximum(pieces(clock, longest), 1 if self.claim.observations.continuous or clock.size > 200 else 2),
            np.diff(clock) < longest / 2**12,
        )
        # A state that starts near the spot is often compared with it, which is smoothest on a level.
        self.anchor = task.script.so_far if 0.2 < task.script.so_far / self.market.spot < 5 else self.market.spot
        if self.claim.observations.continuous:
            self.orders, self.safety_factors = (0.5, 1), (3.0, 1.5, 0.5)
        elif self.claim.exercise.continuous:
            self.orders = (1,)

    def error(self, estimates: list[float], quick: bool) -> float | None:
        return super().error(estimates, quick or not self.orders)

    def level(self, index: int) -> Level:
        sweep = self._sweep(index, interpolates=True)
        return Level(sweep.lattice.steps, sweep.work, sweep.memory, sweep.continuation, partial(self._sweep, index))

    def _sweep(self, index: int, *, interpolates: bool = False) -> ScriptSweep:
        times = subdivide(self.claim.dates, np.where(self.slight, 1, self.counts * 2**index))
        if self.certain:
            return ScriptSweep(self.claim, lattice_on("forward_path", self.market, times), 1)
        times = self.market.with_instants(times) if interpolates else times
        deviations, anchor = 4.8 + 0.1 * index, (self.anchor, 0.0)
        mesh = mesh_on(self.market, times, deviations=deviations, anchor=anchor, tuned=True, interpolates=interpolates)
        return ScriptSweep(self.claim, mesh, max(round(70 * 1.3**index), int(1.15 * mesh.widths.max())))


def adaptive_sweep(task: ScriptTask, lattice: Lattice, effort: float = 1.0) -> ScriptSweep:
    """A small tree has few paths, so its values are far from smooth; but it can afford many states."""
    return ScriptSweep(task.claim, lattice, round(effort * ORDINARY_SIZE * min(max(200 / lattice.steps, 1), 20)))


def plan(task: ScriptTask, algorithm: str) -> Plan:
    method = task.method
    lattice = task.lattice(
        12 if algorithm == "full_tree" else DEFAULT_STEPS, "trinomial" if algorithm == "adaptive_grid" else "crr"
    )
    if algorithm == "full_tree":
        full_tree.check_size(lattice, task.claim.dates.size - 1)
        return lambda monitor: Run(task.result_on(lattice, algorithm, _every_path(task, lattice, monitor)), lattice)
    if algorithm == "fsg":
        rho = method.rho * (np.sqrt(task.claim.maturity / lattice.steps) if method.rho_rule == "sqrt_dt" else 1)
        points = {"nearest": 1, "linear": 2, "quadratic": 3}[method.interpolation]
        sweep = ScriptSweep(task.claim, lattice, max(round(20 / rho), 4), points)
    elif algorithm == "exact":
        widths = lattice.layout(7.0).widths
        room = method.memory_gb * 1e9 / (170.0 * widths.max() + 2 * widths.sum())
        sweep = ScriptSweep(task.claim, lattice, int(min(max(room / 16, 1), MOST_EXACT_STATES)), points=0)
    else:
        sweep = adaptive_sweep(task, lattice)
    task.check_memory(sweep.memory, "method.steps", f"Lower steps from {lattice.steps:,}")
    return lambda monitor: Run(
        task.result_on(lattice, algorithm, sweep.price(monitor)), lattice, (lambda: sweep,) * (algorithm != "exact")
    )


def _every_path(task: ScriptTask, lattice: Lattice, monitor: Monitor) -> float:
    moments, layout, leaves = moments_of(task.claim, lattice.times), lattice.layout(1e6), 0
    branchings = [layout.branching(step) for step in range(lattice.steps)]

    def values(step: int, nodes: Ints, before: Floats, reached: Flags) -> Floats:
        nonlocal leaves
        if nodes.size > BLOCK:
            blocks = (slice(start, start + BLOCK) for start in range(0, nodes.size, BLOCK))
            return np.concatenate([values(step, nodes[block], before[block], reached[block]) for block in blocks])
        arrival, continuation = (
            task.script.checked(moments[step], layout.spots(step)[nodes], before, reached),
            np.zeros(nodes.size),
        )
        if step < lattice.steps:
            branching = branchings[step]
            children, chances, discounts = (
                branching.children[nodes],
                branching.probabilities[nodes],
                branching.discounts[nodes],
            )
            states = np.broadcast_to(arrival.state, nodes.shape).repeat(lattice.branches)
            going_on = (reached & (arrival.ends == 0))[:, None] & (chances > 0)
            continuation = discounts * (
                chances * values(step + 1, children.ravel(), states, going_on.ravel()).reshape(chances.shape)
            ).sum(axis=1)
        else:
            leaves += nodes.size
            monitor.progress(leaves / lattice.branches**lattice.steps)
        return np.broadcast_to(arrival.value(continuation, moments[step]), nodes.shape)

    return float(values(0, np.zeros(1, np.int64), np.array([task.script.so_far]), np.ones(1, bool))[0])
