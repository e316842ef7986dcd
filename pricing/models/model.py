"""What the engines ask of a market model.

A model moves one *factor*, such as the log of the spot, and formulas read its *observables*, which are functions of the
factor and the time. A basket has a factor for each asset, so its arrays of factors have a row for each. `features` say
what it offers, and an engine takes it only if it knows them all.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from pricing.errors import fault
from pricing.models import curves
from pricing.numerics.compiled import Floats
from pricing.numerics.lattice import Lattice

if TYPE_CHECKING:
    from pricing.case.method import Method
    from pricing.programs.owed import Owed

# A model of one factor has either Gaussian steps, or is a diffusion that is stepped in small parts.
ONE_FACTOR, GAUSSIAN_STEPS, DIFFUSION, LATTICES = "one factor", "Gaussian steps", "local volatility", "lattices"


class Transitions(NamedTuple):
    """The factor's move from x over each interval of a grid: Gaussian, with the mean decay × x + shift.

    Cash at the interval's end is worth discount × e^(-duration × x) at its start.
    """

    decays: Floats
    shifts: Floats
    variances: Floats
    discounts: Floats
    durations: Floats


class Since(NamedTuple):
    """Where paths set out from, if not from today: a step of their grid, and the factors after it."""

    step: int
    factors: Floats


# At each step: the factors, those before any jump, and the discounts.
Walk = Iterator[tuple[Floats, Floats, Floats | float]]


class Model(ABC):
    """How a market moves.

    `observables` has the number of arguments of each, and `underlying` is the formula of what an option is on.
    """

    observables: ClassVar[Mapping[str, int]]
    underlying: ClassVar[str]
    # What a refusal calls it.
    subject: ClassVar[str]
    # The lattices that a user may choose, the first by default.
    lattices: ClassVar[tuple[str, ...]] = ()
    # Whether a path's move from one date to the next is exact, however far apart they are.
    exact_steps: ClassVar[bool] = True
    # The fields that each named move shifts, and the move that gives delta and gamma.
    moves: ClassVar[Mapping[str, tuple[str, ...]]]
    underlying_input: ClassVar[str]

    if TYPE_CHECKING:
        # A subclass may hold these as fields.
        @property
        def spot(self) -> float: ...

        @property
        def volatility(self) -> float: ...

    # Whether the underlying is a future, whose price holds still as rates move.
    future = False
    # How long after maturity the cash is paid, where the model's discounts allow for that.
    late = 0.0

    @property
    @abstractmethod
    def features(self) -> set[str]: ...

    @property
    @abstractmethod
    def factor(self) -> float:
        """Today's factor."""

    def start(self, lanes: int = 1) -> Floats:
        """Today's factor, for so many paths."""
        return np.full(lanes, self.factor)

    @property
    def pays_its_holder(self) -> bool:
        """Whether holding the underlying may earn anything but its price."""
        return True

    @property
    def histories(self) -> Mapping[str, tuple[tuple[date, float], ...]]:
        """The past fixings of each observable that has its own."""
        return {}

    @property
    def sight(self) -> object:
        """Something whose `repr` differs wherever today's observables may."""
        return self

    @property
    def drivers(self) -> tuple[int, ...]:
        """The shape of one path's noise in one step."""
        return ()

    def extremes(self, generator: np.random.Generator, lanes: int) -> Floats:
        """Standard exponential noises, for the lowest and the highest point of each path's bridge over a step."""
        return generator.standard_exponential((2, lanes))

    @abstractmethod
    def observe(self, name: str, arguments: tuple[float, ...], time: float, factors: Floats) -> Floats:
        """An observable at each of some factors. Every model has `bond`, which discounts a deferred payment."""

    def spots(self, factors: Floats, time: float = 0.0) -> Floats:
        """The underlying at each of some factors."""
        return self.observe(self.underlying, (), time, factors)

    def transitions(self, times: Floats) -> Transitions:
        """The factor's moves over a grid, in a model with Gaussian steps.

        Any other has its own `clock`, `deviations` and `walk`.
        """
        raise NotImplementedError

    def clock(self, times: Floats) -> Floats:
        """The variance of the factor over each interval, as a grid is designed for it."""
        return self.transitions(times).variances

    def deviations(self, start: float, end: float, factors: Floats) -> Floats | None:
        """The standard deviation of the move from each of some factors, or None if the clock has them."""
        return None

    def walk(self, times: Floats, noises: Iterable[Floats], lanes: int, since: Since | None = None) -> Walk:
        """Paths, from standard normal `noises` for each step."""
        (first, factors), discounts = since or (0, self.start(lanes)), 1.0
        yield factors, factors, discounts
        moves = zip(*(each[first:] for each in (*self.transitions(times), self.jumps(times)[1:])), noises, strict=True)
        for decay, shift, variance, discount, duration, jump, noise in moves:
            discounts = discounts * discount * (np.exp(-duration * factors) if duration else 1)
            before = (factors if decay == 1 else decay * factors) + (shift + np.sqrt(variance) * noise)
            factors = self.after_jump(jump, before) if jump else before
            yield factors, before, discounts

    def remarks(self, owed: "Owed") -> tuple[str, ...]:
        """What this model is known to get wrong of a contract."""
        return ()

    @abstractmethod
    def factor_range(self, times: Floats, deviations: float) -> tuple[float, float]:
        """The least and the most factor within so many deviations, at any of these times."""

    def shifted(self, **moves: float) -> Self:
        """The model with `spot`, `rate` or `volatility` moved by so much, as a scenario moves the case's own fields."""
        fields = {
            name: curves.shifted(getattr(self, name), by) for move, by in moves.items() for name in self.moves[move]
        }
        return self.replaced(**fields, **({"yields": fields["rates"]} if self.future and "rates" in fields else {}))

    def delivering(self, late: float, *, discounted: bool) -> Self:
        """The model for a contract that settles so long after maturity.

        If that is its only payment, the model may take the wait into its discounts, and is then `late`.
        """
        return self

    def replaced(self, **fields: Any) -> Self:
        return replace(self, **fields)  # type: ignore[type-var]

    @abstractmethod
    def rolled(self, years: float) -> Self:
        """The model so much later, with the factor where it is."""

    @abstractmethod
    def scale(self, notional: float) -> float:
        """The size that a small price is measured against."""

    @property
    def usual_lattices(self) -> tuple[str, ...]:
        """The lattices that are worth comparing."""
        return self.lattices

    @property
    def stops(self) -> Floats:
        """The times that a grid must meet."""
        return np.empty(0)

    def jumps(self, times: Floats) -> Floats:
        """The size of the factor's jump at each time of a grid, such as a cash dividend."""
        return np.zeros(times.size)

    def after_jump(self, size: float, factors: Floats) -> Floats:
        return factors

    def check_range(self, maturity: float) -> None:  # noqa: B027
        """Refuse inputs that double precision cannot hold."""

    def lattice(self, method: "Method", dates: Floats, default_steps: int, **wishes: Any) -> Lattice:
        """The lattice asked for; if none is named, the first that can be built."""
        raise fault("method.algorithm", "This model has no lattice. Use auto.")
