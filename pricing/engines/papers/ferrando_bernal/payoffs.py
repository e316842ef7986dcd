"""The discounted payoffs of paths through a stock's lattice, given as log spots, one a row."""

import math
from typing import Protocol

import numpy as np

from pricing.engines.papers.ferrando_bernal.shifts import shifted_barrier_values, shifted_values
from pricing.engines.simulation.payoffs import path_values
from pricing.engines.task import ProgramTask, StockTask
from pricing.numerics.compiled import Floats
from pricing.numerics.lattice import Lattice
from pricing.programs import timeline
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import equal_weights, timetable


class Payoffs(Protocol):
    """The payoffs of paths. They are `quick_to_shift` if all cyclic shifts of a path cost about as much as the path."""

    quick_to_shift: bool

    def __call__(self, logs: Floats) -> Floats: ...

    def shifted(self, logs: Floats) -> Floats:
        """The payoffs, with a column for each shift."""


def shifted_in_full(payoffs: Payoffs, logs: Floats) -> Floats:
    steps, twice = logs.shape[1] - 1, np.hstack([logs, logs[:, 1:] + logs[:, -1:] - logs[:, :1]])
    shifts = np.lib.stride_tricks.sliding_window_view(twice[:, :-1], steps + 1, axis=1)
    paths = shifts - shifts[:, :, :1] + logs[0, 0]
    return payoffs(paths.reshape(-1, steps + 1)).reshape(-1, steps)


class ClaimPayoffs:
    def __init__(self, task: StockTask, lattice: Lattice) -> None:
        self.claim, self.market = task.claim.on(lattice.times), task.market
        self.terms, self.shares = self.claim.terms, timetable(self.claim, lattice.times).shares
        self.discounts, observed = np.append(1, np.cumprod(lattice.discounts)), np.nonzero(self.shares[1:])[0] + 1
        self.stride = stride = int(observed[0]) if observed.size else 0
        regular = stride and np.array_equal(observed, np.arange(stride, lattice.steps + 1, stride))
        has_update = equal_weights(self.shares) if self.claim.state.averages else self.terms.window == 1
        self.quick_to_shift = not stride or bool(regular and observed[-1] == lattice.steps and has_update)

    def __call__(self, logs: Floats) -> Floats:
        values = path_values(self.terms, self.shares, self.discounts, np.exp(logs))
        if not (bond := self.claim.bond):
            return values
        # Whoever holds to maturity has had the coupons, and the redemption unless shares are worth more.
        repaid, survival = bond.redemption * self.discounts[-1], math.exp(-bond.credit_spread * self.claim.maturity)
        return bond.straight_value(self.market.discounts) + np.where(values > repaid, values - repaid * survival, 0)

    def shifted(self, logs: Floats) -> Floats:
        terms = self.terms
        state = rules.observe(terms, terms.start, self.market.spot, self.shares[0])
        if not self.stride or (terms.kind == rules.COUNTER and state >= terms.window):
            return self(logs)[:, None]
        if not self.quick_to_shift:
            return shifted_in_full(self, logs)
        if terms.kind == rules.COUNTER:
            return shifted_barrier_values(terms, self.stride, self.discounts, logs)
        kept = float(np.prod(1 - self.shares[1:]))
        return shifted_values(terms, state, kept, self.stride, self.discounts[-1], logs, np.exp(logs))


class ProgramPayoffs:
    def __init__(self, task: ProgramTask, lattice: Lattice) -> None:
        self.market, self.timeline = task.market, timeline.Timeline(task.claim, lattice.times)
        self.discounts = np.append(1, np.cumprod(lattice.discounts))
        # A shift keeps both ends of a path.
        self.quick_to_shift = not any(day.events for day in self.timeline.days[1:-1])

    def __call__(self, logs: Floats) -> Floats:
        return timeline.path_values(self.timeline, self.market, logs.T, self.discounts)

    def shifted(self, logs: Floats) -> Floats:
        return self(logs)[:, None] if self.quick_to_shift else shifted_in_full(self, logs)
