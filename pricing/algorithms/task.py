"""What goes into an algorithm, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pricing.algorithms.sweeps.sweep import Sweep
from pricing.claims.claim import Claim
from pricing.errors import CaseError, fault
from pricing.lattices.lattice import Lattice
from pricing.lattices.stock import stock_lattice
from pricing.markets import BlackScholes
from pricing.method import Method
from pricing.monitor import Monitor
from pricing.result import Result

INTEGER_STEPS = 30


class Rung(NamedTuple):
    """One level of a refinement, with the best estimate up to it."""

    steps: int
    price: float
    seconds: float


@dataclass(frozen=True)
class Run:
    """A result, with what the studies need in order to show how it was reached.

    `lattice` is set if the user's choice was priced. `sweeps` rebuild the inductions, coarsest first.
    """

    result: Result
    lattice: Lattice | None = None
    sweeps: tuple[Callable[[], Sweep], ...] = ()
    rungs: tuple[Rung, ...] = ()


Plan = Callable[[Monitor], Run]


@dataclass(frozen=True)
class Task:
    claim: Claim
    market: BlackScholes
    method: Method

    def using(self, **settings: Any) -> "Task":
        return replace(self, method=self.method.model_copy(update=settings))

    def european(self) -> "Task":
        return replace(self, claim=self.claim.european())

    def lattice(self, default_steps: int, preferred: str = "crr") -> Lattice:
        """The lattice asked for; if none is named, the first that can be built."""
        method = self.method
        names = (
            [method.lattice] if method.lattice else list(dict.fromkeys([preferred, "crr", "jarrow_rudd", "trinomial"]))
        )
        refusals = []
        for name in names:
            try:
                steps = method.steps or min(default_steps, INTEGER_STEPS if name == "integer" else default_steps)
                lattice = stock_lattice(name, self.market, self.claim.dates, steps, method.stretch)
                if self.claim.duration and lattice.regular and not lattice.even:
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

    def result_on(self, lattice: Lattice, algorithm: str, price: float, *warnings: str) -> Result:
        if self.method.steps not in (None, lattice.steps):
            rounded = f"Steps were rounded up from {self.method.steps:,} to {lattice.steps:,} to meet the dates."
            warnings = (rounded, *warnings)
        if duration := self.claim.duration:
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
