"""A program with no volatility to speak of: the factor takes one path, and only the choices along it are open."""

from collections.abc import Callable

import numpy as np

from pricing.engines.induction.tree import ProgramSweep
from pricing.engines.refinement import NEGLIGIBLE_DEVIATION, Level, Scheme, halved_times
from pricing.engines.task import ProgramTask, Task
from pricing.numerics.lattice import Lattice

FIRST_STEPS, MOST_STATES = 64, 2000


class Certain(Scheme):
    algorithm, dimensions = "induction", 0

    def __init__(self, task: ProgramTask) -> None:
        self.task = task
        self.orders = (1,) if any(each.stepwise for each in task.claim.events) else ()

    @staticmethod
    def suits(task: Task) -> bool:
        return bool(task.market.clock(task.claim.dates).sum() < NEGLIGIBLE_DEVIATION**2)

    def burden(self) -> str:
        return ""

    def today(self, task: Task) -> Callable[[float], float]:
        return float

    def error(self, estimates: list[float], quick: bool) -> float | None:
        if not self.task.claim.continuous:
            return 0.0
        # Halving can leave the step on which a level is crossed as it was, so one step's worth is added.
        change = super().error(estimates, False)
        return None if change is None else change + 1e-3 * self.task.scale / 2 ** len(estimates)

    def level(self, index: int) -> Level:
        program, market = self.task.claim, self.task.market
        times = (
            halved_times(program.dates, program.maturity / FIRST_STEPS, index) if program.continuous else program.dates
        )
        path = market.walk(times, np.zeros((times.size - 1, 1)), 1)
        factors, discounts = np.array([(after[0], np.sum(discount)) for after, _, discount in path]).T
        lattice = Lattice(
            "forward_path", times, factors.copy(), 0.0, np.ones((times.size - 1, 1)), discounts[1:] / discounts[:-1]
        )
        sweep = ProgramSweep(self.task, lattice, MOST_STATES)
        truncation = 2 * NEGLIGIBLE_DEVIATION * self.task.scale * bool(market.volatility)
        return Level(lattice.steps, sweep.work, sweep.memory, sweep.price, truncation=truncation)
