"""Early exercise with a fixed strike on an average or an extreme: two variables, on tuned trinomial lattices."""

from functools import partial

from pricing.engines.fast.sweeps.averages import AdaptiveGrid
from pricing.engines.fast.sweeps.extremes import LimitExtreme
from pricing.engines.fast.sweeps.grid import GridSweep
from pricing.engines.fast.sweeps.strides import in_strides
from pricing.engines.refinement import Level, Scheme
from pricing.engines.task import StockTask
from pricing.models.lattices.stock import anchored_trinomial, lattice_on
from pricing.numerics.lattice import Lattice
from pricing.numerics.timegrid import pieces, subdivide

FIRST_STEPS = 24
# An extreme wants a level lattice, unless the drift outruns one of this many steps.
MOST_LEVEL_STEPS = 600


class TunedGrid(Scheme):
    algorithm = "adaptive_grid"
    lattice = "trinomial"
    rough = True
    choices = ("longest", "aligned")

    def __init__(self, task: StockTask) -> None:
        self.claim, self.market = task.claim.lifted(), task.market
        claim, variance = self.claim, self.market.volatility**2
        self.longest = min(claim.maturity / FIRST_STEPS, 0.1 / variance)
        level = variance / max(12 * self.market.log_drift**2, 1e-300)
        self.aligned = claim.state.on_nodes and level * MOST_LEVEL_STEPS >= claim.maturity
        if self.aligned:
            self.longest = min(self.longest, level)
        if claim.observations.continuous:
            self.orders = (1, 1.5)
        elif claim.state.on_nodes:
            # A dated average has no such steady term. What is left of its error depends on where kinks fall.
            self.orders = (1,)

    def level(self, index: int) -> Level:
        lattice, deviations = self._lattice(2**index), 5.1 + 0.1 * index
        if self.claim.observations.continuous or index == 0:
            sweep = self._sweep(lattice, index, deviations)
        else:
            coarse, strides = in_strides(lattice, 2**index, deviations)
            sweep = self._sweep(coarse, index, deviations)
            sweep.take_strides(strides)
        step_by_step = partial(self._sweep, lattice, index, deviations)
        return Level(lattice.steps, sweep.work, sweep.memory, sweep.continuation, step_by_step)

    def _lattice(self, stride: int) -> Lattice:
        claim = self.claim
        times = subdivide(claim.dates, pieces(claim.dates, self.longest) * stride)
        if not self.aligned:
            return lattice_on("drifting_trinomial", self.market, times)
        if claim.observations.continuous:
            return anchored_trinomial(self.market, times, claim.terms.start, -claim.terms.sign / 2, 1)
        return anchored_trinomial(self.market, times, claim.terms.start, 0, stride)

    def _sweep(self, lattice: Lattice, index: int, deviations: float) -> GridSweep:
        claim, market = self.claim, self.market
        if not claim.state.on_nodes:
            return AdaptiveGrid(claim, lattice, 18 * 1.25**index, deviations, limit=True)
        overshoot = lattice.spacing / 2 if claim.observations.continuous else 0.0
        if not self.aligned:
            # Under a dominant drift a path turns back by σ² / (2 drift) at most, on average.
            overshoot = min(overshoot, market.volatility**2 / abs(2 * market.log_drift))
        return LimitExtreme(claim, lattice, deviations + 0.3, overshoot, self.aligned)
