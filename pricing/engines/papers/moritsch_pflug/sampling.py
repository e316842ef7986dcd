"""Sampling a note: whole paths, or only their windows (Moritsch and Pflug, section 3.4.2)."""

import numpy as np

from pricing.engines.papers.moritsch_pflug.periods import Periods
from pricing.engines.simulation.rates import Walker
from pricing.engines.simulation.sampler import BATCH_SPOTS, Sampler
from pricing.engines.task import NoteTask
from pricing.models.lattices.rates import RateLattice
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints


class NoteSampler(Sampler):
    """Plain sampling of whole paths. It also keeps the mean value of each coupon."""

    periods: Periods
    walker: Walker

    def __init__(self, task: NoteTask, lattice: RateLattice) -> None:
        super().__init__(task.method, lattice.steps)
        self.note, self.lattice = task.claim, lattice
        self.batch = max(BATCH_SPOTS // (self.note.periods + len(self.note.past)), 1024)
        self.memory += 40.0 * lattice.widths.sum() + 24.0 * self.batch * (self.note.periods + len(self.note.past))
        self._totals, self._drawn = np.zeros(self.note.periods + 1), 0
        # Each window is read anew, so a long one costs as much as many paths.
        self.cost *= max(self.note.depth // 4, 1)

    @property
    def by_date(self) -> Floats:
        return self._totals / self._drawn

    def prepare(self, monitor: Monitor) -> None:
        self.periods, self.walker = Periods(self.note, self.lattice, monitor), Walker(self.lattice, monitor)

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        coupons, redemption = self.coupons(strata, generator)
        self._totals, self._drawn = self._totals + coupons.sum(axis=1), self._drawn + strata.size
        return coupons.sum(axis=0) + self.note.redemption * redemption

    def coupons(self, strata: Ints, generator: np.random.Generator) -> tuple[Floats, Floats | float]:
        """Discounted coupons, with a row for each date; and the discount to maturity."""
        note, oldest = self.note, self.note.first_open - len(self.note.past)
        coupons, fixings = np.zeros((note.periods + 1, strata.size)), np.empty((note.periods + 1 - oldest, strata.size))
        fixings[: len(note.past)] = np.array(note.past)[:, None]
        nodes, discounts = np.zeros(strata.size, np.int64), np.ones(strata.size)
        fixings[-oldest] = self.periods.rates(0)[0]
        for date in range(1, note.periods + 1):
            nodes = self.walker.walk(
                nodes, discounts, self.periods.steps[date - 1], self.periods.steps[date], generator
            )
            fixings[date - oldest] = self.periods.rates(date)[nodes]
            if span := note.span(date):
                read = fixings[span.start - oldest : span.stop - oldest]
                coupons[date] = discounts * note.flows.pay(date, span, read.T)
        return coupons, discounts


class WindowSampler(NoteSampler):
    """Samples only the way through each payment's window, so a path is one short walk for each payment.

    State prices lead to the window and a zero bond leads from it, both exactly. The opening node is stratified.
    """

    STRATA = 24

    def strata(self) -> Floats:
        return np.full(self.STRATA, 1 / self.STRATA)

    def prepare(self, monitor: Monitor) -> None:
        super().prepare(monitor)
        self._bonds = {k: self.periods.bond(span[-1], k) for k, span in self.periods.payments()}

    def coupons(self, strata: Ints, generator: np.random.Generator) -> tuple[Floats, Floats | float]:
        periods, coupons = self.periods, np.zeros((self.note.periods + 1, strata.size))
        for k, span in self.note.payments:
            periods.monitor.progress(None)
            edges = np.cumsum(periods.state_prices(span[0]))
            nodes = np.searchsorted(edges[:-1], edges[-1] * (strata + generator.random(strata.size)) / self.STRATA)
            discounts, fixings = np.full(strata.size, edges[-1]), np.empty((len(span), strata.size))
            for row, fixing in enumerate(span):
                if row and fixing > 0:
                    nodes = self.walker.walk(
                        nodes, discounts, periods.steps[fixing - 1], periods.steps[fixing], generator
                    )
                fixings[row] = periods.rates(fixing)[nodes]
            coupons[k] = discounts * self._bonds[k][nodes] * self.note.flows.pay(k, span, fixings.T)
        return coupons, float(periods.state_prices(self.note.periods).sum())
