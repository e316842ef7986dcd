"""Random paths through a lattice, on which each party follows the induction's rule."""

from typing import TYPE_CHECKING

import numpy as np

from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.programs import machine
from pricing.programs.timeline import Paths

if TYPE_CHECKING:
    from pricing.engines.induction.tree import ProgramSweep


class ProgramReplay:
    """Paths that are walked once the sweep is over, from the values that it left, as a choice can change the state."""

    def __init__(self, sweep: "ProgramSweep", paths: int, seed: int) -> None:
        self.sweep, self.paths, self.seed, self._continuations = sweep, paths, seed, dict[int, Floats]()

    def visit(self, step: int, continuation: Floats) -> None:
        if self.sweep.exercisable[step]:
            self._continuations[step] = continuation

    def values(self, monitor: Monitor) -> Floats:
        sweep, timeline, generator = self.sweep, self.sweep.timeline, np.random.default_rng(self.seed)
        paths, nodes, discounts = Paths(timeline, self.paths), np.zeros(self.paths, np.int64), np.ones(self.paths)
        for step, day in enumerate(timeline.days):
            monitor.progress(step / len(timeline.days))
            if step:
                branching = sweep.layout.branching(step - 1)
                nodes, discounts = branching.draw(nodes, generator), discounts * branching.discounts[nodes]
            if step in self._continuations:
                taken, *cash = np.nan_to_num(sweep.decide(step, self._continuations[step], paths.states, nodes)[5:])
                given = timeline.constants[step], paths.states, sweep.observed(step)[:, nodes]
                routine = day.successors(timeline.live[step])
                exits = machine.execute(routine, *given).reshape(len(day.exits), -1, self.paths)
                states = exits[taken.astype(int), 1:, np.arange(self.paths)].T
                paths.go_on(step, taken >= 0, np.nan_to_num(states), np.array(cash), discounts)
            elif day.events:
                paths.happen(step, sweep.observed(step)[:, nodes], discounts)
        return paths.values
