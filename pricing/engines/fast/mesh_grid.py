"""Averages and extremes that need two variables, under curves, cash dividends or local volatility."""

import math
from functools import partial

import numpy as np

from pricing.engines.fast.sweeps.table import MeshSweep
from pricing.engines.refinement import Level, Scheme
from pricing.engines.task import StockTask, Task
from pricing.models.lattices.local import local_lattice_on
from pricing.models.lattices.mesh import mesh_on
from pricing.models.smile.local import LocalStock
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.structures.claim import Claim

FIRST_STEPS = 24


class MeshGrid(Scheme):
    algorithm = "adaptive_grid"
    lattice = "trinomial"
    rough = True
    choices = ("counts", "slight")

    def __init__(self, task: StockTask) -> None:
        self.claim, self.market = task.claim.lifted(), task.market
        # Steps are of equal variance, as far as the dates allow.
        variances = self.market.variances(self.claim.dates)
        longest = min(variances[-1] / FIRST_STEPS, 0.1)
        self.counts, self.slight = pieces(variances, longest), np.diff(variances) < longest / 2**12
        if self.claim.observations.continuous:
            self.orders = (1, 1.5) if self.claim.early_exercise or self.claim.state.on_nodes else (1, 2)
        elif self.claim.state.on_nodes or not self.claim.early_exercise:
            self.orders = (1,)
        else:
            self.erratic = True

    def level(self, index: int) -> Level:
        sweep = self._sweep(index, interpolates=True)
        return Level(sweep.lattice.steps, sweep.work, sweep.memory, sweep.continuation, partial(self._sweep, index))

    def _sweep(self, index: int, *, interpolates: bool = False) -> MeshSweep:
        """A level's sweep. The price's `interpolates`, with negative weights; a picture needs true probabilities."""
        claim, anchor = self.claim, None
        times = subdivide(claim.dates, np.where(self.slight, 1, self.counts * 2**index))
        times = self.market.with_instants(times) if interpolates else times
        if claim.state.on_nodes:
            anchor = claim.terms.start, -claim.terms.sign / 2 * claim.observations.continuous
        mesh = mesh_on(
            self.market, times, deviations=4.8 + 0.1 * index, anchor=anchor, tuned=True, interpolates=interpolates
        )
        return MeshSweep(claim, mesh, 0 if anchor else round(150 * 1.3**index))


class LocalGrid(Scheme):
    """An average under local volatility. Other states lie on nodes, which general induction places better."""

    algorithm = "adaptive_grid"
    lattice = "trinomial"
    rough = True
    choices = ("counts",)
    orders: tuple[float, ...] = (1,)

    def __init__(self, task: Task[Claim, LocalStock]) -> None:
        self.claim, self.market = task.claim, task.market
        variances = np.append(0, np.cumsum(self.market.clock(self.claim.dates)))
        self.counts = pieces(variances, min(variances[-1] / FIRST_STEPS, 0.1))
        # A dividend takes the spot between nodes, by a different part of their spacing at each level.
        self.erratic = bool(self.market.dividends)
        if self.claim.observations.continuous and self.claim.early_exercise:
            self.orders = (1, 1.5)

    def level(self, index: int) -> Level:
        steps, points = int(self.counts.sum()) * 2**index, round(100 * 1.3**index)
        states = 7 * math.sqrt(steps) * points
        work = steps * (40_000 + states * 0.7) + 4 * states * (self.claim.observations.times.size or steps)
        sweep, memory = partial(self._sweep, index, points), 48 * states + 400 * steps**1.5
        return Level(steps, work, memory, lambda monitor: sweep(interpolates=True).continuation(monitor), sweep)

    def _sweep(self, index: int, points: int, *, interpolates: bool = False) -> MeshSweep:
        times = subdivide(self.claim.dates, self.counts * 2**index)
        lattice = local_lattice_on(self.market, times, tail=1e-7 / 2**index, tuned=True, interpolates=interpolates)
        return MeshSweep(self.claim, lattice, points)
