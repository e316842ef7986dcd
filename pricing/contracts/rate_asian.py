"""Options on the average short rate."""

from typing import Annotated

from pricing.case.fields import Schedule, amount, dated_values, percent, percents, schedule
from pricing.contracts.asian import Averaging
from pricing.contracts.contract import Fixings, spoken, spoken_percent
from pricing.contracts.option import CONTINUOUS, ON_DATES
from pricing.models.model import Model
from pricing.models.short_rate import ShortRate
from pricing.programs.structures.claim import Claim, Payoff


class RateAsian(Averaging):
    market = ShortRate

    strike: Annotated[
        float,
        percent("Strike", "The rate that the average is set against.", -1, 1, initial=lambda _: 0.035, span=(0, 0.1)),
    ]
    observations: Annotated[Schedule, schedule("Observations", "When the short rate is observed.")] = "continuous"
    past_fixings: Annotated[
        tuple[float, ...],
        percents("Past fixings", "Rates already observed.", when=ON_DATES, blank="none"),
    ] = ()
    average_so_far: Annotated[
        float | None,
        percent("Average so far", "The average over the elapsed time.", -1, 1, when=CONTINUOUS, blank="none"),
    ] = None
    fixings: Annotated[Fixings, dated_values(of_rates=True, when=ON_DATES)] = ()
    notional: Annotated[float, amount("Notional", "What the difference of the rates is multiplied by.")] = 100.0

    def resolve(self, market: Model) -> Claim:
        weight = self.sign * self.notional
        return self.averaged(Payoff(0, weight, -weight * self.strike), market.spot, geometric=False)

    @property
    def spoken_strike(self) -> str:
        return spoken_percent(self.strike)

    def describe(self) -> str:
        pays = self.pays("the average short rate").replace("Pays", f"Pays {self.notional:,.10g} times", 1)
        return f"{pays} The rate is averaged {spoken(self.observations)}{self.spoken_past}."
