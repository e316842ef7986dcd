"""Plain calls and puts."""

from pricing.claims.claim import Claim
from pricing.contracts.option import FixedStrike, Option


class Vanilla(Option):
    strike: FixedStrike

    def resolve(self, spot: float) -> Claim:
        return self.claim(self.spot_payoff())

    def describe(self) -> str:
        return self.pays()
