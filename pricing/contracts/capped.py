"""Options that exercise themselves at a cap (Barraquand and Pudet, section 3.1)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import model_validator

from pricing.case.fields import amount
from pricing.contracts.contract import Observed, spoken
from pricing.contracts.option import FixedStrike, Observations, Option
from pricing.errors import fault
from pricing.models.model import Model
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter

if TYPE_CHECKING:
    from pricing.case.method import Method


class Capped(Option, Observed):
    strike: FixedStrike
    cap: Annotated[float, amount("Cap", "Reaching this level exercises the option.", initial=lambda spot: 1.3 * spot)]
    observations: Observations = "continuous"

    @model_validator(mode="after")
    def _check_cap(self) -> Self:
        if self.sign * (self.cap - self.strike) < 0:
            side = "above" if self.right == "call" else "below"
            raise fault("cap", f"{self.cap:g} must be {side} the strike, {self.strike:g}, for a {self.right}.")
        return self

    @property
    def pays_on_a_touch(self) -> bool:
        return True

    def resolve(self, market: Model) -> Claim:
        state = Counter(self.sign, self.cap, False, abs(self.cap - self.strike), level_name="Cap")
        if state.after(self.fixed).knocked:
            return self.knocked(knocks_in=False)
        return self.claim(self.spot_payoff(), state, Dates.of(self.observations, self.maturity))

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        yield from super().unused(market, method)
        if self.observations == () and not self.fixings:
            yield "cap", "no observation is still to come"

    def describe(self) -> str:
        return (
            f"{self.pays()} If the spot reaches {self.cap:,.10g}, observed {spoken(self.observations)}, "
            f"it pays {abs(self.cap - self.strike):,.10g} at once and ends."
        )
