"""A stream of payments that depend on past interest rates. Nobody has a choice to make."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.programs.owed import Owed
from pricing.programs.program import Program
from pricing.programs.schedule import Dates
from pricing.programs.structures.as_events import note_as_events, program_from
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.flows import Flows

if TYPE_CHECKING:
    from pricing.models.model import Model
    from pricing.numerics.lattice import Lattice

NOTE = "a note"


@dataclass(frozen=True, eq=False)
class Note(Owed):
    """A rate note. Fixing i is the simple rate for the period that starts on date i. Payment k falls on date k.

    Date 0 was `elapsed` years ago, and stands for today in `dates`. `past` holds the fixings before
    today, oldest first. `window` is None where a payment reads all fixings so far.
    """

    periods: int
    period: float
    flows: Flows
    window: int | None
    delay: int
    notional: float
    redemption: float
    past: tuple[float, ...] = ()
    elapsed: float = 0.0
    warnings: tuple[str, ...] = ()

    early_exercise = False
    subject, periodic = "a rate note", True

    @property
    def features(self) -> set[str]:
        return {NOTE}

    @cached_property
    def dates(self) -> Floats:
        return np.maximum(np.arange(self.periods + 1) * self.period - self.elapsed, 0)

    @property
    def maturity(self) -> float:
        return float(self.dates[-1])

    @property
    def first_open(self) -> int:
        """The first fixing that is not among the past ones."""
        return int(self.elapsed > 0)

    def european(self) -> "Note":
        return self

    def as_events(self, market: "Model") -> dict[str, Any]:
        return note_as_events(self)

    def as_program(self, market: "Model", lattice: "Lattice | None" = None) -> Program:
        return program_from(note_as_events(self), warnings=self.warnings)

    def meeting(self, stops: Floats) -> "Note":
        return self

    def rolled(self, years: float, market: "Model") -> tuple["Note", float]:
        """The note so much later, and the cash paid on the way.

        Every fixing on the way is today's rate. The roll stops an instant short of the last payment.
        """
        rate = float(market.observe("rate", (self.period,), 0.0, np.array([market.factor]))[0])
        run = self.elapsed + min(years, self.maturity - 1e-7)
        dates = math.floor(run / self.period + 1e-10)
        elapsed = run - dates * self.period if run - dates * self.period > 1e-9 * self.period else 0.0
        past = (*self.past, *[rate] * (dates + (elapsed > 0) - self.first_open))
        known, oldest = np.array([[*past, rate]]), self.first_open - len(self.past)
        paid = [
            self.flows.pay(k, span, known[:, span.start - oldest : span.stop - oldest])
            for k, span in self.payments
            if k <= dates
        ]
        return replace(self, periods=self.periods - dates, elapsed=elapsed, past=past), float(np.sum(paid))

    def today(self, market: "Model") -> Callable[[float], float]:
        return float

    def ends_today(self, market: "Model") -> bool:
        return False

    def figures(self, market: Any, price: float) -> dict[str, float]:
        redemption = self.redemption * math.exp(market.log_discounts(self.dates)[-1])
        return {"coupons": price - redemption, "redemption": redemption} if self.redemption else {}

    def lattice_wishes(self) -> dict[str, Any]:
        """A lattice must go on past maturity, to the end of the last fixing's period."""
        return {"ahead": self.period}

    def drawn(self) -> Claim:
        """A zero bond, which stands for the note because that has no value at a node apart from its path."""
        return Claim(self.maturity, Payoff(0, 0, self.notional), observations=Dates(self.dates[1:]))

    def past_fixing(self, fixing: int) -> float:
        return self.past[fixing - self.first_open]

    def span(self, k: int) -> range:
        """The fixings that payment k reads."""
        oldest, stop = self.first_open - len(self.past), k - self.delay + 1
        return range(oldest if self.window is None else max(oldest, stop - self.window), stop)

    @cached_property
    def payments(self) -> list[tuple[int, range]]:
        """Each payment that has a fixing to read, with its span."""
        return [(k, span) for k in range(1, self.periods + 1) if (span := self.span(k))]

    @property
    def depth(self) -> int:
        """The most fixings that a payment reads."""
        return len(self.span(self.periods))

    @property
    def form(self) -> str:
        """The narrowest class of the cash flows: `single`, or one of `FORMS`."""
        if self.depth <= 1:
            return "single"
        return "product" if self.flows.form == "simple_product" and not self.running else self.flows.form

    @property
    def running(self) -> bool:
        """Whether no fixing ever leaves the window."""
        return self.span(self.periods).start == self.first_open - len(self.past)
