"""A stream of payments that depend on past interest rates. Nobody has a choice to make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.programs.structures.flows import Flows


@dataclass(frozen=True, eq=False)
class Note:
    """Fixing i is the simple rate for the period that starts on date i. Payment k falls on date k.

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
