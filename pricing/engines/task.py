"""What goes into an engine, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self

import numpy as np
from typing_extensions import TypeVar

from pricing.engines.ladder import Ladder
from pricing.engines.sweep import Sweep
from pricing.errors import fault
from pricing.models.model import Model
from pricing.models.short_rate import ShortRate
from pricing.models.stock import Stock
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.numerics.lattice import Lattice
from pricing.programs.owed import Owed
from pricing.programs.program import Program
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.note import Note
from pricing.result import Result

if TYPE_CHECKING:
    from pricing.case.method import Method
    from pricing.engines.refinement import Refinement
    from pricing.engines.regression.rule import FittedRule


class Refined(NamedTuple):
    """One level of a refinement, with the best estimate up to it, and the level's `own` price before extrapolation."""

    steps: int
    price: float
    seconds: float
    own: float
    error: float | None


class Run(NamedTuple):
    """A result, with the record of how it was reached, which the Greeks and the panels ask.

    `lattice` is set if the user's choice was priced. `sweeps` rebuild the inductions, coarsest first.
    `flows` are the present values of a note's coupons by date, where the algorithm yields them. `rule` made the
    choices, if a regression did.
    """

    result: Result
    lattice: Lattice | None = None
    sweeps: tuple[Callable[[], Sweep], ...] = ()
    levels: tuple[Refined, ...] = ()
    flows: Floats | None = None
    refinement: "Refinement | None" = None
    rule: "FittedRule | None" = None

    def noting(self, *warnings: str, reason: str = "") -> "Run":
        result = self.result
        return self._replace(
            result=replace(result, warnings=(*result.warnings, *warnings), reason=reason or result.reason)
        )


Plan = Callable[[Monitor], Run]

Owing = TypeVar("Owing", bound=Owed, default=Owed, covariant=True)
Moving = TypeVar("Moving", bound=Model, default=Model, covariant=True)
Other = TypeVar("Other", bound=Owed)


@dataclass(frozen=True)
class Task(Generic[Owing, Moving]):
    """What is owed, in which market, and how it is to be priced."""

    claim: Owing
    market: Moving
    method: "Method"
    # Cash paid out while the date rolled forward.
    received: float = 0.0
    # The warnings that reading the case gave.
    remarks: tuple[str, ...] = ()
    # Shared with the tasks that differ from this one in the spot alone, and with those that their Greeks move them to.
    ladder: Ladder | None = None

    @cached_property
    def features(self) -> set[str]:
        """All that an engine must know of to price it."""
        return self.claim.features | self.market.features

    @property
    def subject(self) -> str:
        """What a refusal calls it."""
        return self.claim.subject.format(self.market.subject)

    @property
    def scale(self) -> float:
        """The spot or the notional: what a small price is measured against."""
        return self.claim.scale(self.market)

    def using(self, **settings: Any) -> Self:
        return replace(self, method=self.method.model_copy(update=settings))

    def by_auto(self) -> Self:
        """The task that gives the model's own price, whichever method was chosen."""
        return self.using(algorithm="auto", lattice=None, steps=None)

    def owing(self, claim: Other) -> "Task[Other, Moving]":
        return Task(claim, self.market, self.method, self.received)

    def european(self) -> "Task[Owing, Moving]":
        return self.owing(self.claim.european())

    def as_program(self, lattice: Lattice | None = None) -> "Task[Program, Moving]":
        return replace(self.owing(self.claim.as_program(self.market, lattice)), ladder=self.ladder)

    def moved(self, **moves: float) -> Self:
        """The task with inputs of the market moved by so much. The contract's past holds still."""
        market = self.market.shifted(**moves)
        ladder = self.ladder and self.ladder.holding(market.spot)
        return replace(self, claim=self.claim.following(market), market=market, ladder=ladder)

    def rolled(self, years: float) -> Self:
        """The task so many years later, with the underlying where it is."""
        (claim, received), market = self.claim.rolled(years, self.market), self.market.rolled(years)
        return replace(self, claim=claim.meeting(market.stops), market=market, received=received)

    def today(self) -> Callable[[float], float]:
        """The price, as a function of the continuation value."""
        return self.claim.today(self.market)

    def lattice(self, default_steps: int = 1, preferred: str = "crr") -> Lattice:
        """The lattice asked for; if none is named, the first that can be built."""
        steps = 1 if self.claim.periodic else default_steps
        return self.market.lattice(
            self.method, self.claim.dates, steps, preferred=preferred, **self.claim.lattice_wishes()
        )

    def regular_lattice(self, default_steps: int, preferred: str = "crr") -> Lattice:
        """A lattice that a grid of states can be laid on."""
        if self.method.lattice == "integer":
            raise fault(
                "method.lattice",
                "This needs nodes that all branch alike, and the integer lattice's do not. "
                "Use another lattice, or exact, full_tree or mc.",
            )
        return self.lattice(default_steps, preferred)

    def plain_lattice(self, steps: int) -> Lattice:
        """A lattice of equal steps, whatever the dates: of the user's kind if that is a binomial or a trinomial."""
        name = self.method.lattice if self.method.lattice in {*self.market.lattices} - {"integer"} else None
        return self.market.lattice(
            self.using(steps=steps, lattice=name).method, np.array([0, self.claim.maturity]), steps
        )

    def result_on(self, lattice: Lattice, algorithm: str, price: float, *warnings: str) -> Result:
        if self.method.steps and self.method.steps != lattice.steps:
            way = "up" if lattice.steps > self.method.steps else "down"
            rounded = f"Steps were rounded {way} from {self.method.steps:,} to {lattice.steps:,} to meet the dates."
            warnings = (rounded, *warnings)
        if duration := self.claim.duration:
            step = self.claim.maturity / lattice.steps
            if abs((counted := max(round(duration / step), 1) * step) - duration) > 1e-9:
                warnings += (f"The duration was rounded to whole steps: {counted:.6g} years.",)
        return Result(price=price, algorithm=algorithm, lattice=lattice.name, steps=lattice.steps, warnings=warnings)

    def check_memory(self, needed: float, field: str, remedy: str) -> None:
        if needed > self.method.memory_gb * 1e9:
            size = f"about {needed / 1e9:,.3g} GB" if needed < 1e15 else "more than a million GB"
            raise fault(
                field,
                f"This run would need {size} of memory, and the budget is {self.method.memory_gb:g} GB. "
                f"{remedy}, or raise the budget, memory_gb.",
            )

    def require_european(self, reason: str) -> None:
        if self.claim.early_exercise:
            raise fault("method.algorithm", f"{reason} Use auto or adaptive_grid for early exercise.")


StockTask = Task[Claim, Stock]
RateTask = Task[Claim, ShortRate]
OptionTask = Task[Claim]
NoteTask = Task[Note, ShortRate]
ProgramTask = Task[Program]
