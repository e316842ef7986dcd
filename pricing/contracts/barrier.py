"""Options that a touch ends or brings to life."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pricing.case.fields import LARGEST_AMOUNT, amount, choice, flag, number
from pricing.contracts.contract import Observed, spoken
from pricing.contracts.option import FixedStrike, Observations, Option
from pricing.models.model import Model
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import Counter

if TYPE_CHECKING:
    from pricing.case.method import Method

BarrierKind = Annotated[
    str,
    choice(
        "Kind",
        "Which way the barrier lies, and whether knocking ends the option or starts it.",
        "down_and_out",
        "down_and_in",
        "up_and_out",
        "up_and_in",
        initial=lambda _: "down_and_out",
    ),
]
BarrierLevel = Annotated[
    float, amount("Barrier", "Reaching this level is touching it.", initial=lambda spot: 0.85 * spot)
]


class Barrier(Option, Observed):
    rare = ("touched",)
    so_far = ("touched",)

    strike: FixedStrike
    kind: BarrierKind
    barrier: BarrierLevel
    rebate: Annotated[
        float, number("Rebate", "Paid on a knock-out, or at maturity if a knock-in never knocks.", 0, LARGEST_AMOUNT)
    ] = 0.0
    observations: Observations = "continuous"
    touched: Annotated[bool, flag("Touched", "The barrier was touched before today.")] = False

    @property
    def pays_on_a_touch(self) -> bool:
        return bool(self.rebate) and self.kind.endswith("out")

    def resolve(self, market: Model) -> Claim:
        dates, knocks_in = Dates.of(self.observations, self.maturity), self.kind.endswith("in")
        state = Counter(1 if self.kind.startswith("up") else -1, self.barrier, knocks_in, self.rebate)
        touches_today = dates.today and state.reached_by(market.spot)
        if self.touched or state.after(self.fixed).knocked or (touches_today and knocks_in):
            return self.knocked(knocks_in)
        notes = ["Today's spot touches the barrier, so only the rebate is left."] if touches_today else []
        return self.claim(self.spot_payoff(), state, dates, *notes)

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        yield from super().unused(market, method)
        if self.touched:
            for name in ("barrier", "rebate", "observations", "fixings"):
                yield name, "the barrier is touched already"
        elif self.observations == () and not self.fixings:
            for name in ("barrier", "rebate")[: 1 if self.kind.endswith("in") else 2]:
                yield name, "no observation is still to come"

    def describe(self) -> str:
        touch = f"the spot {'rises' if self.kind.startswith('up') else 'falls'} to {self.barrier:,.10g}"
        observed = f"observed {spoken(self.observations)}"
        if self.kind.endswith("in"):
            rebate = f"; otherwise it pays {self.rebate:,.10g} at maturity" if self.rebate else ""
            return f"{self.pays()} It comes to life only if {touch}, {observed}{rebate}."
        rebate = f", and then pays {self.rebate:,.10g}" if self.rebate else ""
        return f"{self.pays()} It ends if {touch}, {observed}{rebate}."
