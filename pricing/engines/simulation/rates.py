"""Random paths through a rate lattice, whose probabilities and discounts depend on the node."""

import numpy as np

from pricing.engines.simulation.sampler import Sampler
from pricing.engines.task import RateTask
from pricing.models.lattices.rates import RateLattice
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.programs.structures.timetable import final_weights, timetable


class Walker:
    def __init__(self, lattice: RateLattice, monitor: Monitor) -> None:
        self._monitor, self._steps = monitor, []
        for step, scale in enumerate(lattice.fit(monitor).discounts[: lattice.steps]):
            children, probabilities, discounts = lattice.move_at(step)
            edges = np.cumsum(probabilities, axis=1).T[:-1].copy()
            self._steps.append((children.ravel(), edges, scale * discounts))

    def walk(self, nodes: Ints, discounts: Floats, start: int, stop: int, generator: np.random.Generator) -> Ints:
        """Where paths at step `start` are by step `stop`. Their `discounts` are updated in place."""
        for step in range(start, stop):
            if step % 64 == 63:
                self._monitor.progress(None)
            children, edges, node_discounts = self._steps[step]
            uniforms, taken = generator.random(nodes.size), nodes * (len(edges) + 1)
            for edge in edges:
                taken += uniforms >= edge[nodes]
            discounts *= node_discounts[nodes]
            nodes = children[taken]
        return nodes


class RateSampler(Sampler):
    """Plain sampling of a European option on the average rate."""

    def __init__(self, task: RateTask, lattice: RateLattice) -> None:
        super().__init__(task.method, lattice.steps)
        self.claim, self.lattice, self.batch = task.claim, lattice, 8192
        self.weights = final_weights(timetable(task.claim, lattice.times, limit=lattice.tuned).shares)
        self.memory += 40.0 * lattice.widths.sum()

    def prepare(self, monitor: Monitor) -> None:
        self.walker = Walker(self.lattice, monitor)

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        nodes, discounts = np.zeros(strata.size, np.int64), np.ones(strata.size)
        averages, at = np.full(strata.size, (1 - self.weights.sum()) * self.claim.terms.start), 0
        for step in np.nonzero(self.weights)[0].tolist():
            nodes, at = self.walker.walk(nodes, discounts, at, step, generator), step
            averages += self.weights[step] * self.lattice.spots(step)[nodes]
        self.walker.walk(nodes, discounts, at, self.steps, generator)
        return discounts * self.claim.payoff(0.0, averages)
