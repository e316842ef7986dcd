"""Grids of running maxima and minima."""

import math
from functools import cached_property

import numpy as np

from pricing.engines.fast.sweeps.grid import GridSweep
from pricing.engines.fast.sweeps.windows import LINEAR, NEAREST, Grid
from pricing.numerics.lattice import Lattice
from pricing.programs.structures.claim import Claim


class _ExtremeGrid(GridSweep):
    """The same levels at every step."""

    def lay_out(self, origin: float, spacing: float, points: int) -> None:
        self.origin, self.spacing, self.points = origin, spacing, points
        # The extreme lies between the furthest that the near edge of the lattice has been seen, and the far edge.
        sign = self.terms.sign
        edges = np.where(self.table.shares > 0, sign * self.nodes.edges, -np.inf)
        near, far = np.maximum.accumulate(np.maximum(edges, sign * math.log(self.terms.start)), axis=1)
        self.predict(np.abs(far - near) / spacing + 4)

    @cached_property
    def grid(self) -> Grid:
        size = self.lattice.steps + 1
        return Grid(np.full(size, self.origin), np.full(size, self.spacing), self.points)


class ExactExtreme(_ExtremeGrid):
    """Every extreme of a level lattice: a node's spot, or the extreme so far, taken as the level short of it."""

    def __init__(self, claim: Claim, lattice: Lattice) -> None:
        super().__init__(claim, lattice)
        self.lay_out(lattice.origins[0], lattice.move, NEAREST)
        beyond = self.terms.sign * (math.log(self.terms.start) - self.origin) / self.spacing
        self.root_level = int(self.terms.sign) * math.floor(beyond + 1e-11)


class InterpolatedExtreme(_ExtremeGrid):
    """Extremes on a drifting lattice. Only the last new extreme of a path is interpolated, so errors do not add up."""

    def __init__(self, claim: Claim, lattice: Lattice, spacing: float, points: int = LINEAR) -> None:
        super().__init__(claim.lifted(), lattice)
        self.lay_out(math.log(self.terms.start), spacing, points)


class LimitExtreme(_ExtremeGrid):
    """Extremes on a lattice that stands for continuous time. The extreme so far is a level of the grid.

    A continuous path strays past the furthest node that it visits, by `overshoot` in log spot.
    Allowing for that turns an error of order √dt into one of order dt.
    """

    exercises_shots = smooths = True

    def __init__(self, claim: Claim, lattice: Lattice, deviations: float, overshoot: float, aligned: bool) -> None:
        super().__init__(claim, lattice, deviations, limit=True)
        self.terms = self.terms._replace(overshoot=self.terms.sign * overshoot)
        spacing, points = (lattice.spacing, NEAREST) if aligned else (lattice.spacing / 2, LINEAR)
        self.lay_out(math.log(self.terms.start), spacing, points)
