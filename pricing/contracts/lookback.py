"""Options on the highest or lowest spot."""

from typing import Annotated, Any

from pricing.case.fields import amount
from pricing.contracts.contract import Observed, spoken
from pricing.contracts.option import Observations, Option
from pricing.models.model import Model
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Extreme


class Lookback(Option, Observed):
    rare = ("extreme_so_far",)
    so_far = ("extreme_so_far",)

    observations: Observations = "continuous"
    extreme_so_far: Annotated[
        float | None,
        amount("Extreme so far", "The past maximum or minimum, whichever the payoff uses.", blank="the spot"),
    ] = None

    @property
    def _direction(self) -> int:
        return -self.sign if self.strike == "floating" else self.sign

    @property
    def takes_any_sign(self) -> bool:
        return False

    def resolve(self, market: Model) -> Claim:
        further = max if self._direction > 0 else min
        state = Extreme(self._direction, further(market.spot, self.extreme_so_far or market.spot, *self.fixed))
        warnings = []
        if self.extreme_so_far not in (None, market.spot) and state.so_far == market.spot:
            warnings.append(f"Today's spot replaces extreme_so_far as the {state.label.lower()}.")
        return self.claim(self.state_payoff(), state, Dates.of(self.observations, self.maturity), *warnings)

    def pinned_past(self, market: Model) -> dict[str, Any]:
        return {"extreme_so_far": self.resolve(market).terms.start}

    def describe(self) -> str:
        extreme = "the highest spot seen" if self._direction > 0 else "the lowest spot seen"
        return f"{self.pays(extreme, extreme)} The spot is observed {spoken(self.observations)}."
