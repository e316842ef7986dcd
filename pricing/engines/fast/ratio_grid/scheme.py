"""The levels of the ratio grid, and the cases that it suits."""

import math
from functools import partial
from typing import Self

import numpy as np

from pricing.engines.fast.mesh_grid import MeshGrid
from pricing.engines.fast.ratio_grid.induction import Plane, continuation, second_values
from pricing.engines.fast.ratio_grid.layout import lay_out, point_today
from pricing.engines.fast.tuned_grid import TunedGrid
from pricing.engines.ladder import Ladder
from pricing.engines.refinement import NEGLIGIBLE_DEVIATION, Level, Scheme
from pricing.engines.sweep import Sweep
from pricing.engines.task import StockTask
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.structures.timetable import observation_weights

FIRST_STEPS = 24
# The most variance that a step of the first level takes.
LONGEST_VARIANCE = 0.05
# Over this first part of the life, steps are even in the root of time. That resolves a boundary beside today's spot.
GRADED = 0.25
# How many deviations the first level reaches, and how many more each further one.
REACH, FURTHER = 4.2, 0.15
# The first level's column spacing, in deviations of the last state, and what each level divides it by.
AVERAGE_COLUMNS, EXTREME_COLUMNS = (0.15, math.sqrt(2)), (0.3, 1.25)
# Rows are no closer than this part of a usual step's variance asks for, however close two dates are.
LEAST_VARIANCE = 0.25
# Paths that leave the grid are valued to within this part of the spot.
BEYOND = 1e-3
# A stock must stay above its dividends for so many deviations, since the grid does not follow it to ruin.
SOLVENT = 4.3
# Beyond this, an average's law is too far from the normal one for the grid's bounds.
MOST_VARIANCE = 4.0
# A first level with more columns, or more rows for each root of its steps, has a drift that outruns the volatility.
MOST_FIRST_COLUMNS, MOST_FIRST_ROWS = 200, 50
# What an extreme gains between two observations is seen if their gap's deviation is this many rows or more.
NARROWEST_GAP = 0.5
# With so many and constant inputs, a lattice that strides from fixing to fixing is quicker.
MANY_FIXINGS = 100
# Between these counts of fixings the columns close up with the rows, or their error would be all that is left.
DENSE_FIXINGS = (55, 500)
# What a row and a step cost beside their states, in state updates.
ROW_WORK, STEP_WORK = 30, 500


def tuned_lattices(task: StockTask) -> Scheme:
    return TunedGrid(task) if task.market.constant else MeshGrid(task)


class RatioGrid(Scheme):
    algorithm = "adaptive_grid"
    rough = True
    choices = ("counts", "slight", "density")
    orders: tuple[float, ...] = (1,)

    def __init__(self, task: StockTask) -> None:
        self.claim, self.market = claim, market = task.claim.lifted(), task.market
        self._task, self.variance = task, market.volatility**2 * claim.maturity
        self._ladder = Ladder(market.spot, market.spot)
        # An extreme's columns are laid from its own start, so each spot has a plane of its own.
        if task.ladder and claim.state.averages:
            # The spot can reach further: into fixings that were taken at it, or into the carry of a futures curve.
            past = claim.terms.start if claim.state.past_weight else None
            self._ladder = task.ladder.alike(past, market.replaced(spot=task.ladder.middle))
        ticks = _ticks(claim.dates / claim.maturity)
        longest = ticks[-1] / max(FIRST_STEPS, self.variance / LONGEST_VARIANCE)
        self.counts, self.slight = pieces(ticks, longest), np.diff(ticks) < longest / 2**12
        fixings = claim.observations.times.size * claim.state.averages
        self.density = math.sqrt(np.clip(fixings, *DENSE_FIXINGS) / DENSE_FIXINGS[0])
        if not claim.exercise.continuous:
            # No exercise is missed between steps. What is left depends on where kinks fall.
            self.orders = (2,)
        elif claim.observations.continuous:
            self.orders = (1, 2)

    @classmethod
    def suited_to(cls, task: StockTask) -> Self | None:
        """The scheme, if it suits the task.

        A continuous extreme gains between any two steps, which a lattice allows for and this grid does not.
        """
        claim, market = task.claim, task.market
        if not claim.early_exercise or (claim.state.on_nodes and claim.observations.continuous):
            return None
        variance = market.volatility**2 * claim.maturity
        spot = task.ladder.low if task.ladder and claim.state.averages else market.spot
        lowest = spot * math.exp(min(market.log_drift * claim.maturity, 0) - SOLVENT * math.sqrt(variance))
        if variance > MOST_VARIANCE or sum(cash for _, cash in market.dividends) > lowest:
            return None
        if market.constant and claim.state.averages and claim.observations.times.size >= MANY_FIXINGS:
            return None
        scheme = cls(task)
        return scheme if scheme._ladder.once("fits", scheme._fits) else None

    def _fits(self) -> bool:
        claim = self.claim
        if self._state_deviation(claim.dates) < NEGLIGIBLE_DEVIATION:
            return False
        plane = self._lay_out(0, self.market.spot)[0]
        if claim.state.on_nodes:
            seen = np.flatnonzero(plane.shares)
            gaps = np.diff(np.cumsum(plane.deviations**2)[seen - 1], prepend=0.0)
            if np.any(gaps < (NARROWEST_GAP * plane.rows.spacings[seen]) ** 2):
                return False
        rows, columns = plane.rows.sizes, plane.columns.sizes / self.density
        return bool(columns.max() <= MOST_FIRST_COLUMNS and rows.max() <= MOST_FIRST_ROWS * math.sqrt(rows.size))

    def level(self, index: int) -> Level:
        spots = dict.fromkeys((self._ladder.low, self._ladder.high))
        plane, share = self._ladder.once(("plane", index), lambda: self._lay_out(index, *spots))
        rows, columns = plane.rows.sizes, plane.columns.sizes
        work = float((rows * (columns + ROW_WORK) + STEP_WORK).sum())
        memory = float(32 * (rows * columns).max() + 300 * rows.size)
        truncation = BEYOND * self.market.spot * math.erfc((REACH + FURTHER * index) / math.sqrt(2)) / 2
        value = partial(self._continuation, index, plane, share)
        return Level(rows.size - 1, work, memory, value, partial(self._picture, index), truncation)

    def _continuation(self, index: int, plane: Plane, share: float, monitor: Monitor) -> float:
        terms = self.claim.terms
        values = self._ladder.once(("values", index), lambda: second_values(terms, plane, monitor))
        return continuation(terms, plane, values, *point_today(self.claim, self.market.spot, share))

    def _picture(self, index: int) -> Sweep:
        """The sweep that the panels show. The grid has no branches to draw, so a lattice stands in for it."""
        sweep = tuned_lattices(self._task).level(index).sweep
        assert sweep is not None
        return sweep()

    def _lay_out(self, index: int, *spots: float) -> tuple[Plane, float]:
        claim, times = self.claim, self._times(index)
        steps = times.size - 1
        roots = np.sqrt(times[1:] / claim.maturity)
        usual = self.variance / steps * np.clip(roots / math.sqrt(GRADED), 1 / steps, 1)
        # Near today paths have not spread, so close rows are few.
        least = np.minimum(LEAST_VARIANCE * usual, self.market.variances(times[1:]) / 2**index)
        first, finer = AVERAGE_COLUMNS if claim.state.averages else EXTREME_COLUMNS
        halvings = np.floor(-np.log2(np.maximum(roots, 1 / steps)) + 1e-9)
        spacings = first / self.density / finer**index * self._state_deviation(times) / 2**halvings
        return lay_out(claim, self.market, spots, times, least, spacings, REACH + FURTHER * index)

    def _times(self, index: int) -> Floats:
        """A level's time steps.

        Between dates, waiting costs only interest, which is of first order if the graded steps are cut evenly.
        """
        claim, cuts = self.claim, np.where(self.slight, 1, 2**index)
        counts = self.counts * cuts if claim.observations.continuous else self.counts
        times = claim.maturity * _parts(subdivide(_ticks(claim.dates / claim.maturity), counts))
        times[np.append(0, np.cumsum(counts))] = claim.dates
        return times if claim.observations.continuous else subdivide(times, np.repeat(cuts, counts))

    def _state_deviation(self, times: Floats) -> float:
        """The rough deviation of the log of the last state."""
        variances = self.market.steps(times).variances
        if self.claim.state.averages:
            weights = observation_weights(self.claim, times, limit=True)
            still_to_fix = np.cumsum(weights[:0:-1])[::-1] / (weights.sum() + self.claim.state.past_weight)
            variances = variances * still_to_fix**2
        return math.sqrt(variances.sum())


def _ticks(parts: Floats) -> Floats:
    """The clock on which steps are even, at some parts of the life."""
    return np.where(parts < GRADED, np.sqrt(parts / GRADED), (1 + parts / GRADED) / 2)


def _parts(ticks: Floats) -> Floats:
    return GRADED * np.where(ticks < 1, ticks**2, 2 * ticks - 1)
