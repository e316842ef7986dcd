"""Grids of averages."""

import math
from functools import cached_property

import numpy as np

from pricing.engines.fast.sweeps.grid import GridSweep
from pricing.engines.fast.sweeps.windows import CUBIC, NEAREST, Grid
from pricing.numerics.compiled import Floats
from pricing.numerics.lattice import Lattice
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import last_fixings


class ShootingGrid(GridSweep):
    """Barraquand and Pudet's grid (section 6.2.2): averages spot × e^(k spacing), the same at every step.

    Hull and White's grid differs only in interpolating `in_state`.
    """

    def __init__(self, claim: Claim, lattice: Lattice, spacing: float, points: int, *, in_state: bool = False) -> None:
        super().__init__(claim, lattice)
        self.spacing, self.points, self.in_state = spacing, points, in_state
        lowest, highest = self.nodes.edges
        span = np.maximum.accumulate(highest) - np.minimum.accumulate(lowest)
        self.predict(span / spacing + points * np.cumsum(self.table.shares > 0) + 1)

    @cached_property
    def grid(self) -> Grid:
        size = self.lattice.steps + 1
        return Grid(
            np.full(size, math.log(self.first_state)), np.full(size, self.spacing), self.points, 0.0, self.in_state
        )


class ExactGeometric(GridSweep):
    """Every geometric average: if all fixings weigh the same, a sum of log spots is a whole number of node spacings."""

    def __init__(self, claim: Claim, lattice: Lattice) -> None:
        super().__init__(claim, lattice)
        fixed = np.append(0, self.table.shares[1:] > 0)
        # The middle node's sums span half of what all nodes' do.
        self.predict(np.cumsum(fixed * (self.nodes.widths - 1)) * 0.6 + 1)

    @cached_property
    def grid(self) -> Grid:
        shares = np.append(1.0, self.table.shares[1:])
        origins = [math.log(self.first_state)]
        for share, lowest in zip(shares[1:], self.nodes.origins[1:], strict=True):
            origins.append((1 - share) * origins[-1] + share * lowest)
        return Grid(np.array(origins), self.nodes.spacing * shares[last_fixings(shares)], NEAREST)


class AdaptiveGrid(GridSweep):
    """Cubic interpolation between `density` levels to a deviation of the log average, where paths go.

    The spacing follows that deviation, so it is finer towards today.
    """

    exercises_shots = True

    def __init__(
        self, claim: Claim, lattice: Lattice, density: float, deviations: float, *, limit: bool = False
    ) -> None:
        super().__init__(claim, lattice, deviations, limit=limit)
        self.smooths, self.deviations = limit, deviations
        overall, given_node = self._deviations()
        scale = np.minimum(np.maximum(overall, overall[-1] / 4), 1)
        wanted = np.maximum(scale[last_fixings(self.table.shares)] / density, 1e-12)
        self.spacings = self.nodes.spacing / np.ceil(self.nodes.spacing / wanted)
        self.predict((2.2 * deviations * given_node + given_node**2) / self.spacings + 6)

    def _deviations(self) -> tuple[Floats, Floats]:
        """The log geometric average's deviation at each step: overall, and given the node."""
        steps = self.lattice.step_moments()[1] * self.nodes.spacing**2
        spot_variance = variance = covariance = 0.0
        overall, given_node = [0.0], [0.0]
        for step_variance, share in zip(steps.tolist(), self.table.shares[1:].tolist(), strict=True):
            spot_variance += step_variance
            variance = (1 - share) ** 2 * variance + 2 * share * (1 - share) * covariance
            variance += share**2 * spot_variance
            covariance = (1 - share) * covariance + share * spot_variance
            overall.append(variance)
            given_node.append(variance - covariance**2 / spot_variance if spot_variance else 0.0)
        return np.sqrt(overall), np.sqrt(np.maximum(given_node, 0))

    @cached_property
    def grid(self) -> Grid:
        # Levels pass through the nodes of the latest fixing, so that a first fixing lands on one.
        fixings = last_fixings(self.table.shares)
        origins = np.where(fixings > 0, self.nodes.edges[0, fixings], math.log(self.first_state))
        return Grid(origins, self.spacings, CUBIC, self.deviations)
