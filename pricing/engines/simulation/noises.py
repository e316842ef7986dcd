"""The standard normal noises of some paths, a row a step. Long paths draw each row as they reach it."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise, repeat

import numpy as np

from pricing.numerics.compiled import Floats, Ints

# The most noises that a batch holds at once.
MOST_HELD = 2**20


class Stream:
    """Noises that are not held. Its `rows` give the same ones at each pass."""

    def __init__(self, shape: tuple[int, ...], rows: Callable[[], Iterator[Floats]]) -> None:
        self.shape, self._rows = shape, rows

    def __iter__(self) -> Iterator[Floats]:
        return self._rows()


Noises = Floats | Stream


def random_noises(shape: tuple[int, ...], generator: np.random.Generator) -> Noises:
    if math.prod(shape) <= MOST_HELD:
        return generator.standard_normal(shape)
    seed = generator.integers(2**62)
    return Stream(shape, lambda: map(np.random.default_rng(seed).standard_normal, repeat(shape[1:], shape[0])))


def pinned(noises: Noises, variances: Floats, edges: Ints, totals: Floats) -> Stream:
    """Noises for steps of these variances, given the standard noise of each whole span between two `edges`."""

    def rows() -> Iterator[Floats]:
        free = iter(noises)
        for (first, last), total in zip(pairwise(edges), totals, strict=True):
            own = variances[first:last]
            # Each step is on the Brownian bridge to the span's end. `rest` is the standard noise of what is left.
            rest = total
            for share, noise in zip(own / np.cumsum(own[::-1])[::-1], free, strict=False):
                near, far = math.sqrt(share), math.sqrt(1 - share)
                yield near * rest + far * noise
                rest = far * rest - near * noise

    return Stream(noises.shape, rows)


def paired(noises: Noises) -> Noises:
    """The noises of the same paths on every other step."""
    if not isinstance(noises, Stream):
        return (noises[::2] + noises[1::2]) / math.sqrt(2)

    def rows() -> Iterator[Floats]:
        fine = iter(noises)
        return ((one + other) / math.sqrt(2) for one, other in zip(fine, fine, strict=True))

    return Stream((noises.shape[0] // 2, *noises.shape[1:]), rows)
