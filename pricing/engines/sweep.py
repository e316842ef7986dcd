"""What all backward inductions on a lattice share, and what the panels ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints
from pricing.numerics.lattice import Lattice, Layout
from pricing.programs.owed import Outline

# A function that is given each step from last to first, with its continuation values.
Visitor = Callable[[int, Floats], None]
# The action of a state in which the contract is over.
ENDED = -1.0


class Layer(NamedTuple):
    """The states kept at one step. Node j has states[offsets[j]:offsets[j + 1]], rising."""

    offsets: Ints
    states: Floats


class Choices(NamedTuple):
    """Each state's value, continuation value and exercise value, and the code of what is done there, or 0."""

    value: Floats
    continuation: Floats
    exercise: Floats
    action: Floats


class Replay(Protocol):
    """Random paths that follow a sweep's own rule. It visits each step of the sweep, and then has their values."""

    def visit(self, step: int, continuation: Floats) -> None: ...

    def values(self, monitor: Monitor) -> Floats: ...


class Sweep(ABC):
    """A backward induction on a lattice.

    Building one is cheap, and predicts `work` (state updates) and `memory` (bytes) before any is spent.

    `exercisable` marks the steps at which someone has a choice, and the last.
    """

    lattice: Lattice
    layout: Layout
    exercisable: Flags
    work: float
    memory: float

    def prepare(self, monitor: Monitor) -> None:  # noqa: B027
        """Lay out the states, if that takes a pass of its own. `layer` needs it done."""

    @abstractmethod
    def price(self, monitor: Monitor, visit: Visitor | None = None) -> float: ...

    @abstractmethod
    def layer(self, step: int) -> Layer: ...

    @abstractmethod
    def masses(self, monitor: Monitor, wanted: Flags) -> dict[int, Floats]:
        """The probability of each state at the wanted steps, if nobody acts. One with none is unreachable.

        It prepares the sweep.
        """

    @abstractmethod
    def choices(self, step: int, layer: Layer, continuation: Floats) -> Choices:
        """The choices at a step whose masses were wanted, from what a visitor is given."""

    @abstractmethod
    def outline(self) -> Outline: ...

    @abstractmethod
    def replay(self, paths: int, seed: int, monitor: Monitor) -> Replay | None:
        """Random paths under the sweep's rule, or None if they would take too much memory."""
