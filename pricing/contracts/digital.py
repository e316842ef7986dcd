"""Options that pay a fixed amount of cash, or of the stock, if they end in the money."""

from typing import Annotated

from pricing.case.fields import LARGEST_AMOUNT, When, amount, choice
from pricing.contracts.monitoring import Settling
from pricing.contracts.option import FixedStrike
from pricing.contracts.scripted import Setting, Terms


class Digital(Settling):
    right: Annotated[
        str,
        choice(
            "Right", "A call pays at or above the strike, and a put below it.", "call", "put", initial=lambda _: "call"
        ),
    ]
    strike: FixedStrike
    pays: Annotated[str, choice("Pays", "Cash, or the stock itself.", "cash", "asset")] = "cash"
    payout: Annotated[float, amount("Payout", "How much of that it pays.", initial=lambda _: 100.0)] = 1.0

    @classmethod
    def conditions(cls) -> dict[str, When]:
        return dict.fromkeys(("start_date", "fixings"), When(lambda _: False, "only the spot at maturity counts"))

    def write(self, setting: Setting) -> Terms:
        paid = "payout" + " * S" * (self.pays == "asset")
        events = [self.payoff(setting, f"{paid} if S {'>=' if self.right == 'call' else '<'} strike else 0")]
        size = self.payout * (self.strike or 1.0 if self.pays == "asset" else 1.0)
        return {
            "notional": min(size, LARGEST_AMOUNT),
            "parameters": {"strike": self.strike, "payout": self.payout},
            "events": events,
        }

    def describe(self) -> str:
        paid = f"{self.payout:,.10g}" + " of the stock" * (self.pays == "asset")
        side = "at or above" if self.right == "call" else "below"
        return f"Pays {paid} {self.spoken_end}, if the spot ends {side} {self.strike:,.10g}."
