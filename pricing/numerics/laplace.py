"""Inverting a Laplace transform, as in Abate and Whitt, *Numerical inversion of Laplace transforms of probability
distributions*."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]

# Euler's weights on the last partial sums of an alternating series.
AVERAGED = 16
BINOMIAL = np.array([math.comb(AVERAGED, each) for each in range(AVERAGED + 1)]) / 2**AVERAGED


def inverted(
    transform: Callable[[Complexes], Complexes], time: float, growth: float, terms: int, damping: float
) -> float:
    """The value at `time` of the transform's function, which grows no faster than e^(growth × time).

    Later times leak in by e^-damping.
    """
    orders = np.arange(terms + AVERAGED + 1)
    line = np.asarray(growth + (damping / 2 + 1j * math.pi * orders) / time, np.complex128)
    series = (-1.0) ** orders * transform(line).real
    sums = np.cumsum(series)[terms:] - series[0] / 2
    return math.exp(growth * time + damping / 2) / time * float(BINOMIAL @ sums)
