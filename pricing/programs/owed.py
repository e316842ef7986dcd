"""What solving, the Greeks and the panels ask of anything that is owed: a program, or a structure declared for one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from pricing.errors import CaseError
from pricing.numerics.compiled import Floats

if TYPE_CHECKING:
    from pricing.models.model import Model
    from pricing.numerics.lattice import Lattice
    from pricing.programs.program import Program


class Outline(NamedTuple):
    """What a picture needs to know of a contract.

    `state` names the variable that is drawn, if any. Its `kind` is "level" if it is in the underlying's own units,
    "number" for any other continuum, and otherwise "count" or "flag". `levels` are the spots that the terms name, of
    which one may be `monitored`. `actions` name the codes of the choices, where there is more than exercise.
    `gain` is what exercise pays, as weights of the spot, the state and 1, if it is linear.
    """

    state: str = ""
    kind: str = ""
    observations: Floats = np.empty(0)
    continuous_exercise: bool = False
    levels: Mapping[str, float] = {}
    monitored: str = ""
    actions: Mapping[int, str] = {}
    gain: tuple[float, float, float] | None = None
    # The dates that a picture must not skip.
    exercise_dates: Floats = np.empty(0)
    # The state's name in the program, and whether it is drawn as paths arrive on a date, or after its observation.
    variable: str = ""
    arriving: bool = False

    @property
    def continuous_state(self) -> bool:
        return self.kind in ("level", "number")


class Owed(ABC):
    # What a refusal calls it. {} stands for what it is on.
    subject: ClassVar[str]
    # Whether its dates are equal periods, so that a lattice has a whole number of steps in each.
    periodic: ClassVar[bool] = False
    # The least that it can be worth.
    least_value: ClassVar[float] = -np.inf
    # The years that a clock must run, which a lattice counts in equal steps.
    duration: ClassVar[float] = 0.0

    if TYPE_CHECKING:
        # A subclass may hold these as fields.
        @property
        def maturity(self) -> float: ...

        @property
        def notional(self) -> float: ...

        @property
        def warnings(self) -> tuple[str, ...]: ...

        @property
        def dates(self) -> Floats:
            """Today, maturity, and every date between that a time grid must meet."""

        @property
        def early_exercise(self) -> bool: ...

    @property
    @abstractmethod
    def features(self) -> set[str]:
        """What an engine must know of to price it."""

    @property
    def has_state(self) -> bool:
        """Whether it may remember anything of the path."""
        return True

    @property
    def watches_continuously(self) -> bool:
        """Whether it observes the market between dates, which a lattice can do at its steps only."""
        return False

    @abstractmethod
    def as_program(self, market: "Model", lattice: "Lattice | None" = None) -> "Program":
        """The program that pays the same.

        On a `lattice`, what is continuous happens at its steps, as the lattice's own methods take it.
        """

    def as_events(self, market: "Model") -> dict[str, Any]:
        """The fields of a custom contract that pays the same."""
        raise CaseError("This contract cannot be written as events as it stands.")

    @abstractmethod
    def european(self) -> Self:
        """The same contract with no choices before maturity, for either side."""

    @abstractmethod
    def meeting(self, stops: Floats) -> Self:
        """The same contract with the market's own dates among its dates."""

    @abstractmethod
    def rolled(self, years: float, market: "Model") -> tuple[Self, float]:
        """The contract so much later, if the market stands still and nobody acts; and the cash received meanwhile."""

    @abstractmethod
    def today(self, market: "Model") -> Callable[[float], float]:
        """The price, as a function of the continuation value."""

    @abstractmethod
    def ends_today(self, market: "Model") -> bool: ...

    def cash_today(self, market: "Model") -> float:
        """What today's events pay if nobody acts."""
        return 0.0

    def safe_side(self, market: "Model", distance: float) -> int:
        """The way to move the spot so as not to cross a level that acts today, or 0 if it may move so far both ways."""
        return 0

    def following(self, market: "Model") -> Self:
        """The contract as it is once today's market has moved."""
        return self

    def horizon(self) -> tuple[float, float]:
        """The years over which its price bends in the spot: at the least, and as a coarse grid can show that."""
        soonest = float(self.dates[min(1, self.dates.size - 1)])
        return soonest, soonest

    def simpler(self) -> "Self | None":
        """What its price is quoted against, if anything."""
        return self.european() if self.early_exercise else None

    def scale(self, market: "Model") -> float:
        """What a small price is measured against."""
        return market.scale(self.notional)

    def unit(self, market: "Model") -> float:
        """The notional that one price is for."""
        return self.notional

    def figures(self, market: Any, price: float) -> dict[str, float]:
        """Further numbers that it is quoted by."""
        return {}

    def lattice_wishes(self) -> dict[str, Any]:
        """What a model should know when it builds a lattice for this."""
        return {}

    def thinned(self, most: int) -> Self:
        """Nearly the same thing with about so many dates, if that can be had, for a quick picture."""
        return self

    def drawn(self) -> "Owed":
        """What has a value at each node and state, for a picture."""
        return self

    @property
    def drawn_as(self) -> str:
        """How what is `drawn` differs from the contract, if it is only a likeness."""
        return ""
