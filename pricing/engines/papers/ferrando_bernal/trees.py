"""Ferrando and Bernal's samplers. Each is unbiased for the lattice's own price."""

import math
from functools import cached_property

import numpy as np

from pricing.engines.papers.ferrando_bernal.shifts import shifted_barrier_values, shifted_values
from pricing.engines.papers.ferrando_bernal.strata import Strata, arrange, count_range, stratify
from pricing.engines.simulation.payoffs import path_values
from pricing.engines.simulation.sampler import Sampler, Tally
from pricing.engines.task import Task
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.lattice import Lattice
from pricing.programs.structures import rules
from pricing.programs.structures.script import Script
from pricing.programs.structures.timetable import equal_weights, moments_of, timetable


class TreeSampler(Sampler):
    def __init__(self, task: Task, lattice: Lattice) -> None:
        super().__init__(task.method, lattice.steps)
        self.task = task
        claim = task.claim.on(lattice.times)
        self.lattice, self.terms, self.shares = lattice, claim.terms, timetable(claim, lattice.times).shares
        self.discounts = np.append(1, np.cumprod(lattice.discounts))

    def payoffs(self, logs: Floats) -> Floats:
        if isinstance(script := self.task.claim.state, Script):
            return script.path_values(moments_of(self.task.claim, self.lattice.times), self.discounts, np.exp(logs))
        values = path_values(self.terms, self.shares, self.discounts, np.exp(logs))
        if bond := self.task.claim.bond:
            # Whoever holds to maturity has had the coupons, and the redemption unless shares are worth more.
            repaid = bond.redemption * self.discounts[-1]
            survival = math.exp(-bond.credit_spread * self.task.claim.maturity)
            values = bond.straight_value(self.task.market.discounts) + np.where(
                values > repaid, values - repaid * survival, 0
            )
        return values

    def log_spots(self, nodes: Ints) -> Floats:
        return self.lattice.origins + self.lattice.spacing * nodes


class PlainSampler(TreeSampler):
    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        return self.payoffs(self.lattice.walk(generator.random((strata.size, self.steps))))


class LocalizedSampler(TreeSampler):
    def __init__(self, task: Task, lattice: Lattice) -> None:
        if not lattice.even:
            raise fault(
                "method.algorithm",
                "Reordering a path's moves needs identical steps, and this lattice's are uneven. Use mc or quasi_mc.",
            )
        super().__init__(task, lattice)
        self.memory += 100.0 * math.prod(len(count_range(self.steps, p)) for p in lattice.probabilities[0, 1:])

    @cached_property
    def classes(self) -> Strata:
        return stratify(self.steps, self.lattice.probabilities[0], self.task.method.paths)

    def strata(self) -> Floats:
        return self.classes.probabilities

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        moves = self.classes.draw_moves(strata, generator.random(strata.size))
        return self.payoffs(self.log_spots(arrange(moves, generator.random((strata.size, self.steps)))))

    def extend(self, tally: Tally, start: int, stop: int, monitor: Monitor) -> None:
        """Equation 6.1 draws paths freely, and sorts them into their strata."""
        if self.task.method.strata == "allocated":
            super().extend(tally, start, stop, monitor)
            return
        for done in range(start, stop, self.batch):
            monitor.progress(done / self.task.method.paths)
            logs = self.lattice.walk(self.generator(done).random((min(self.batch, stop - done), self.steps)))
            branches = np.rint(np.diff(logs - self.lattice.origins) / (self.lattice.spacing or 1)).astype(np.int64)
            tally.add(self.classes.sort(branches), self.payoffs(logs))
        # A stratum that chance left all but empty is drawn from directly, since dropping it would bias the price.
        short = np.repeat(np.arange(tally.counts.size), np.maximum(2 - tally.counts, 0).astype(int))
        for at in range(0, short.size, self.batch):
            tally.add(
                short[at : at + self.batch], self.values(short[at : at + self.batch], self.generator(stop, at + 1))
            )


class CyclicShiftSampler(LocalizedSampler):
    """All rotations of a path's moves are equally likely, so their mean payoff is unbiased too."""

    def __init__(self, task: Task, lattice: Lattice) -> None:
        super().__init__(task, lattice)
        observed = np.nonzero(self.shares[1:])[0] + 1
        self.stride = int(observed[0]) if observed.size else 0
        regular = self.stride and np.array_equal(observed, np.arange(self.stride, self.steps + 1, self.stride))
        self.fast = not self.stride or (regular and observed[-1] == self.steps and self._has_update())
        if not self.fast:
            self.batch = max(1, self.batch // self.steps)
            self.memory += 24.0 * self.steps**2
            self.warnings.append("These terms have no fast update, so each shift was valued in full.")

    def _has_update(self) -> bool:
        if isinstance(self.task.claim.state, Script):
            return False
        averaged = self.terms.kind in (rules.MEAN, rules.GEOMETRIC)
        return equal_weights(self.shares) if averaged else self.terms.window == 1

    def payoffs(self, logs: Floats) -> Floats:
        return self.shifted_payoffs(logs).mean(axis=1)

    def shifted_payoffs(self, logs: Floats) -> Floats:
        """A column for each shift."""
        terms = self.terms
        state = rules.observe(terms, terms.start, self.task.market.spot, self.shares[0])
        if not self.stride or (terms.kind == rules.COUNTER and state >= terms.window):
            return super().payoffs(logs)[:, None]
        if not self.fast:
            return self._shift_in_full(logs)
        if terms.kind == rules.COUNTER:
            return shifted_barrier_values(terms, self.stride, self.discounts, logs)
        kept = float(np.prod(1 - self.shares[1:]))
        return shifted_values(terms, state, kept, self.stride, self.discounts[-1], logs, np.exp(logs))

    def _shift_in_full(self, logs: Floats) -> Floats:
        twice = np.hstack([logs, logs[:, 1:] + logs[:, -1:] - logs[:, :1]])
        shifts = np.lib.stride_tricks.sliding_window_view(twice[:, :-1], self.steps + 1, axis=1)
        paths = shifts - shifts[:, :, :1] + logs[0, 0]
        return super().payoffs(paths.reshape(-1, self.steps + 1)).reshape(-1, self.steps)
