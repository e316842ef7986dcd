"""Claims that one variable describes.

With no state, or a counter, it is the log spot. A payoff that scales with spot and state together
needs only their ratio, with the stock as the unit of account. Two European fixed strikes reduce
too: a lookback's payoff is linear in the extreme, and an average is such a ratio in reversed time.
"""

import math
from dataclasses import replace

import numpy as np

from pricing.algorithms.refined import quadrature
from pricing.algorithms.refined.chain import Chain, mesh_for
from pricing.algorithms.refined.clock import counted_claims
from pricing.algorithms.refined.ladder import FIRST_LOOK, SPECTRAL, Level, Scheme
from pricing.algorithms.task import Task
from pricing.claims import rules
from pricing.claims.claim import Claim
from pricing.claims.schedule import SAME_TIME, Dates
from pricing.claims.states import Average, Counter, Extreme
from pricing.claims.timetable import Timetable, final_weights, timetable
from pricing.compiled import Floats
from pricing.monitor import Monitor

FIRST_STEPS, DENSE_DATES = 8, 500


def reduces(claim: Claim) -> bool:
    return not isinstance(claim.state, Average | Extreme) or claim.scale_free or not claim.early_exercise


class Reduction(Scheme):
    algorithm = "reduction"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        claim = self.claim = task.claim.lifted()
        # Without dividends or credit risk nobody converts of their own accord, so the dates are enough.
        waits = (
            claim.bond and not claim.bond.puts.continuous and not claim.terms.risky and self.market.dividend_yield <= 0
        )
        if claim.bond and claim.observations.continuous:
            # A call is a barrier for the issuer, which steps overshoot by the root of their length.
            self.orders = (0.5, 1, 1.5)
        elif claim.duration or (claim.exercise.continuous and not waits):
            self.orders = (1, 1.5)
        elif isinstance(claim.state, Average) and claim.observations.continuous:
            self.orders = (1, 2) if claim.early_exercise else (2, 4)
        else:
            self.multiples = SPECTRAL
        self.dense = bool(self.orders) and claim.dates.size > DENSE_DATES and not claim.observations.continuous
        self.early_multiples = FIRST_LOOK if self.dense else ()

    def level(self, index: int) -> Level:
        if not self.orders:
            return self._level(self.claim, self.claim.dates, 5 / 1.3**index, 5.5 + 0.5 * index)
        panel, reach = 4.5 / 1.04**index, 5.7 + 0.15 * index
        if self.claim.bond and self.dense:
            # Such dates are fine steps already, so the coarsest level converts on every other one.
            times = self.times(self.claim.maturity / FIRST_STEPS, max(index - 1, 0))
            claim = self.claim if index else replace(self.claim, exercise=Dates(times[::2]))
            return self._level(claim, times, 4.7 / 1.06**index, 5.8 + 0.15 * index)
        if not self.claim.duration:
            return self._level(self.claim, self._times(index), panel, reach)
        levels = [
            (part, self._level(claim, claim.dates, panel, reach, so_far))
            for part, claim, so_far in counted_claims(self.claim, index)
        ]

        def held(monitor: Monitor) -> float:
            return sum(part * level.held(monitor) for part, level in levels)

        return replace(levels[-1][1], held=held, work=sum(level.work for _, level in levels))

    def preview(self) -> Level | None:
        """The claim observed on fewer dates, with its window shortened to match."""
        claim, state, times = self.claim, self.claim.state, self.claim.observations.times
        every = times.size // 100
        if not isinstance(state, Counter) or every < 2:
            return None
        window = math.ceil(state.window / every)
        state = replace(state, window=window, so_far=min(state.so_far // every, window - 1))
        thinned = replace(claim, state=state, observations=Dates(times[::-every][::-1]))
        return self._level(thinned, thinned.dates, 5.0, 5.0)

    def _level(self, claim: Claim, times: Floats, panel: float, reach: float, counted: float = 0.0) -> Level:
        chain, start, count, unit, offset = self._reduce(claim, times, timetable(claim, times, limit=True))
        mesh = mesh_for(chain, start, panel, reach)
        points = quadrature.points_by_date(mesh)
        scale = max(self.market.spot * max(claim.payoff.spot_weight, 1), claim.strike or 0, claim.terms.redemption)

        def held(monitor: Monitor) -> float:
            values = quadrature.continuation(chain, mesh, start, monitor)
            return unit * float(np.interp(count + counted, np.arange(values.size), values)) + offset

        work = quadrature.point_work(chain.terms) * float(points.sum())
        memory = 80 * quadrature.columns_kept(chain.terms) * float(points.max())
        return Level(times.size - 1, work, memory, held, truncation=2 * math.exp(-(reach**2) / 2) * scale)

    def _times(self, index: int) -> Floats:
        claim = self.claim
        # Beside a watched barrier exercise may pay only in a thin strip, which coarse levels all miss.
        thin = claim.observations.continuous and not isinstance(claim.state, Average | Extreme)
        longest = min(claim.maturity / FIRST_STEPS / (4 if thin else 1), 0.5 / self.market.volatility**2)
        times = self.times(longest, index)
        if claim.exercise.continuous and claim.exercise.today:
            # Today's spot may be close to the exercise boundary, which only short steps resolve.
            early = times < claim.dates[1]
            times[early] = times[early] ** 2 / claim.dates[1]
        return times

    def _reduce(self, claim: Claim, times: Floats, table: Timetable) -> tuple[Chain, float, int, float, float]:
        """The chain, today's z and count, and the unit and offset that turn its value into the claim's."""
        market, terms = self.market, claim.terms
        spot, discount = market.spot, math.exp(-market.rate * claim.maturity)
        state = rules.observe(terms, terms.start, spot, table.shares[0])
        if not isinstance(claim.state, Average | Extreme):
            chain = self._chain(
                claim, times, table, terms.spot_weight * spot, terms.cash, market.log_drift, market.rate
            )
            return self._with_barrier(chain, times), 0.0, int(state), 1.0, 0.0

        if isinstance(claim.state, Average) and not claim.scale_free:
            weights = final_weights(table.shares)[::-1]
            totals, future = np.cumsum(weights), float(weights.sum())
            reverse = table._replace(shares=weights / np.where(totals > 0, totals, 1))
            if claim.state.geometric:
                # A geometric average's ratio is raised to the future's share, which scales its steps.
                scale, slope, constant = future, spot**future * terms.start ** (1 - future), 0.0
            else:
                scale, slope, constant = 1.0, future * spot, (1 - future) * terms.start
            slope, constant = terms.state_weight * slope, terms.state_weight * constant + terms.cash
            chain = self._chain(claim, times[-1] - times[::-1], reverse, slope, constant, market.log_drift, market.rate)
            chain = chain._replace(drifts=scale * chain.drifts, deviations=max(scale, 1e-9) * chain.deviations)
            return chain, 0.0, 0, 1.0, 0.0

        start, drift = math.log(max(state / spot, 1e-300)), -market.carry - market.volatility**2 / 2
        if claim.scale_free:
            chain = self._chain(
                claim, times, table, terms.state_weight, terms.spot_weight, drift, market.dividend_yield
            )
            return chain, start, 0, spot, 0.0
        chain = self._chain(claim, times, table, 1.0, 0.0, drift, market.dividend_yield)
        return chain, start, 0, terms.state_weight * spot, terms.cash * discount

    def _chain(
        self, claim: Claim, times: Floats, table: Timetable, slope: float, constant: float, drift: float, rate: float
    ) -> Chain:
        intervals = times[1:] - times[:-1]
        return Chain(
            terms=claim.terms._replace(spot_weight=float(slope), state_weight=0.0, cash=float(constant)),
            table=table,
            level=0.0,
            watched=claim.observations.continuous and not isinstance(claim.state, Average) and not claim.bond,
            drifts=drift * intervals,
            deviations=self.market.volatility * np.sqrt(intervals),
            discounts=np.exp(-rate * intervals),
            touch_payments=np.zeros(intervals.size),
        )

    def _with_barrier(self, chain: Chain, times: Floats) -> Chain:
        claim, state = self.claim, self.claim.state
        if not isinstance(state, Counter):
            return chain
        if chain.watched and not state.knocks_in:
            chain.touch_payments[:] = state.rebate
            if claim.exercise.continuous:
                # An American holder exercises an instant before the touch, if that pays more.
                free = times[:-1] >= claim.exercise.start - SAME_TIME
                chain.touch_payments[free] = max(state.rebate, float(claim.payoff(state.level, 0.0)))
        return chain._replace(
            level=math.log(state.level / self.market.spot), resets=bool(state.duration and state.consecutive)
        )
