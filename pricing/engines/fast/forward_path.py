"""An option with no volatility to speak of: the spot follows its forward, and only the time of exercise is open."""

import math

import numpy as np

from pricing.engines.refinement import Level, Scheme, halved_times
from pricing.engines.task import StockTask
from pricing.numerics.compiled import Floats, kernel
from pricing.programs.schedule import distinct
from pricing.programs.structures import rules
from pricing.programs.structures.states import Counter
from pricing.programs.structures.timetable import Timetable, day_of, timetable


class ForwardPath(Scheme):
    algorithm = "reduction"

    def __init__(self, task: StockTask) -> None:
        self.claim, self.market = task.claim, task.market
        market, maturity = self.market, self.claim.maturity
        self.orders = (1,) if self.claim.continuous else ()
        largest = market.spot * math.exp(max(0, -market.rate * maturity, -market.dividend_yield * maturity))
        self._left_out = 2 * largest * market.volatility * math.sqrt(maturity)

    def level(self, index: int) -> Level:
        claim, market, state = self.claim, self.market, self.claim.state
        times = (
            halved_times(self.claim.dates, claim.maturity / 1024, min(index, 8)) if claim.continuous else claim.dates
        )
        if isinstance(state, Counter) and not state.duration and market.carry and market.constant:
            crossing = math.log(state.level / market.spot) / market.carry
            instant = 1e-9 * max(1, 1 / abs(market.carry))
            if instant < crossing < claim.maturity - instant:
                times = distinct(np.append(times, [crossing - instant, crossing]))
        times = times if claim.duration else market.with_instants(times)
        spots = np.exp(market.after_dividends(times, math.log(market.spot) + market.growths(times)[None]))[0]
        discounts = market.discounts(times)
        claim = claim.on(times)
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
    """The continuation value today."""
    states = np.empty(spots.size)
    for step in range(spots.size):
        states[step] = rules.observe(terms, states[step - 1] if step else terms.start, spots[step], table.shares[step])
    value = cash = rules.lapse_value(terms, states[-1])
    for step in range(spots.size - 1, 0, -1):
        day, discount = day_of(table, step), discounts[step] / discounts[step - 1]
        value, cash, _ = rules.decide(terms, day, spots[step], states[step], value, cash)
        if table.exercisable_before[step]:
            value = max(value, rules.exercise_value(terms, spots[step], states[step - 1]))
        value, cash = rules.after_credit(day, value, cash)
        value, cash = discount * value, discount * cash
    return value
