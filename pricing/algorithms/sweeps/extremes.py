"""Grids of running maxima and minima."""

import math
from functools import cached_property

import numpy as np

from pricing.algorithms.sweeps.grid import GridSweep
from pricing.algorithms.sweeps.windows import LINEAR, NEAREST, Grid
from pricing.claims.claim import Claim
from pricing.compiled import Floats
from pricing.lattices.lattice import Lattice


class _ExtremeGrid(GridSweep):
    """The same levels at every step."""

    def lay_out(self, origin: float, spacing: float, points: int) -> None:
        self.origin, self.spacing, self.points = origin, spacing, points
        self.predict(self.span_so_far() / spacing / 2 + 4)

    @cached_property
    def grid(self) -> Grid:
        size = self.lattice.steps + 1
        return Grid(np.full(size, self.origin), np.full(size, self.spacing), self.points)

    def position(self, state: float) -> float:
        """How many levels a state lies from the origin, in the extreme's own direction."""
        return self.terms.sign * (math.log(state) - self.origin) / self.spacing


class ExactExtreme(_ExtremeGrid):
    """On a level lattice an extreme is a node's spot, or the extreme so far, which the level short of it stands for."""

    def __init__(self, claim: Claim, lattice: Lattice) -> None:
        super().__init__(claim, lattice)
        self.lay_out(lattice.origins[0], lattice.move, NEAREST)

    def root_levels(self) -> tuple[int, Floats]:
        return int(self.terms.sign) * math.floor(max(self.position(self.terms.start), 0)), np.ones(1)

    def level_states(self, step: int, low: int, high: int) -> Floats:
        further = np.maximum if self.terms.sign > 0 else np.minimum
        return further(super().level_states(step, low, high), self.terms.start)


class InterpolatedExtreme(_ExtremeGrid):
    """For drifting lattices. Only the last new extreme of a path is interpolated, so errors do not add up."""

    def __init__(self, claim: Claim, lattice: Lattice, spacing: float, points: int = LINEAR) -> None:
        super().__init__(claim.lifted(), lattice)
        self.lay_out(math.log(self.terms.start), spacing, points)


class LimitExtreme(_ExtremeGrid):
    """A lattice that stands for continuous time.

    A continuous path strays half a move past the furthest node that it visits. Allowing for that
    turns an error of order √dt into one of order dt. Today's extreme is read off four levels.
    """

    exercises_shots = smooths = True

    def __init__(self, claim: Claim, lattice: Lattice, deviations: float, overshoot: float) -> None:
        super().__init__(claim.lifted(), lattice, deviations, limit=True)
        self.terms = self.terms._replace(overshoot=self.terms.sign * overshoot)
        self.on_levels = lattice.level
        if self.on_levels:
            self.lay_out(lattice.origins[0] + self.terms.overshoot, lattice.move, NEAREST)
        else:
            self.lay_out(math.log(self.terms.start), lattice.move / 2, LINEAR)

    def root_levels(self) -> tuple[int, Floats]:
        position = self.position(self.terms.start)
        if abs(position - round(position)) < 1e-9:
            return int(self.terms.sign) * round(position), np.ones(1)
        # The value is smooth only past both the spot and the strike.
        nearest = max(math.floor(position) - 1, 0, math.ceil(self.position(self.claim.strike or self.spot)))
        levels = np.sort(int(self.terms.sign) * (nearest + np.arange(4)))
        gaps = levels - self.terms.sign * position
        return int(levels[0]), np.linalg.solve(np.vander(gaps, increasing=True).T, [1.0, 0, 0, 0])
