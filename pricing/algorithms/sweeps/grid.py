"""Induction on a logarithmic grid of averages or extremes."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from pricing.algorithms.sweeps import shooting
from pricing.algorithms.sweeps.exercise import exercise_levels, exercise_shots, smooth_kinks
from pricing.algorithms.sweeps.shooting import Rows
from pricing.algorithms.sweeps.strides import Strides, diffuse
from pricing.algorithms.sweeps.sweep import Layer, Sweep, Visitor
from pricing.algorithms.sweeps.windows import Grid, Windows, plan_windows
from pricing.claims import rules
from pricing.compiled import Floats, kernel
from pricing.monitor import Monitor


class GridSweep(Sweep):
    """Subclasses lay out the grid, and call `predict` with a bound on the states of a node."""

    # Exercise at the shot states rather than at the grid's levels, and mend the kinks that leaves.
    exercises_shots = False
    smooths = False
    root_level = 0
    _strides: Strides | None = None
    _windows: Windows

    @cached_property
    @abstractmethod
    def grid(self) -> Grid: ...

    def predict(self, states_per_node: Floats) -> None:
        states = self.nodes.widths * states_per_node
        self.work = float(states.sum() + 50 * self.nodes.widths.sum() + 5000 * states.size)
        self.memory = float(40 * states.max() + 56 * states_per_node.max() + 16 * self.nodes.widths.sum())

    def take_strides(self, strides: Strides) -> None:
        """Treat each step of the lattice as a stride. The payoff must not depend on the spot."""
        self._strides = strides
        self.work *= 2 + strides.steps / 5

    def span_so_far(self) -> Floats:
        """At each step, the range of the log spots kept up to then."""
        lowest = self.nodes.origins + self.nodes.first * self.nodes.spacing
        highest = self.nodes.origins + self.nodes.last * self.nodes.spacing
        return np.maximum.accumulate(highest) - np.minimum.accumulate(lowest)

    def level_states(self, step: int, low: int, high: int) -> Floats:
        return np.exp(self.grid.origins[step] + self.grid.spacings[step] * np.arange(low, high + 1))

    def layer(self, step: int) -> Layer:
        rows = self._rows(step)
        low = rows.lows.min()
        return Layer(rows.offsets, _spread(rows, self.level_states(step, low, rows.highs.max()), low))

    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        self.prepare(monitor)
        steps, windows, table = self.lattice.steps, self._windows, self.table
        capacity = int(np.add.reduceat(windows.highs - windows.lows + 1, windows.starts[:-1]).max())
        held, arrived, payoffs = np.zeros(capacity + 4), np.empty(0), np.empty((2, 0))
        later = self._rows(steps)
        for step in range(steps, 0, -1):
            monitor.progress(1 - (step / steps) ** 2)
            if visit:
                visit(step, held[: later.offsets[-1]].copy())
            if table.exercisable[step] and not self.exercises_shots:
                low = later.lows.min()
                states = self.level_states(step, low, later.highs.max())
                exercise_levels(self.terms, self.nodes.spots(step), later, states, low, held)
            parents = self._rows(step - 1)
            arrivals = shooting.arrival_rows(parents, self.lattice.branches)
            if arrivals.offsets[-1] > arrived.size:
                arrived = np.empty(int(1.1 * arrivals.offsets[-1]))
                payoffs = np.empty((2 * self.exercises_shots, arrived.size))
            moments = payoffs[: int(table.exercisable[step]) + int(table.exercisable_before[step])]
            share = table.shares[step]
            shooting.shoot(
                self.terms, self.nodes, self.grid, step, share, later, held, arrivals, arrived, moments
            )
            for gains in moments:
                exercise_shots(arrivals, gains, arrived, 1e-9 * (self.claim.strike or 0))
                if self.smooths and (step == steps or not self.claim.exercise.continuous):
                    smooth_kinks(arrivals, gains, arrived, self.terms.kind != rules.EXTREME)
            self._expect(step - 1, arrivals, arrived, parents, held)
            later = parents
        if visit:
            visit(0, held[:1].copy())
        return float(held[0])

    def _expect(self, step: int, arrivals: Rows, arrived: Floats, parents: Rows, held: Floats) -> None:
        if self._strides is None:
            shooting.mix(self.nodes, step, arrivals, arrived, parents, held)
            return
        payoffs = self.claim.payoff(0.0, self.level_states(step, parents.lows.min(), parents.highs.max()))
        american = self.claim.exercise.continuous and self.table.exercisable[step]
        # A floor just above zero also keeps denormals away.
        floors = american * payoffs + 1e-290
        diffuse(self._strides.steps, self._strides.weights[step], floors, arrivals, arrived, parents, held)

    def _rows(self, step: int) -> Rows:
        starts, lows, highs = self._windows
        return shooting.rows_of(lows[starts[step] : starts[step + 1]], highs[starts[step] : starts[step + 1]])

    def prepare(self, monitor: Monitor) -> None:
        if not hasattr(self, "_windows"):
            starts = np.append(0, np.cumsum(self.nodes.widths))
            windows = Windows(starts, np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64))
            windows.lows[0] = windows.highs[0] = self.root_level
            root = self.grid.origins[0] + self.grid.spacings[0] * self.root_level
            mean = math.exp(root) if self.terms.kind == rules.MEAN else root
            known = np.array([[1.0], [root], [root], [mean], [0.0]])
            for step in range(1, self.lattice.steps + 1):
                monitor.progress(0)
                known = plan_windows(
                    self.terms, self.nodes, self.table.shares, self.grid, windows, known, step
                )
                # Kernels do not check their indices, so nothing but finite windows may reach them.
                if not np.isfinite(known).all():
                    raise OverflowError
            self._windows = windows


@kernel
def _spread(rows: Rows, states: Floats, lowest: int) -> Floats:
    flat = np.empty(rows.offsets[-1])
    for node in range(rows.lows.size):
        for index in range(rows.offsets[node + 1] - rows.offsets[node]):
            flat[rows.offsets[node] + index] = states[rows.lows[node] - lowest + index]
    return flat
