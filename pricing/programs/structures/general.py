"""A built-in claim with terms that no fast path knows. It is priced as its program, and keeps its own figures."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from pricing.errors import CaseError
from pricing.programs.day import TIE
from pricing.programs.owed import Outline, Owed
from pricing.programs.program import Event, Formula, Program
from pricing.programs.structures.as_events import claim_as_events, program_from
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.rolling import RollingCounter

if TYPE_CHECKING:
    from pricing.models.model import Model

LONG_WINDOW = "a long rolling window"


@dataclass(frozen=True, eq=False)
class ClaimProgram(Program):
    claim: Claim = field(kw_only=True)
    converts_early: bool = True

    @property
    def subject(self) -> str:  # type: ignore[override]
        return "a convertible with schedules or a rolling count" if self.claim.bond else "a rolling count"

    @classmethod
    def of(cls, claim: Claim, *, converts_early: bool = True) -> "ClaimProgram":
        program = program_from(claim_as_events(claim, "S", converts_early=converts_early), warnings=claim.warnings)
        own = {each.name: getattr(program, each.name) for each in fields(Program)}
        return cls(**own, claim=claim, converts_early=converts_early)

    def _of(self, claim: Claim) -> "ClaimProgram":
        return replace(self.of(claim, converts_early=self.converts_early), stops=self.stops)

    @property
    def rolling(self) -> RollingCounter | None:
        return self.claim.state if isinstance(self.claim.state, RollingCounter) else None

    @property
    def features(self) -> set[str]:
        return super().features | ({LONG_WINDOW} if self.rolling and not self.rolling.listed else set())

    def counting(self, *, consecutive: bool) -> "ClaimProgram":
        """The same program with a plain counter in place of its rolling one."""
        assert self.rolling
        return self._of(replace(self.claim, state=self.rolling.plain(consecutive=consecutive)))

    def as_events(self, market: "Model") -> dict[str, Any]:
        if LONG_WINDOW in self.features:
            raise CaseError("A window this long has too many patterns to be priced as events.")
        return self.claim.as_events(market)

    def european(self) -> "ClaimProgram":
        return self._of(self.claim.european())

    def rolled(self, years: float, market: "Model") -> tuple["ClaimProgram", float]:
        later, received = self.claim.rolled(years, market)
        return self._of(later), received

    def simpler(self) -> "ClaimProgram | None":
        return self._of(twin) if (twin := self.claim.simpler()) else None

    def thinned(self, most: int) -> "ClaimProgram":
        return self._of(self.claim.thinned(most))

    def drawn(self) -> Owed:
        """The program for a picture.

        A call that forces conversion often gains nothing over the next day's, and is drawn as made.
        """

        def eager(event: Event) -> Event:
            calls = event.choice == "issuer" and event.pay
            return replace(event, pay=Formula(f"{1 - 100 * TIE!r} * ({calls.text})")) if calls else event

        program = self.counting(consecutive=True) if self.rolling else self
        return replace(program, events=tuple(map(eager, program.events)))

    @property
    def drawn_as(self) -> str:
        return "counting consecutive dates" * bool(self.rolling)

    def unit(self, market: "Model") -> float:
        return self.claim.unit(market)

    def figures(self, market: Any, price: float) -> dict[str, float]:
        return self.claim.figures(market, price)

    def outline(self) -> Outline:
        return super().outline()._replace(levels=self.claim.outline().levels)


def best_form(claim: Claim, market: "Model") -> Claim | ClaimProgram:
    if not (isinstance(claim.state, RollingCounter) or (claim.bond and claim.bond.scheduled)):
        return claim
    # Shares escape the credit spread, which can be reason enough to convert early.
    gains = not claim.bond or bool(claim.bond.credit_spread) or market.pays_its_holder
    return ClaimProgram.of(claim, converts_early=gains)
