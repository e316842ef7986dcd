"""Early exercise with a fixed strike on an average or an extreme: two variables, on tuned trinomial lattices."""

from pricing.algorithms.refined.ladder import Level, Scheme
from pricing.algorithms.sweeps.averages import AdaptiveGrid
from pricing.algorithms.sweeps.extremes import LimitExtreme
from pricing.algorithms.sweeps.sweep import Sweep
from pricing.algorithms.task import Task
from pricing.claims.states import Extreme
from pricing.compiled import Floats
from pricing.lattices.stock import lattice_on

FIRST_STEPS = 24
# An extreme wants a level lattice, unless the drift outruns one of this many steps.
MOST_LEVEL_STEPS = 600


class TunedGrid(Scheme):
    algorithm = "adaptive_grid"
    lattice = "trinomial"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        claim, variance = self.claim, self.market.volatility**2
        self.longest = min(claim.maturity / FIRST_STEPS, 0.1 / variance)
        self.shape = "drifting_trinomial"
        extreme = isinstance(claim.state, Extreme)
        if extreme:
            level = variance / max(12 * self.market.log_drift**2, 1e-300)
            if level * MOST_LEVEL_STEPS >= claim.maturity:
                self.shape, self.longest = "trinomial", min(self.longest, level)
        if claim.exercise.continuous:
            self.orders = (1, 1.5)
        elif claim.observations.continuous or extreme:
            self.orders = (1,)

    def level(self, index: int) -> Level:
        sweep = self._sweep(self.times(self.longest, index), index)
        return Level(sweep.lattice.steps, sweep.work, sweep.memory, sweep.continuation, sweep)

    def _sweep(self, times: Floats, index: int) -> Sweep:
        claim, market = self.claim, self.market
        lattice, deviations = lattice_on(self.shape, market, times), 4.8 + 0.15 * index
        if not isinstance(claim.state, Extreme):
            return AdaptiveGrid(claim, lattice, 12 * 1.3**index, deviations, limit=True)
        overshoot = lattice.move / 2
        if self.shape != "trinomial":
            # Under a dominant drift a path turns back by σ² / (2 drift) at most, on average.
            overshoot = min(overshoot, market.volatility**2 / abs(2 * market.log_drift))
        return LimitExtreme(
            claim, lattice, deviations + 0.5, overshoot if claim.observations.continuous else 0.0
        )
