"""The levels by which a claim in one variable is refined."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pricing.engines.fast.reduction import clock, quadrature
from pricing.engines.fast.reduction.chain import Chain, Mesh, mesh_for
from pricing.engines.fast.reduction.one_variable import Reduced, reduce, runs_in_reverse, start_at
from pricing.engines.fast.reduction.values import columns_kept
from pricing.engines.refinement import Level, Scheme, halved_times
from pricing.engines.task import StockTask
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim

FIRST_STEPS, DENSE_DATES = 8, 500


class Reduction(Scheme):
    algorithm = "reduction"
    choices: tuple[str, ...] = ("longest", "ticks")

    def __init__(self, task: StockTask) -> None:
        self.claim, self.market = task.claim.lifted(), task.market
        claim = self.claim
        self._ladder = None if runs_in_reverse(claim) else task.ladder
        self._origin = self._ladder.middle if self._ladder else self.market.spot
        # Without dividends or credit risk nobody converts of their own accord, so the dates are enough.
        waits = (
            claim.bond
            and not claim.bond.puts.continuous
            and not claim.terms.risky
            and self.market.dividend_yield <= 0
            and self.market.constant
        )
        if claim.bond and claim.observations.continuous:
            # A call is a barrier for the issuer, which steps overshoot by the root of their length.
            self.orders = (0.5, 1, 1.5)
        elif claim.duration or (claim.exercise.continuous and not waits):
            self.orders = (1, 1.5)
        elif claim.state.averages and claim.observations.continuous:
            self.orders = (1, 2) if claim.early_exercise else (2, 4)
        elif claim.observations.continuous and self.market.curved:
            # Between dates a path is taken to have a constant drift.
            self.orders = (2,)
        else:
            self.window, self.coarser_levels = 1, 3
        # Beside a monitored barrier exercise may pay only in a thin strip, which coarse levels all miss.
        thin = claim.observations.continuous and not claim.state.continuous
        self.longest = min(claim.maturity / FIRST_STEPS / (4 if thin else 1), 0.5 / self.market.volatility**2)
        self.dense = bool(self.orders) and claim.dates.size > DENSE_DATES and not claim.observations.continuous
        self.paired = self.dense or not self.orders
        self.ticks = clock.ticks_for(claim, self.market) if claim.duration else None
        if self.ticks:
            # The orders depend on the steps, so a slightly different task keeps both.
            self.choices += ("orders",)
            self.orders = (2, 1.5) if self.ticks.centred else self.orders
        self.fine = self.dense

    def level(self, index: int) -> Level:
        if not self.orders:
            # Each date adds its own error, so very many need a finer start.
            fineness = index + 0.2 * math.log(max(self.claim.dates.size / 400, 1))
            return self._level(self.claim, self.claim.dates, 5 / 1.3**fineness, 5.5 + 0.5 * fineness)
        panel, reach = 4.5 / 1.04**index, 5.7 + 0.15 * index
        if self.claim.bond and self.dense:
            # Such dates are fine steps already, so the coarsest level converts on every other one.
            times = halved_times(self.claim.dates, self.claim.maturity / FIRST_STEPS, max(index - 1, 0))
            claim = self.claim if index else replace(self.claim, exercise=Dates(times[::2]))
            return self._level(claim, times, 4.7 / 1.06**index, 5.8 + 0.15 * index)
        if not (self.ticks and self.claim.duration):
            return self._level(self.claim, self._times(index), panel, reach)
        claims = list(clock.counted_claims(self.claim, self.market, self.ticks, index))
        levels = [
            (counted.weight, self._level(counted.claim, counted.claim.dates, panel, reach, counted))
            for counted in claims
        ]

        def continuation(monitor: Monitor) -> float:
            return sum(part * level.continuation(monitor) for part, level in levels)

        last, work = levels[-1][1], sum(level.work for _, level in levels)
        unresolved = clock.unresolved(self.claim, self.market, claims[-1].step)
        return replace(last, continuation=continuation, work=work, truncation=last.truncation + unresolved)

    def preview(self) -> Level | None:
        """The claim observed on fewer dates, with its window shortened to match."""
        thinned = self.claim.thinned(100)
        return None if thinned is self.claim else self._level(thinned, thinned.dates, 5.0, 5.0)

    @cached_property
    def _reduced(self) -> Reduced:
        """Levels that refine only the mesh share one chain."""
        return reduce(self.claim, self.market, self.claim.dates, self._origin)

    def _level(
        self, claim: Claim, times: Floats, panel: float, reach: float, counted: clock.Counted | None = None
    ) -> Level:
        on_own_dates = claim is self.claim and times is claim.dates
        chain, start, count, unit, offset = (
            self._reduced if on_own_dates else reduce(claim, self.market, times, self._origin)
        )
        if counted:
            lags = clock.lags(counted, times)
            chain = chain._replace(resets=chain.terms.consecutive, lags=lags, centred=counted.centred)
        mesh_from = partial(self._mesh, chain, times, panel, reach)
        if ladder := self._ladder:
            low, high = (
                mesh_from(each, start_at(claim, chain, each, self._origin)) for each in (ladder.low, ladder.high)
            )
            mesh = low._replace(lows=np.minimum(low.lows, high.lows), highs=np.maximum(low.highs, high.highs))
        else:
            mesh = mesh_from(self.market.spot, start)
        points = quadrature.points_by_date(mesh)
        work = quadrature.work_of(chain, points)
        scale = max(self.market.spot * max(claim.payoff.spot_weight, 1), claim.strike or 0, claim.terms.redemption)

        def continuation(monitor: Monitor) -> float:
            values = self._continuations(chain, mesh, start, work, monitor)
            value = sum(weight * values[each] for weight, each in counted.so_far) if counted else values[count]
            return unit * float(value) + offset

        memory = 80 * columns_kept(chain.terms) * float(points.max())
        return Level(times.size - 1, work, memory, continuation, truncation=2 * math.exp(-(reach**2) / 2) * scale)

    def _mesh(self, chain: Chain, times: Floats, panel: float, reach: float, spot: float, start: float) -> Mesh:
        dividends = self.market.dividends
        bounds = start + self.market.replaced(spot=spot).log_range(times, reach + 0.5) if dividends else None
        return mesh_for(chain, start, panel, reach, bounds)

    def _continuations(self, chain: Chain, mesh: Mesh, start: float, work: float, monitor: Monitor) -> Floats:
        if not self._ladder:
            return quadrature.induct(chain, mesh, start, work, monitor)[1]
        first, _ = self._ladder.alike(chain, mesh).once(
            "first", partial(quadrature.induct, chain, mesh, start, work, monitor)
        )
        return quadrature.continuation(chain, mesh, first, start)

    def _times(self, index: int) -> Floats:
        claim = self.claim
        times = halved_times(claim.dates, self.longest, index)
        if claim.exercise.continuous and claim.exercise.today:
            # Today's spot may be close to the exercise boundary, which only short steps resolve.
            early = times < claim.dates[1]
            times[early] = times[early] ** 2 / claim.dates[1]
        return times
