"""Early exercise on the average rate: the adaptive grid, on trinomial lattices with the model's exact moments."""

from pricing.engines.fast.sweeps.rate_sums import RateSums
from pricing.engines.refinement import Level, Scheme, halved_times
from pricing.engines.task import RateTask
from pricing.models.lattices.rates import rate_lattice_on, with_a_step_ahead

FIRST_STEPS = 24
# Mean reversion × step. Any more, and the lattice's edge would cut into the rates that matter.
MOST_REVERSION = 0.05


class RateGrid(Scheme):
    algorithm = "adaptive_grid"
    lattice = "rate_trinomial"
    rough = True
    choices = ("longest",)

    def __init__(self, task: RateTask) -> None:
        self.claim, self.market = task.claim, task.market
        self.longest = min(self.claim.maturity / FIRST_STEPS, MOST_REVERSION / max(self.market.mean_reversion, 1e-9))
        # A dated average has no steady first-order term. What is left depends on where kinks fall.
        if self.claim.observations.continuous:
            self.orders = (1, 1.5) if self.claim.exercise.continuous else (1,)

    def level(self, index: int) -> Level:
        times, deviations = with_a_step_ahead(halved_times(self.claim.dates, self.longest, index)), 5.1 + 0.1 * index
        tuning = deviations, self.claim.observations.continuous

        def make() -> RateSums:
            lattice = rate_lattice_on("rate_trinomial", self.market, times, times.size - 2, tuning)
            return RateSums(self.claim, lattice, 18 * 1.25**index, deviations)

        sweep = make()
        return Level(sweep.lattice.steps, sweep.work, sweep.memory, sweep.continuation, make)
