"""With no volatility to speak of, the spot follows its forward, and only the time of exercise is open."""

import math

import numpy as np

from pricing.algorithms.refined.ladder import Level, Scheme
from pricing.algorithms.task import Task
from pricing.claims import rules
from pricing.claims.schedule import distinct
from pricing.claims.states import Counter
from pricing.claims.timetable import Timetable, timetable
from pricing.compiled import Floats, kernel

# Below this deviation of the last log spot, a price moves by less than the default tolerance's floor.
NEGLIGIBLE_DEVIATION = 2e-7


class ForwardPath(Scheme):
    algorithm = "reduction"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        market, maturity = self.market, self.claim.maturity
        self.orders = (1,) if self.claim.continuous else ()
        largest = market.spot * math.exp(max(0, -market.rate * maturity, -market.dividend_yield * maturity))
        self._left_out = 2 * largest * market.volatility * math.sqrt(maturity)

    def level(self, index: int) -> Level:
        claim, market, state = self.claim, self.market, self.claim.state
        times = self.times(claim.maturity / 1024, min(index, 8)) if claim.continuous else claim.dates
        if isinstance(state, Counter) and market.carry:
            crossing = math.log(state.level / market.spot) / market.carry
            instant = 1e-9 * max(1, 1 / abs(market.carry))
            if instant < crossing < claim.maturity - instant:
                times = distinct(np.append(times, [crossing - instant, crossing]))
        spots, discounts = market.spot * np.exp(market.carry * times), np.exp(-market.rate * times)
        table = timetable(claim, times, limit=True)
        return Level(
            times.size - 1,
            times.size,
            100 * times.size,
            lambda _: _best(claim.terms, table, spots, discounts),
            truncation=self._left_out,
        )


@kernel
def _best(terms: rules.Terms, table: Timetable, spots: Floats, discounts: Floats) -> float:
    state, best = rules.observe(terms, terms.start, spots[0], table.shares[0]), 0.0
    for step in range(1, spots.size):
        if table.exercisable_before[step]:
            best = max(best, discounts[step] * rules.exercise_value(terms, spots[step], state))
        state = rules.observe(terms, state, spots[step], table.shares[step])
        lapse = rules.lapse_value(terms, state) if step == spots.size - 1 else 0.0
        best = max(best, discounts[step] * rules.settle(terms, spots[step], state, lapse, table.exercisable[step]))
        if rules.knocked_out(terms, state):
            break
    return best
