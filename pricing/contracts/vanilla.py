"""Plain calls and puts."""

from pricing.contracts.option import FixedStrike, Option
from pricing.models.model import Model
from pricing.programs.structures.claim import Claim


class Vanilla(Option):
    strike: FixedStrike

    def resolve(self, market: Model) -> Claim:
        return self.claim(self.spot_payoff())

    def describe(self) -> str:
        return self.pays()
