"""What all backward inductions share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints, inner
from pricing.numerics.lattice import ALL_THAT_COUNTS, Lattice
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import day_of, timetable

# Is given each step from last to first, with the continuation value in each state of its layer.
Visitor = Callable[[int, Floats], None]


class Layer(NamedTuple):
    """The states kept at one step, after its observation. Node j has states[offsets[j]:offsets[j + 1]], rising."""

    offsets: Ints
    states: Floats


class Sweep(ABC):
    """Building one is cheap, and predicts `work` (state updates) and `memory` (bytes) before any is spent."""

    work: float
    memory: float

    def __init__(
        self, claim: Claim, lattice: Lattice, deviations: float = ALL_THAT_COUNTS, *, limit: bool = False
    ) -> None:
        claim = claim.on(lattice.times)
        self.claim, self.lattice, self.terms = claim, lattice, claim.terms
        self.nodes = lattice.nodes(deviations)
        self.layout = self.nodes if lattice.regular else lattice.layout()
        self.table = timetable(claim, lattice.times, limit=limit)
        self.spot = lattice.spot

    @property
    def first_state(self) -> float:
        """The state after today's observation, if there is one."""
        return rules.observe(self.claim.terms, self.terms.start, self.spot, self.table.shares[0])

    def prepare(self, monitor: Monitor) -> None:  # noqa: B027
        """Lay out the states, if that takes a pass of its own. `layer` needs it done."""

    @abstractmethod
    def layer(self, step: int) -> Layer: ...

    @abstractmethod
    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        """Today's continuation value."""

    def price(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        continuation = self.continuation(monitor, visit)
        return rules.decide(self.terms, day_of(self.table, 0), self.spot, self.first_state, continuation, 0.0)[0]


@inner
def bracket(states: Floats, start: int, stop: int, guess: int, state: float) -> tuple[int, int, float]:
    """Walk from `guess` to the two of states[start:stop] around `state`; also the upper one's weight."""
    below = guess
    while below > start and states[below] > state:
        below -= 1
    while below + 1 < stop and states[below + 1] <= state:
        below += 1
    if below + 1 == stop or state <= states[below]:
        return below, below, 0.0
    return below, below + 1, (state - states[below]) / (states[below + 1] - states[below])


@inner
def cubic(values: Floats, position: float) -> float:
    """Evenly spaced values, read by a cubic inside and by a line that stays above zero at the ends."""
    last, below = values.size - 1, math.floor(position)
    x = position - below
    if x == 0 and 0 <= below <= last:
        return values[below]
    if 1 <= below < last - 1:
        outer = (2 - x) * (values[below - 1] - values[below]) + (1 + x) * (values[below + 2] - values[below + 1])
        rise = values[below + 1] - values[below]
        return values[below] + x * rise + x * (x - 1) * (outer + (1 - 2 * x) * rise) / 6
    below = min(max(below, 0), max(last - 1, 0))
    return max(values[below] + (position - below) * (values[min(below + 1, last)] - values[below]), 0.0)
