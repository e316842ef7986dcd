"""Induction on a logarithmic grid of averages or extremes."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from pricing.engines.fast.sweeps.claim import ClaimSweep
from pricing.engines.fast.sweeps.induction import Policy, induct, layer_states
from pricing.engines.fast.sweeps.strides import NO_STRIDES, Strides
from pricing.engines.fast.sweeps.windows import Grid, Windows, plan_windows
from pricing.engines.sweep import Layer, Visitor
from pricing.monitor import SLICE_WORK, Monitor, backward_slices
from pricing.numerics.compiled import Floats
from pricing.programs.structures import rules


class GridSweep(ClaimSweep):
    """A sweep on a grid of states. Subclasses lay it out, and call `predict` with a bound on the states of a node."""

    # Exercise at the shot states rather than at the grid's levels, and mend the kinks that leaves.
    exercises_shots = False
    smooths = False
    root_level = 0
    _strides = NO_STRIDES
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
        if self.claim.exercise.continuous:
            self._strides = strides
        self.work *= 1 + (strides.steps if self.claim.exercise.continuous else self.lattice.branches) / 8

    def layer(self, step: int) -> Layer:
        rows, states = layer_states(self.terms, self.grid, self._windows, step)
        return Layer(rows.offsets, states)

    def prepare(self, monitor: Monitor) -> None:
        if hasattr(self, "_windows"):
            return
        starts, steps = np.append(0, np.cumsum(self.nodes.widths)), self.lattice.steps
        windows = Windows(starts, np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64))
        windows.lows[0] = windows.highs[0] = self.root_level
        root = self.grid.origins[0] + self.grid.spacings[0] * self.root_level
        mean = math.exp(root) if self.terms.kind == rules.MEAN else root
        known, busiest = np.array([[1.0], [root], [root], [mean], [0.0]]), 0
        span = max(SLICE_WORK // ((50 + 4 * self.lattice.branches) * int(self.nodes.widths.max())), 1)
        for start in range(1, steps + 1, span):
            monitor.progress(0)
            stop = min(start + span, steps + 1)
            known, arriving = plan_windows(
                self.terms, self.nodes, self.table.shares, self.grid, windows, known, start, stop
            )
            busiest = max(busiest, arriving)
        self._windows, self._capacity = windows, busiest

    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        self.prepare(monitor)
        steps, windows = self.lattice.steps, self._windows
        lows, highs = (np.add.reduceat(each, windows.starts[:-1]) for each in (windows.lows, windows.highs))
        sizes = highs - lows + self.nodes.widths
        continuation, arrived = np.zeros(sizes.max() + 4), np.empty(self._capacity)
        payoffs = np.empty((2 * self.exercises_shots, self._capacity))
        policy = self._policy()
        fixed = (self.terms, self.nodes, self.table, self.grid, windows, policy, self._strides)
        if policy.known_at > 0 and not visit:
            steps = policy.known_at
        for later, earlier in backward_slices(steps, math.inf if visit else 2 * self.work / steps, monitor):
            if visit:
                visit(later, continuation[: sizes[later]].copy())
            induct(*fixed, continuation, arrived, payoffs, later, earlier)
        if visit:
            visit(0, continuation[:1].copy())
        return float(continuation[0])

    def _policy(self) -> Policy:
        steps, observed = self.lattice.steps, np.nonzero(self.table.shares[1:])[0] + 1
        if not self.smooths or not observed.size or self.terms.spot_weight:
            return Policy(self.exercises_shots, steps + 1)
        last = int(observed[-1])
        waits = np.append(1, np.cumprod(self.nodes.discounts[last:]))
        # Exercise at the very next step would clip a mended kink, so an American claim smooths only its last.
        smooth_from = last if self.claim.exercise.continuous else 0
        return Policy(self.exercises_shots, smooth_from, last, float(waits[self.table.exercisable[last:]].max()))
