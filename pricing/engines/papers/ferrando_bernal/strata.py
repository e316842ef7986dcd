"""Strata of lattice paths that take the same number of each move, and so share an end point."""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix, kernel
from pricing.numerics.lattice import ALL_THAT_COUNTS

MOST_STRATA = 200


class Strata(NamedTuple):
    """Classes of paths, merged into strata. `moves` has a row for each class: how often it takes each branch.

    Classes are ordered by end point, and class c owns the probabilities from cumulative[c] to
    cumulative[c + 1]. Stratum s merges the classes from bounds[s] up to bounds[s + 1].
    """

    moves: Ints
    cumulative: Floats
    bounds: Ints

    @property
    def probabilities(self) -> Floats:
        return np.diff(self.cumulative[self.bounds])

    def draw_moves(self, strata: Ints, uniforms: Floats) -> Ints:
        """A class from within each stratum, in proportion to its probability."""
        first, stop = self.bounds[strata], self.bounds[strata + 1]
        low, high = self.cumulative[first], self.cumulative[stop]
        classes = np.searchsorted(self.cumulative, low + uniforms * (high - low), side="right") - 1
        return self.moves[np.clip(classes, first, stop - 1)]

    def sort(self, branches: Ints) -> Ints:
        """The stratum of each row of branches taken."""
        moves = np.column_stack([(branches == branch).sum(axis=1) for branch in range(self.moves.shape[1])])
        classes = np.searchsorted(_ranks(self.moves, branches.shape[1]), _ranks(moves, branches.shape[1]))
        return np.searchsorted(self.bounds[1:-1], classes, side="right")


def _ranks(moves: Ints, steps: int) -> Ints:
    """Keys that order classes by end point, and then by their number of top branches."""
    return moves @ np.arange(moves.shape[1]) * (steps + 1) + moves[:, -1]


def count_range(steps: int, probability: float) -> range:
    """How often a branch can be taken, short of odds that rounding hides."""
    reach = ALL_THAT_COUNTS * math.sqrt(steps * probability * (1 - probability)) + ALL_THAT_COUNTS**2 / 3
    return range(max(math.ceil(steps * probability - reach), 0), min(int(steps * probability + reach), steps) + 1)


def stratify(steps: int, probabilities: Floats, paths: int) -> Strata:
    """The strata for so many paths.

    Classes too thin for paths of their own are merged with their neighbours, never dropped.
    """
    ranges = [count_range(steps, probability) for probability in probabilities[1:]]
    upper = [counts.ravel() for counts in np.meshgrid(*ranges)]
    moves = np.column_stack([steps - sum(upper), *upper]).astype(np.int64)
    moves = moves[moves[:, 0] >= 0]
    moves = moves[np.argsort(_ranks(moves, steps))]
    log_factorials = np.array([math.lgamma(count + 1) for count in range(steps + 1)])
    log_mass = moves @ np.log(np.maximum(probabilities, 1e-300)) - log_factorials[moves].sum(axis=1)
    cumulative = np.append(0, np.cumsum(np.exp(log_mass - log_mass.max())))
    cumulative /= cumulative[-1]

    thinnest = max(1 / paths, 1e-6)
    while True:
        # The tails are cut more finely, because the payoff varies most across their end points.
        tails = thinnest / 4.0 ** np.arange(1, 2 + math.log(thinnest * paths, 4))
        cuts = np.concatenate([tails, np.arange(thinnest, 1, thinnest), 1 - tails])
        after = np.searchsorted(cumulative, cuts)
        inner = np.where(cuts < 0.5, after - 1, after)
        inner = inner[(cumulative[inner] > 1e-12) & (cumulative[inner] < 1 - 1e-12)]
        bounds = np.unique(np.concatenate([[0, len(moves)], inner]))
        if bounds.size - 1 <= min(paths // 5, MOST_STRATA):
            return Strata(moves, cumulative, bounds)
        thinnest *= 2


@kernel
def arrange(moves: IntMatrix, uniforms: Matrix) -> Ints:
    """Put each row's moves in a random order, and return the nodes that they visit."""
    steps = uniforms.shape[1]
    nodes = np.zeros((moves.shape[0], steps + 1), np.int64)
    for path in range(moves.shape[0]):
        lowest, middle = moves[path, 0], moves[path, 1] if moves.shape[1] > 1 else 0
        for step in range(steps):
            pick = uniforms[path, step] * (steps - step)
            branch = int(pick >= lowest) + int(pick >= lowest + middle)
            lowest -= branch == 0
            middle -= branch == 1
            nodes[path, step + 1] = nodes[path, step] + branch
    return nodes
