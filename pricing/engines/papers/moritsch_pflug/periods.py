"""A rate lattice seen from payment date to payment date."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pricing.models.lattices.rates import RateLattice
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.programs.schedule import nearest_steps
from pricing.programs.structures.note import Note


class Valuation(NamedTuple):
    """The coupons' price; and each one's, if the algorithm keeps them apart. The redemption is not among them."""

    price: float
    by_date: Floats | None = None


class Periods:
    """A note's lattice, date by date.

    Values and state prices have a row for each node of their date, and may have columns.

    A past fixing counts as a rate at today's one node, so a note under way needs no case of its own.
    """

    def __init__(self, note: Note, lattice: RateLattice, monitor: Monitor) -> None:
        self.note, self.lattice, self.monitor = note, lattice, monitor
        self.steps: list[int] = [*nearest_steps(lattice.times, note.dates).tolist(), lattice.intervals.size]
        self._fit = lattice.fit(monitor)
        self._matrices: dict[object, Any] = {}
        self._bonds: dict[int, Floats] = {}
        self._rates: dict[int, Floats] = {}

    def state_prices(self, date: int) -> Floats:
        return self._fit.state_prices[self.steps[max(date, 0)]]

    def ones(self, date: int) -> Floats:
        return np.ones(self.state_prices(date).size)

    def back(self, values: Floats, later: int, earlier: int) -> Floats:
        """The discounted expectation, at an earlier date, of values at a later one."""
        for step in range(self.steps[max(later, 0)] - 1, self.steps[max(earlier, 0)] - 1, -1):
            values = self._fit.discounts[step] * (self._matrix(step) @ values)
        return values

    def forth(self, prices: Floats, earlier: int, later: int) -> Floats:
        """State prices carried on to a later date."""
        for step in range(self.steps[max(earlier, 0)], self.steps[max(later, 0)]):
            prices = self._fit.discounts[step] * (self._matrix(step, transposed=True) @ prices)
        return prices

    def bond(self, date: int, due: int) -> Floats:
        """The value at each node of 1 paid on the date `due`: the report's F."""
        date = max(date, 0)
        if due != date + 1:
            return self.back(self.ones(due), due, date)
        if date not in self._bonds:
            self._bonds[date] = self.back(self.ones(due), due, date)
        return self._bonds[date]

    def rates(self, fixing: int) -> Floats:
        if fixing < self.note.first_open:
            return np.array([self.note.past_fixing(fixing)])
        if fixing not in self._rates:
            self._rates[fixing] = (1 / self.bond(fixing, fixing + 1) - 1) / self.note.period
        return self._rates[fixing]

    def hop(self, date: int) -> tuple[Any, float]:
        """Discounted chances of going from each node to each of the next date's: a sparse matrix, times a scale."""
        steps = range(self.steps[date], self.steps[date + 1])
        key = tuple(map(self.lattice.move_key, steps))
        if key not in self._matrices:
            product = self._matrix(steps[0])
            for step in steps[1:]:
                product = product @ self._matrix(step)
            self._matrices[key] = product
        return self._matrices[key], float(self._fit.discounts[steps.start : steps.stop].prod())

    def payments(self) -> Iterator[tuple[int, range]]:
        """The note's payments, with progress reported."""
        for k, span in self.note.payments:
            self.monitor.progress(k / self.note.periods)
            yield k, span

    def valuation(self, values: dict[int, float]) -> Valuation:
        by_date = np.zeros(self.note.periods + 1)
        by_date[list(values)] = list(values.values())
        return Valuation(float(by_date.sum()), by_date)

    def _matrix(self, step: int, transposed: bool = False) -> Any:
        key = (self.lattice.move_key(step), transposed)
        if key not in self._matrices:
            from scipy.sparse import csr_array  # Slow to import, and no option needs it.

            children, probabilities, discounts = self.lattice.move_at(step)
            starts = np.arange(0, children.size + 1, children.shape[1])
            matrix = csr_array(((probabilities * discounts[:, None]).ravel(), children.ravel(), starts))
            self._matrices[key] = matrix.T if transposed else matrix
        return self._matrices[key]
