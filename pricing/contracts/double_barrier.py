"""Options between two barriers, and shark fins."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pricing.case.fields import When, amount, choice, percent
from pricing.contracts.monitoring import Monitored
from pricing.contracts.option import FixedStrike
from pricing.contracts.scripted import Setting, Terms
from pricing.models.model import Model

if TYPE_CHECKING:
    from pricing.case.method import Method

_KNOCKS_OUT = When(
    lambda terms: terms.get("kind", "knock_out") == "knock_out", "a knock-in pays its rebate at maturity"
)


class DoubleBarrier(Monitored):
    rare = ("participation",)

    right: Annotated[
        str,
        choice(
            "Right",
            "A strangle is a put at the strike and a call at the call strike.",
            "call",
            "put",
            "strangle",
            initial=lambda _: "call",
        ),
    ]
    strike: FixedStrike
    call_strike: Annotated[
        float | None,
        amount(
            "Call strike",
            "That of a strangle's call.",
            blank="the strike",
            when=When(lambda terms: terms.get("right") == "strangle", "it is no strangle"),
        ),
    ] = None
    participation: Annotated[
        float, percent("Participation", "The part of the payoff that is paid.", 0, 10, span=(0, 2))
    ] = 1.0
    kind: Annotated[
        str,
        choice("Kind", "Whether a touch ends the option or starts it.", "knock_out", "knock_in"),
    ] = "knock_out"
    rebate: Annotated[float, amount("Rebate", "Paid instead, if it knocks out or never knocks in.", zero=True)] = 0.0
    rebate_paid: Annotated[
        str, choice("Rebate paid", "When a knock-out pays it.", "on_touch", "at_maturity", when=_KNOCKS_OUT)
    ] = "on_touch"

    def write(self, setting: Setting) -> Terms:
        parameters = {"strike": self.strike, **self.levels, **({"rebate": self.rebate} if self.rebate else {})}
        payoff = {"call": "max(S - strike, 0)", "put": "max(strike - S, 0)"}.get(self.right)
        if payoff is None:
            parameters["call_strike"] = self.call_strike or self.strike
            payoff = "(max(strike - S, 0) + max(S - call_strike, 0))"
        payoff = f"{self.participation!r} * " * (self.participation != 1) + payoff
        rebate, waits = "rebate" if self.rebate else "0", self.rebate_paid == "at_maturity"
        if self.kind == "knock_in":
            events = [
                self.touch(setting, "Knock-in") | {"set": {"knocked": "1"}},
                self.payoff(setting, f"{payoff} if knocked else {rebate}"),
            ]
            return {"parameters": parameters, "state": {"knocked": float(self.touched)}, "events": events}
        paid = {"pay": rebate, **(self.at_the_end(setting) if waits else {})} if self.rebate else {}
        last = (rebate if waits else "0") if self.touched else payoff
        return {
            "parameters": parameters,
            "events": [self.touch(setting, "Knock-out") | paid | {"end": True}, self.payoff(setting, last)],
        }

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        yield from super().unused(market, method)
        if self.touched:
            spent = ("rebate",) if self.kind == "knock_in" else ("right", "strike", "call_strike", "participation")
            yield from ((name, "a level is touched already") for name in spent)
        if not self.rebate:
            yield "rebate_paid", "there is no rebate"

    def describe(self) -> str:
        strikes = f"{self.strike:,.10g}"
        if self.right == "strangle" and self.call_strike:
            strikes += f" and {self.call_strike:,.10g}"
        part = f"{self.participation:g} of " * (self.participation != 1)
        effect = "comes to life only if" if self.kind == "knock_in" else "ends if"
        rebate = f" The rebate is {self.rebate:,.10g}." * bool(self.rebate)
        return f"Pays {part}a {self.right} at {strikes}, {self.spoken_end}. It {effect} {self.spoken_touch}.{rebate}"
