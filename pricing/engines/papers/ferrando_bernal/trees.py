"""Ferrando and Bernal's samplers. Each is unbiased for the lattice's own price."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pricing.engines.papers.ferrando_bernal.payoffs import ClaimPayoffs, Payoffs
from pricing.engines.papers.ferrando_bernal.strata import Strata, arrange, count_range, stratify
from pricing.engines.simulation.sampler import Sampler, Tally
from pricing.engines.task import Task
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.lattice import Lattice

MakePayoffs = Callable[[Any, Lattice], Payoffs]


class TreeSampler(Sampler):
    def __init__(self, task: Task, lattice: Lattice, payoffs: MakePayoffs = ClaimPayoffs) -> None:
        super().__init__(task.method, lattice.steps)
        self.task, self.lattice, self._payoffs = task, lattice, payoffs(task, lattice)

    def payoffs(self, logs: Floats) -> Floats:
        return self._payoffs(logs)

    def log_spots(self, nodes: Ints) -> Floats:
        return self.lattice.origins + self.lattice.spacing * nodes


class PlainSampler(TreeSampler):
    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        return self.payoffs(self.lattice.walk(generator.random((strata.size, self.steps))))


class LocalizedSampler(TreeSampler):
    def __init__(self, task: Task, lattice: Lattice, payoffs: MakePayoffs = ClaimPayoffs) -> None:
        if not lattice.even:
            raise fault(
                "method.algorithm",
                "Reordering a path's moves needs identical steps, and this lattice's are uneven. Use mc or quasi_mc.",
            )
        super().__init__(task, lattice, payoffs)
        self.memory += 100.0 * math.prod(len(count_range(self.steps, p)) for p in lattice.probabilities[0, 1:])

    @cached_property
    def classes(self) -> Strata:
        return stratify(self.steps, self.lattice.probabilities[0], self.task.method.paths)

    def strata(self) -> Floats:
        return self.classes.probabilities

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        moves = self.classes.draw_moves(strata, generator.random(strata.size))
        return self.payoffs(self.log_spots(arrange(moves, generator.random((strata.size, self.steps)))))

    def extend(self, tally: Tally, start: int, stop: int, monitor: Monitor) -> None:
        """Add paths. Unless strata are allocated, they are drawn freely and sorted into them (equation 6.1)."""
        if self.task.method.strata == "allocated":
            super().extend(tally, start, stop, monitor)
            return
        for done in range(start, stop, self.batch):
            monitor.progress(done / self.task.method.paths)
            logs = self.lattice.walk(self.generator(done).random((min(self.batch, stop - done), self.steps)))
            branches = np.rint(np.diff(logs - self.lattice.origins) / (self.lattice.spacing or 1)).astype(np.int64)
            tally.add(self.classes.sort(branches), self.payoffs(logs))
        # A stratum that chance left all but empty is drawn from directly, since dropping it would bias the price.
        short = np.repeat(np.arange(tally.counts.size), np.maximum(2 - tally.counts, 0).astype(int))
        for at in range(0, short.size, self.batch):
            strata = short[at : at + self.batch]
            tally.add(strata, self.values(strata, self.generator(stop, at + 1)))


class CyclicShiftSampler(LocalizedSampler):
    """Localized paths, each averaged over the rotations of its moves. All are equally likely, so that is unbiased."""

    def __init__(self, task: Task, lattice: Lattice, payoffs: MakePayoffs = ClaimPayoffs) -> None:
        super().__init__(task, lattice, payoffs)
        if not self._payoffs.quick_to_shift:
            self.batch, self.cost = max(1, self.batch // self.steps), self.steps**2 // 8 + 1
            self.memory += 24.0 * self.steps**2
            self.warnings.append("These terms have no fast update, so each shift was valued in full.")

    def payoffs(self, logs: Floats) -> Floats:
        return self.shifted_payoffs(logs).mean(axis=1)

    def shifted_payoffs(self, logs: Floats) -> Floats:
        """The payoffs, with a column for each shift."""
        return self._payoffs.shifted(logs)
