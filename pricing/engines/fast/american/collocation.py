"""Where the boundary's equation is imposed, and how its integrals are taken. None of it depends on the market.

The boundary starts as √(τ ln τ) in the time left, τ. It is smoother in the cube root of τ than in the square root,
and a fourth root crowds the nodes until Newton's method fails. A *root* is that cube root, with τ as a part of the span
that is solved over.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from pricing.numerics.compiled import Cube, Floats, Matrix

# An integral has so many more points than the boundary has nodes.
SPARE_POINTS = 3
# The points of a panel of the price's own integral.
PANEL_POINTS = 9


class Collocation(NamedTuple):
    """The `roots` at which the equation is imposed. Its integral at time τ has points τ × `lags` nearer to maturity.

    `stencils[i, :, j]` reads the boundary at point j of node i from its values at the nodes, and `to_series` turns
    those values into Chebyshev coefficients. Both leave out the node at maturity, where the value is zero.
    """

    roots: Floats
    lags: Floats
    weights: Floats
    stencils: Cube
    to_series: Matrix


@cache
def collocation(nodes: int) -> Collocation:
    roots = (1 - np.cos(np.pi * np.arange(nodes + 1) / nodes)) / 2
    to_series = np.linalg.inv(chebyshev.chebvander(2 * roots - 1, nodes))[:, 1:]
    # A sine takes out the kernel's pole, which is one over the root of the lag.
    points, weights = legendre.leggauss(nodes + SPARE_POINTS)
    sines, cosines = np.sin(np.pi / 4 * (points + 1)), np.cos(np.pi / 4 * (points + 1))
    weights = weights * np.pi / 4 * 3 * sines**2 * cosines
    stencils = chebyshev.chebvander(2 * np.outer(roots[1:], sines) - 1, nodes) @ to_series
    return Collocation(roots[1:], 1 - sines**3, weights, stencils.transpose(0, 2, 1).copy(), to_series.copy())


def _lobatto(count: int) -> tuple[Floats, Floats]:
    """Points and weights on [0, 1], with both ends among the points."""
    last = legendre.Legendre.basis(count - 1)
    points = np.concatenate([[-1], np.sort(last.deriv().roots().real), [1]])
    return (points + 1) / 2, 1 / (count * (count - 1) * last(points) ** 2)


PANEL, PANEL_WEIGHTS = _lobatto(PANEL_POINTS)
