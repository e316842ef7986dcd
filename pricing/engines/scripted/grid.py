"""The general forward shooting grid. A forward pass finds the state's range, and a backward pass the price."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pricing.engines.fast.sweeps.table import TableSweep
from pricing.engines.scripted import axis as axes
from pricing.engines.scripted import breaks
from pricing.engines.scripted.hidden import hidden_states
from pricing.models.lattices.mesh import Mesh
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints, Matrix, kernel
from pricing.numerics.lattice import Branching, Lattice
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.script import Arrival, Moment, Script
from pricing.programs.structures.timetable import moments_of


class ScriptSweep(TableSweep):
    """A step keeps every state if there are at most `size`, and otherwise a grid of that size.

    On a tuned mesh, jumps and kinks that fall between two nodes or two states are mended.
    """

    def __init__(self, claim: Claim, lattice: Lattice, size: int, points: int = 4) -> None:
        self._tuned = isinstance(lattice, Mesh) and lattice.tuned
        super().__init__(claim, lattice, 7.0, limit=self._tuned)
        assert isinstance(claim.state, Script)
        self.script, self.moments = claim.state, moments_of(claim, lattice.times, limit=self._tuned)
        self._size, self._points, self._reached = size, points, dict[int, Any]()
        observed = np.array([each.observed for each in self.moments])
        kept = np.full(observed.size, size if "update" in self.script.formulas else 1)
        states = self.layout.widths * np.minimum(
            kept, 10.0 ** np.cumsum(observed * np.log10(self.layout.widths)).clip(0, 99)
        )
        busy = 2 + 4 * self.table.exercisable + 30 * observed
        self.work = float(states @ busy + 50_000 * states.size + 300_000 * observed.sum())
        self.memory = float(
            160 * states.max() + states @ (observed | self.table.exercisable) / 8 + 16 * size * observed.sum()
        )

    @property
    def first_state(self) -> float:
        return float(self.script.checked(self.moments[0], self.spot, self.script.so_far).state)

    def price(self, monitor: Monitor, visit: Any = None) -> float:
        arrival = self.script.checked(self.moments[0], self.spot, self.script.so_far)
        return float(arrival.value(self.continuation(monitor, visit), self.moments[0]))

    def prepare(self, monitor: Monitor) -> None:
        if not hasattr(self, "axes"):
            for _ in self.masses(monitor):
                pass

    def masses(self, monitor: Monitor) -> Iterator[Floats]:
        """The probability of each living node and state, if nobody exercises. It lays out the axes as it goes."""
        chosen, mass = [axes.exact_axis(np.array([self.first_state]))], np.ones((1, 1))
        yield mass.ravel()
        for step, moment in enumerate(self.moments[1:], 1):
            monitor.progress(step / self.lattice.steps / 2)
            axis, mass = chosen[-1], _spread(self.layout.branching(step - 1), mass)
            if moment.observed or moment.exercisable:
                self._reached[step] = np.packbits(mass > 0)
            if moment.observed:
                axis, mass = self._observe(step, axis, mass)
            chosen.append(axis)
            yield mass.ravel()
        self._axes, self.axes = chosen, [each.states for each in chosen]

    def _observe(self, step: int, before: axes.Axis, mass: Floats) -> tuple[axes.Axis, Floats]:
        moment, spots = self.moments[step], self.layout.spots(step)
        arrival = self.script.checked(moment, spots[:, None], before.states, mass > 0)
        shots, going_on = np.array(np.broadcast_to(arrival.state, mass.shape), order="C"), mass * (arrival.ends == 0)
        axis = axes.choose_axis(before, shots, going_on, self._size, self._points, continuum=self._tuned)
        # A grid reads between its states, but a list must hold every one that can be reached.
        listed = self._tuned and not before.grid.size and not axis.grid.size
        if not (hidden := listed and hidden_states(self.script, moment, spots, before.states, mass)):
            return axis, axes.scatter(axis, shots, going_on)
        axis = axes.exact_axis(axes.distinct(np.append(axis.states, hidden.states)))
        landed = axes.scatter(axis, shots, going_on)
        np.add.at(landed, hidden.nodes, axes.scatter(axis, hidden.states.reshape(-1, 1), hidden.mass.reshape(-1, 1)))
        return axis, landed * min(mass.sum() / landed.sum(), 1)

    def last_values(self) -> Floats:
        return np.zeros((self.layout.widths[-1], self.axes[-1].size))

    def payoffs(self, step: int) -> Floats:
        """What exercise pays in each state of a step's layer."""
        moment = self.moments[step]._replace(observed=False, exercisable=True)
        payoff = self.script.checked(moment, self.layout.spots(step)[:, None], self.axes[step], False).payoff
        return np.broadcast_to(payoff, (self.layout.widths[step], self.axes[step].size)).ravel()

    def read(self, step: int, continuation: Floats, nodes: Any, states: Floats) -> Floats:
        """The continuation value at some nodes, each in its row of states."""
        return axes.read(self._axes[step], continuation, nodes, np.array(states, order="C"))

    def arrive(self, step: int, continuation: Floats) -> Floats:
        moment, before = self.moments[step], self.axes[step - 1]
        if step not in self._reached:
            return continuation
        spots, shape = self.layout.spots(step)[:, None], (len(continuation), before.size)
        reached = np.unpackbits(self._reached[step], count=shape[0] * shape[1]).reshape(shape).view(bool)
        # Continuous exercise meets the continuation value smoothly, and so leaves breaks only on dates.
        smooths = self._tuned and (moment.observed or moment.last or not self.claim.exercise.continuous)
        margins: list[Any] | None = [] if smooths else None
        arrival = self.script.checked(moment, spots, before, reached, margins)
        onward = (
            self.read(step, continuation, np.arange(shape[0]), np.broadcast_to(arrival.state, shape))
            if moment.observed
            else continuation
        )
        values = np.array(np.broadcast_to(self._value(step, spots, before, arrival, onward, margins), shape), order="C")
        if margins:
            probe, exact = partial(self._probe, step, continuation), moment.last or continuation.shape[1] == 1
            breaks.mend(values, margins, reached, self._axes[step - 1].grid, probe, exact)
        return values

    def _value(
        self, step: int, spots: Any, before: Any, arrival: Arrival, onward: Any, margins: list[Any] | None
    ) -> Any:
        moment = self.moments[step]
        values = arrival.value(onward, moment)
        best = self.or_earlier(step, spots, before, values, margins)
        if margins is not None and moment.exercisable and not moment.last:
            margins.append(arrival.payoff - onward - 1e-9 * self.spot)
        return best

    def _probe(
        self, step: int, continuation: Floats, nodes: Ints, columns: Ints, up: Any, along: Any, valued: bool
    ) -> tuple[Any, list[Any]]:
        """Between the grid's points. The continuation value is read only if it is needed."""
        moment, axis, margins = self.moments[step], self._axes[step - 1], list[Any]()
        levels, before = self.layout.spots(step), axis.states[columns, None]
        spots = levels[nodes, None]
        # A cell's far end is the next point itself, so that a condition met exactly there rounds as the grid saw it.
        if np.ndim(along):
            following = axis.states[axis.grid[np.searchsorted(axis.grid, columns) + 1], None]
            before = np.where(along == 1, following, before + along * (following - before))
        else:
            spots = np.where(up == 1, levels[nodes + 1, None], spots * np.exp(self.lattice.spacing * up))
        arrival = self.script.arrive(moment, spots, before, margins)
        if not (valued or (moment.exercisable and not moment.last) or self.table.exercisable_before[step]):
            return None, margins
        states = np.broadcast_to(np.where(np.isnan(arrival.state), before, arrival.state), np.shape(up + along))
        weights = {0: 1.0} if np.ndim(along) else {-1: up * (up - 1) / 2, 0: 1 - up**2, 1: up * (up + 1) / 2}
        onward = sum(
            weight * self.read(step, continuation, (nodes + side).clip(0, len(continuation) - 1), states)
            for side, weight in weights.items()
        )
        return self._value(step, spots, before, arrival, onward, margins), margins

    def or_earlier(
        self, step: int, spots: Floats, before: Any, values: Floats, margins: list[Any] | None = None
    ) -> Floats:
        """In continuous time the holder may also stop an instant before an observation."""
        if not self.table.exercisable_before[step]:
            return values
        moment = Moment(self.moments[step].time - 1e-9, self.moments[step - 1].number, False, True, False)
        payoff = self.script.arrive(moment, spots, before, margins).payoff
        if margins is not None:
            margins.append(payoff - values - 1e-9 * self.spot)
        return np.fmax(values, payoff)


@kernel
def _spread(branching: Branching, mass: Matrix) -> Floats:
    arrived = np.zeros((branching.child_spots.size, mass.shape[1]))
    for node in range(mass.shape[0]):
        for branch in range(branching.children.shape[1]):
            into, chance = arrived[branching.children[node, branch]], max(branching.probabilities[node, branch], 0.0)
            for index in range(into.size):
                into[index] += chance * mass[node, index] if mass[node, index] > 1e-250 else 0.0
    return arrived
