"""A recombining lattice, and the forms in which algorithms read it."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from pricing.numerics.compiled import Flags, Floats, IntMatrix, Ints, Matrix

# Nodes beyond this many deviations hold under 1e-20 of the probability: less than rounding.
ALL_THAT_COUNTS = 10.0


class Branching(NamedTuple):
    """One step, node by node: where each branch leads, counted from the first node kept, and how likely."""

    children: IntMatrix
    probabilities: Matrix
    discounts: Floats
    child_spots: Floats

    def draw(self, nodes: Ints, generator: np.random.Generator) -> Ints:
        """A random child of each of these nodes."""
        uniforms, edges = generator.random(nodes.size), np.cumsum(self.probabilities, axis=1).T[:-1]
        return self.children[nodes, sum((uniforms >= edge[nodes] for edge in edges), np.zeros(nodes.size, np.int64))]


class Layout(Protocol):
    """The nodes that a lattice keeps, step by step."""

    @property
    def widths(self) -> Ints: ...

    def spots(self, step: int) -> Floats: ...

    def branching(self, step: int) -> Branching: ...


class Nodes(NamedTuple):
    """The flat form that kernels read. Step i keeps nodes first[i] to last[i].

    Node j lies at the log spot origins[i] + j × spacing. Its branch b leads to node j + b of
    the next step, or to the nearest one kept.
    """

    origins: Floats
    spacing: float
    probabilities: Matrix
    discounts: Floats
    first: Ints
    last: Ints

    def spots(self, step: int) -> Floats:
        return np.exp(self.origins[step] + self.spacing * np.arange(self.first[step], self.last[step] + 1))

    def branching(self, step: int) -> Branching:
        nodes = np.arange(self.first[step], self.last[step] + 1)
        reached = nodes[:, None] + np.arange(self.probabilities.shape[1]) - self.first[step + 1]
        return Branching(
            np.minimum(np.maximum(reached, 0), self.last[step + 1] - self.first[step + 1]),
            np.repeat(self.probabilities[step : step + 1], nodes.size, axis=0),
            np.full(nodes.size, self.discounts[step]),
            self.spots(step + 1),
        )

    @property
    def widths(self) -> Ints:
        return self.last - self.first + 1

    @property
    def edges(self) -> Floats:
        """Two rows: the lowest and the highest log spot kept at each step."""
        return self.origins + np.array([self.first, self.last]) * self.spacing


@dataclass(frozen=True, eq=False)
class Lattice:
    """A recombining lattice. `probabilities` has a row for each step, from the lowest branch to the highest."""

    name: str
    times: Floats
    origins: Floats
    spacing: float
    probabilities: Floats
    discounts: Floats

    # Whether nodes are evenly spaced in log spot and all branch alike, as `nodes` describes them.
    regular: ClassVar[bool] = True
    fat_tailed: ClassVar[bool] = False
    # Whether `spacing` is in the logarithm of the spot, or in the spot itself.
    logarithmic: ClassVar[bool] = True

    @property
    def spot(self) -> float:
        return float(np.exp(self.origins[0]))

    @property
    def steps(self) -> int:
        return self.times.size - 1

    @property
    def branches(self) -> int:
        return self.probabilities.shape[1]

    @property
    def move(self) -> float:
        """Half the distance between the highest and lowest branches, in log spot."""
        return self.spacing * (self.branches - 1) / 2

    @property
    def even(self) -> bool:
        """Whether all steps are identically distributed."""
        same_moves = np.ptp(np.diff(self.origins)) <= 1e-11 and np.ptp(self.probabilities, axis=0).max() <= 1e-8
        return bool(self.regular and same_moves and np.ptp(np.diff(self.times)) <= 1e-12 * self.times[-1])

    @property
    def level(self) -> bool:
        """Whether nodes return to the same spots, rather than drifting."""
        centres = self.origins + self.move * np.arange(self.steps + 1)
        return bool(np.ptp(centres) <= 1e-9 * self.move)

    def step_moments(self) -> tuple[Floats, Floats]:
        """Each step's mean and variance, in nodes."""
        moves = np.arange(self.branches)
        means = self.probabilities @ moves
        return means, np.maximum(self.probabilities @ moves**2 - means**2, 0)

    def layout(self, deviations: float = ALL_THAT_COUNTS) -> Layout:
        return self.nodes(deviations)

    def factors(self, step: int, layout: Layout) -> Floats:
        """The model's factor at each node."""
        return np.log(layout.spots(step))

    def underlying(self, formula: str, steps: Ints) -> tuple[str, dict[str, list[float]]]:
        """The formula of what its nodes hold, given the model's own, and any columns that it reads at these steps."""
        return formula, {}

    def state_prices(self, step: int, probabilities: Floats) -> Floats:
        return probabilities * self.discounts[:step].prod()

    def turns(self, step: int, nodes: int) -> Flags:
        """The nodes whose branching is bent inwards."""
        return np.zeros(nodes, bool)

    def walk(self, uniforms: Floats) -> Floats:
        """The log spots of a random path for each row of uniform numbers."""
        moves = np.zeros((uniforms.shape[0], self.steps + 1), np.int64)
        for edge in np.cumsum(self.probabilities, axis=1).T[:-1]:
            moves[:, 1:] += uniforms >= edge
        return self.origins + self.spacing * np.cumsum(moves, axis=1)

    def nodes(self, deviations: float = ALL_THAT_COUNTS) -> Nodes:
        """Keep the nodes within so many deviations, whether cash or the stock is the unit of account."""
        means, variances = self.step_moments()
        mean, variance = np.append(0, np.cumsum(means)), np.append(0, np.cumsum(variances))
        # A lopsided step has a Poisson tail, which Bernstein's term allows for.
        lopsided = np.abs(means / max(self.branches - 1, 1) - 0.5).max() * 2
        reach = deviations * np.sqrt(variance) + 1 + lopsided * deviations**2 / 3
        highest = np.arange(self.steps + 1) * (self.branches - 1)
        first = np.clip(np.ceil(mean - reach), 0, highest).astype(np.int64)
        last = np.clip(np.floor(mean + reach + variance * self.spacing), 0, highest).astype(np.int64)
        # Every node kept must have a parent, even where short steps give way to long ones.
        first, last = np.maximum.accumulate(first), highest + np.minimum.accumulate(last - highest)
        return Nodes(self.origins, self.spacing, self.probabilities, self.discounts, first, last)
