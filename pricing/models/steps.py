"""What a stock's model and its lattices share: the moments of each step, and the absorbing floor."""

from typing import NamedTuple

from pricing.numerics.compiled import Floats

# A dividend that is more than the stock is worth leaves this part of today's spot, which stands for nothing.
ABSORBING_FLOOR = 1e-6


class Steps(NamedTuple):
    """The rate, the carry and the variance, each integrated over every interval of a grid."""

    rates: Floats
    carries: Floats
    variances: Floats

    @property
    def drifts(self) -> Floats:
        return self.carries - self.variances / 2
