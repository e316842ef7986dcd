"""Induction on a table: all nodes of a step keep the same states. That works on any lattice, however it branches."""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.sweeps.claim import ClaimSweep
from pricing.engines.fast.sweeps.exercise import exercise_shots, smooth_kinks
from pricing.engines.fast.sweeps.reading import bracket, cubic
from pricing.engines.fast.sweeps.windows import rows_of
from pricing.engines.sweep import Layer, Visitor
from pricing.models.lattices.local import LocalLattice
from pricing.models.lattices.mesh import Mesh
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Matrix, inner, kernel
from pricing.numerics.lattice import Branching
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import day_of

AnyMesh = Mesh | LocalLattice


class Rules(NamedTuple):
    """What happens on arriving at one step. `smooths` its kinks, and along the states too if paths `spread` there."""

    day: rules.Day
    share: float
    exercisable_before: bool
    smooths: bool
    spread: bool


class MeshSweep(ClaimSweep):
    """A sweep that keeps counts and extremes exactly, and an average at `points` levels, even in its logarithm."""

    lattice: AnyMesh
    # The states after each step's observation.
    axes: list[Floats]

    def __init__(self, claim: Claim, lattice: AnyMesh, points: int = 0) -> None:
        super().__init__(claim, lattice, limit=lattice.tuned)
        state, self._points = self.claim.state, points
        if lattice.tuned and state.on_nodes and claim.observations.continuous:
            # A continuous path strays half a spacing past the nodes that it visits.
            self.terms = self.terms._replace(overshoot=self.terms.sign * lattice.spacing / 2)
        sizes = np.full(lattice.steps + 1, max(points, 1) if state.continuous or not state else self.terms.window + 1)
        if state.on_nodes:
            reach = np.maximum.accumulate(lattice.highs if self.terms.sign > 0 else -lattice.lows)
            start = self.terms.sign * (math.log(self.terms.start) - lattice.anchor) / lattice.spacing
            sizes = np.maximum(reach - start, 0) + 2
        states = lattice.widths * sizes * (1 + self.terms.risky)
        self.work = float((states * (1.5 + 4 * (self.table.shares > 0))).sum() + 40_000 * states.size)
        self.memory = float(48 * states.max() + 8 * sizes[self.table.shares > 0].sum())

    def prepare(self, monitor: Monitor) -> None:
        if hasattr(self, "axes"):
            return
        terms, state, axes = self.terms, self.claim.state, [np.array([self.first_state])]
        for step, share in enumerate(self.table.shares[1:].tolist(), 1):
            monitor.progress(0)
            axis, spots = axes[-1], self.lattice.spots(step)
            if share and state.on_nodes:
                seen = spots * math.exp(terms.overshoot)
                axis = np.union1d(axis, seen[terms.sign * (seen - self.first_state) > 0])
            elif share and state.averages:
                ends = np.log([rules.observe(terms, axis[end], spots[end], share) for end in (0, -1)])
                axis = np.exp(np.linspace(ends[0], ends[1] + 1e-9, self._points))
            elif share and state:
                axis = np.arange(terms.window + 1.0)
            axes.append(axis)
        self.axes = axes

    def layer(self, step: int) -> Layer:
        width, axis = int(self.layout.widths[step]), self.axes[step]
        return Layer(axis.size * np.arange(width + 1), np.tile(axis, width))

    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        self.prepare(monitor)
        continuation, steps, widths = self._last_values(), self.lattice.steps, self.layout.widths
        for step in range(steps, -1, -1):
            monitor.progress(1 - step / steps)
            if visit:
                visit(step, continuation[: widths[step]].ravel())
            if step:
                continuation = _mix(self.layout.branching(step - 1), self._on_arrival(step, continuation))
        return float(continuation[0, 0])

    def _last_values(self) -> Floats:
        """The continuation values at maturity. Further rows, such as the part owed in cash, follow the nodes'."""
        rows = self.lattice.widths[-1] * (1 + self.terms.risky)
        return np.tile(rules.lapse_values(self.terms, self.axes[-1]), (rows, 1))

    def _on_arrival(self, step: int, continuation: Floats) -> Floats:
        """The values on reaching each node of a step, in each state of the step before."""
        claim, share = self.claim, self.table.shares[step]
        # Continuous exercise meets the continuation value smoothly, and so leaves kinks only on dates.
        dated = step == self.lattice.steps or (share > 0 and not claim.observations.continuous)
        smooths = self.lattice.tuned and (dated or not claim.exercise.continuous)
        spread = claim.state.averages and self.axes[step - 1].size > 1
        now = Rules(day_of(self.table, step), share, bool(self.table.exercisable_before[step]), bool(smooths), spread)
        return _arrive(self.terms, now, self.lattice.spots(step), self.axes[step - 1], self.axes[step], continuation)


@kernel
def _mix(branching: Branching, arrived: Matrix) -> Floats:
    (count, branches), children = branching.children.shape, branching.child_spots.size
    continuation = np.zeros((count * (arrived.shape[0] // children), arrived.shape[1]))
    for row in range(continuation.shape[0]):
        node, into = row % count, continuation[row]
        for branch in range(branches):
            source = arrived[row // count * children + branching.children[node, branch]]
            weight = branching.discounts[node] * branching.probabilities[node, branch]
            for index in range(into.size):
                into[index] += weight * source[index]
    return continuation


@kernel
def _arrive(
    terms: rules.Terms, now: Rules, spots: Floats, before: Floats, axis: Floats, continuation: Matrix
) -> Floats:
    count, size, day = spots.size, before.size, now.day
    values, states = np.empty((continuation.shape[0], size)), np.empty((count, size))
    for row in range(continuation.shape[0]):
        _shoot(terms, now.share, spots[row % count], before, axis, continuation[row], states[row % count], values[row])
    if terms.kind == rules.COUNTER or terms.redemption > 0:
        for node in range(count):
            for index in range(size):
                owed = values[count + node, index] if terms.risky else 0.0
                value, owed, _ = rules.decide(terms, day, spots[node], states[node, index], values[node, index], owed)
                values[node, index], owed = rules.after_credit(day, value, owed)
                if terms.risky:
                    values[count + node, index] = owed
        return values
    lows, highs = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for node in range(count):
        highs[node] = size - 1
    rows, gains, flat = rows_of(lows, highs), np.empty(count * size), values.reshape(count * size)
    for moment in range(2):
        if now.exercisable_before if moment else day.exercisable:
            for node in range(count):
                level, paid_on = terms.spot_weight * spots[node] + terms.cash, before if moment else states[node]
                into = gains[node * size : (node + 1) * size]
                for index in range(size):
                    into[index] = level + terms.state_weight * paid_on[index]
            exercise_shots(rows, gains, flat, 1e-11 * spots[count // 2])
            if now.smooths:
                smooth_kinks(rows, gains, flat, now.spread)
    return values


@inner
def _shoot(
    terms: rules.Terms,
    share: float,
    spot: float,
    before: Floats,
    axis: Floats,
    continuation: Floats,
    states: Floats,
    into: Floats,
) -> None:
    """Observe one node in each state, and read the continuation value there."""
    last, below = axis.size - 1, 0
    if share == 0:
        for index in range(before.size):
            states[index], into[index] = before[index], continuation[index]
        return
    averaged = terms.kind in (rules.MEAN, rules.GEOMETRIC)
    origin, per_log = (math.log(axis[0]), last / math.log(axis[last] / axis[0])) if averaged else (0.0, 0.0)
    for index in range(before.size):
        state = states[index] = rules.observe(terms, before[index], spot, share)
        if averaged:
            into[index] = cubic(continuation, (math.log(state) - origin) * per_log)
        else:
            below, above, part = bracket(axis, 0, axis.size, below, state)
            into[index] = continuation[above if part > 0.5 else below]
