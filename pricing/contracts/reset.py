"""Options whose strike moves to the spot when they are out of the money (Kwok)."""

from typing import Annotated

from pricing.case.fields import Schedule, amount, schedule
from pricing.contracts.contract import Observed, spoken
from pricing.contracts.option import Option
from pricing.models.model import Model
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.states import Extreme


class Reset(Option, Observed):
    observed_on = "reset_times"

    strike: Annotated[float, amount("Strike", "The strike as it stands today.", initial=float)]
    reset_times: Annotated[Schedule, schedule("Reset dates", "When the strike may move.", initial=lambda _: 4)]

    @property
    def takes_any_sign(self) -> bool:
        return False

    def resolve(self, market: Model) -> Claim:
        dates = Dates.of(self.reset_times, self.maturity)
        better = min if self.right == "call" else max
        state = Extreme(-self.sign, better([self.strike, *self.fixed, *[market.spot] * dates.today]), "Strike")
        return self.claim(Payoff(self.sign, -self.sign, 0), state, dates)

    def describe(self) -> str:
        way = "falls to the spot if that is lower" if self.right == "call" else "rises to the spot if that is higher"
        return f"{self.pays()} The strike {way}, checked {spoken(self.reset_times)}."
