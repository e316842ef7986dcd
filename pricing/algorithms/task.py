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
from pricing.method import LATTICE_NAMES, Method
from pricing.monitor import Monitor
from pricing.result import Result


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
        names = [method.lattice] if method.lattice else list(dict.fromkeys([preferred, *LATTICE_NAMES]))
        refusals = []
        for name in names:
            try:
                steps = method.steps or default_steps
                return stock_lattice(name, self.market, self.claim.dates, steps, method.stretch)
            except CaseError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def result_on(self, lattice: Lattice, algorithm: str, price: float, *warnings: str) -> Result:
        if self.method.steps not in (None, lattice.steps):
            rounded = f"Steps were rounded up from {self.method.steps:,} to {lattice.steps:,} to meet the dates."
            warnings = (rounded, *warnings)
        return Result(price=price, algorithm=algorithm, lattice=lattice.name, steps=lattice.steps, warnings=warnings)

    def check_memory(self, needed: float, field: str, remedy: str) -> None:
        if needed > self.method.memory_gb * 1e9:
            size = f"about {needed / 1e9:,.3g} GB" if needed < 1e15 else "more than a million GB"
            raise fault(
                field,
                f"This run would need {size} of memory, and the budget is {self.method.memory_gb:g} GB. "
                f"{remedy}, or raise memory_gb.",
            )

    def require_european(self, reason: str) -> None:
        if self.claim.early_exercise:
            raise fault("method.algorithm", f"{reason} Use auto or adaptive_grid for early exercise.")
