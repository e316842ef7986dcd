"""Cash for touching a level, or for never doing so."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pricing.case.fields import When, amount, choice
from pricing.contracts.monitoring import Monitored
from pricing.contracts.scripted import Setting, Terms
from pricing.models.model import Model

if TYPE_CHECKING:
    from pricing.case.method import Method


class Touch(Monitored):
    kind: Annotated[
        str,
        choice(
            "Kind",
            "Whether it pays if a level is touched, or if none ever is.",
            "one_touch",
            "no_touch",
            initial=lambda _: "no_touch",
        ),
    ]
    payout: Annotated[float, amount("Payout", "The cash that it pays.", initial=lambda _: 100.0)]
    paid: Annotated[
        str,
        choice(
            "Paid",
            "When a one-touch pays.",
            "on_touch",
            "at_maturity",
            when=When(lambda terms: terms.get("kind") == "one_touch", "a no-touch pays at maturity"),
        ),
    ] = "on_touch"

    def write(self, setting: Setting) -> Terms:
        touch, waits = self.touch(setting, "Touch") | {"end": True}, self.paid == "at_maturity"
        if self.kind == "one_touch":
            touch |= {"pay": "payout", **(self.at_the_end(setting) if waits else {})}
        pays = self.touched and waits if self.kind == "one_touch" else not self.touched
        events = [touch, self.payoff(setting, "payout" if pays else "0")]
        return {"notional": self.payout, "parameters": {"payout": self.payout, **self.levels}, "events": events}

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        yield from super().unused(market, method)
        if self.kind == "one_touch" and self.paid == "on_touch" and getattr(market, "spot_date", None) is None:
            yield "paid_at", "it pays on the touch"

    def describe(self) -> str:
        if self.kind == "no_touch":
            return f"Pays {self.payout:,.10g} {self.spoken_end}, unless {self.spoken_touch}."
        life = self.spoken_time(self.maturity, span="within", day="until")
        when = self.spoken_end if self.paid == "at_maturity" else f"at once, {life},"
        return f"Pays {self.payout:,.10g} {when} if {self.spoken_touch}."
