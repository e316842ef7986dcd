"""What goes into an algorithm, and what comes out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from pricing.case.method import RATE_LATTICES, STOCK_LATTICES, Method
from pricing.engines.sweep import Sweep
from pricing.errors import CaseError, fault
from pricing.models.lattices.rates import RateLattice, rate_lattice
from pricing.models.lattices.stock import stock_lattice
from pricing.models.registry import ShortRate
from pricing.models.stock import Stock
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.numerics.lattice import Lattice
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.note import Note
from pricing.programs.structures.roll import roll_claim, roll_note
from pricing.programs.structures.script import Script
from pricing.programs.structures.timetable import choice_today
from pricing.result import Result

INTEGER_STEPS = 30


class Refined(NamedTuple):
    """One level of a refinement, with the best estimate up to it."""

    steps: int
    price: float
    seconds: float


@dataclass(frozen=True)
class Run:
    """A result, with what the studies need in order to show how it was reached.

    `lattice` is set if the user's choice was priced. `sweeps` rebuild the inductions, coarsest first.
    `flows` are the present values of a note's coupons by date, where the algorithm yields them.
    """

    result: Result
    lattice: Lattice | None = None
    sweeps: tuple[Callable[[], Sweep], ...] = ()
    levels: tuple[Refined, ...] = ()
    flows: Floats | None = None
    # The continuation value at each level of a refinement.
    continuation: tuple[float, ...] = ()


Plan = Callable[[Monitor], Run]


Owed = TypeVar("Owed", Claim, Note)
Model = TypeVar("Model", Stock, ShortRate)


@dataclass(frozen=True)
class AnyTask(ABC, Generic[Owed, Model]):
    """`subject` names the kind of task in a refusal, and `lattices` are the ones that can carry it."""

    claim: Owed
    market: Model
    method: Method
    # Cash paid out while the date rolled forward.
    received: float = 0.0
    # The warnings that reading the case gave.
    remarks: tuple[str, ...] = ()

    subject: ClassVar[str]
    lattices: ClassVar[tuple[str, ...]]

    @property
    @abstractmethod
    def scale(self) -> float:
        """The spot or the notional: what a small price is measured against."""

    @abstractmethod
    def lattice(self, default_steps: int, preferred: str = "crr") -> Lattice:
        """The lattice asked for; if none is named, the first that can be built."""

    @abstractmethod
    def rolled(self, years: float) -> "AnyTask[Owed, Model]":
        """The task so much later, with the underlying where it is."""

    def regular_lattice(self, default_steps: int, preferred: str = "crr") -> Lattice:
        """One that a grid of states can be laid on."""
        return self.lattice(default_steps, preferred)

    def plain_lattice(self, steps: int) -> Lattice:
        """So many equal steps, whatever the dates: of the user's kind if that is a binomial or a trinomial."""
        name = (
            self.method.lattice if self.method.lattice in self.lattices and self.method.lattice != "integer" else None
        )
        kind = Task if isinstance(self.market, Stock) else RateTask
        plain = kind(Claim(self.claim.maturity, Payoff(0, 0, 0)), self.market, self.method)  # type: ignore[arg-type]
        return plain.using(steps=steps, lattice=name).lattice(steps)

    def using(self, **settings: Any) -> Self:
        return replace(self, method=self.method.model_copy(update=settings))

    def owing(self, claim: Owed) -> Self:
        return type(self)(claim, self.market, self.method, self.received)

    def european(self) -> Self:
        return self.owing(self.claim.european())

    def today(self) -> Callable[[float], float]:
        """The price, as a function of the continuation value."""
        if isinstance(self.claim, Note):
            return float
        choose = choice_today(self.claim, self.market.spot)
        return choose if isinstance(self.claim.state, Script) else lambda continuation: choose(max(continuation, 0.0))

    def result_on(self, lattice: Lattice, algorithm: str, price: float, *warnings: str) -> Result:
        if self.method.steps and self.method.steps != lattice.steps:
            way = "up" if lattice.steps > self.method.steps else "down"
            rounded = f"Steps were rounded {way} from {self.method.steps:,} to {lattice.steps:,} to meet the dates."
            warnings = (rounded, *warnings)
        if isinstance(self.claim, Claim) and (duration := self.claim.duration):
            counted = self.claim.on(lattice.times).terms.window * self.claim.maturity / lattice.steps
            if abs(counted - duration) > 1e-9:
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


class Task(AnyTask[Claim, Stock]):
    subject = "an option on a stock"
    lattices = STOCK_LATTICES

    @staticmethod
    def on(claim: Claim, market: Stock, method: Method, received: float = 0.0) -> "Task":
        if isinstance(script := claim.state, Script):
            turns = script.turning_times(claim.maturity) if claim.continuous else ()
            return ScriptTask(replace(claim, stops=np.append(market.stops, turns)), market, method, received)
        claim = claim if market.constant and not claim.stops.size else replace(claim, stops=market.stops)
        return Task(claim, market, method, received)

    @property
    def scale(self) -> float:
        return self.market.spot

    def rolled(self, years: float) -> "Task":
        claim, received = roll_claim(self.claim, years, self.market.spot)
        return self.on(claim, self.market.rolled(years), self.method, received)

    def lattice(self, default_steps: int, preferred: str = "crr") -> Lattice:
        method = self.method
        names = (
            [method.lattice] if method.lattice else list(dict.fromkeys([preferred, "crr", "jarrow_rudd", "trinomial"]))
        )
        names = names if method.lattice or self.market.constant else ["trinomial"]
        refusals = []
        for name in names:
            try:
                steps = method.steps or min(default_steps, INTEGER_STEPS if name == "integer" else default_steps)
                lattice = stock_lattice(name, self.market, self.claim.dates, steps, method.stretch)
                if self.claim.duration and np.ptp(np.diff(lattice.times)) > 1e-12 * lattice.times[-1]:
                    raise fault(
                        "method.lattice", "A duration is counted in equal steps, which these dates rule out. Use auto."
                    )
                return lattice
            except CaseError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def regular_lattice(self, default_steps: int, preferred: str = "crr") -> Lattice:
        if self.method.lattice == "integer":
            raise fault(
                "method.lattice",
                "This needs nodes that all branch alike, and the integer lattice's do not. "
                "Use another lattice, or exact, full_tree or mc.",
            )
        return self.lattice(default_steps, preferred)


class ScriptTask(Task):
    subject = "a custom contract"

    @property
    def script(self) -> Script:
        assert isinstance(self.claim.state, Script)
        return self.claim.state


class RateTask(AnyTask[Claim, ShortRate]):
    subject = "an option on a rate"
    lattices = RATE_LATTICES

    @property
    def scale(self) -> float:
        return abs(self.claim.payoff.state_weight)

    def rolled(self, years: float) -> Self:
        return self.owing(roll_claim(self.claim, years, self.market.spot)[0])

    def lattice(self, default_steps: int, preferred: str = "") -> RateLattice:
        return _rate_lattice(self, default_steps, 0.0)


class NoteTask(AnyTask[Note, ShortRate]):
    subject = "a rate note"
    lattices = RATE_LATTICES

    @property
    def scale(self) -> float:
        return self.claim.notional

    def rolled(self, years: float) -> Self:
        period = self.claim.period
        rate = math.expm1(-self.market.log_discounts(np.array([period]))[0]) / period
        note, received = roll_note(self.claim, years, rate)
        return type(self)(note, self.market, self.method, received)

    def lattice(self, default_steps: int = 1, preferred: str = "") -> RateLattice:
        """It goes on for a period past maturity, where the last fixing ends."""
        return _rate_lattice(self, default_steps, self.claim.period)


OptionTask = Task | RateTask
SomeTask = Task | RateTask | NoteTask


def _rate_lattice(task: RateTask | NoteTask, default_steps: int, ahead: float) -> RateLattice:
    name, steps = task.method.lattice or RATE_LATTICES[0], task.method.steps
    dates = task.claim.dates
    return rate_lattice(name, task.market, dates, steps or default_steps, ahead=ahead, more_if_needed=not steps)
