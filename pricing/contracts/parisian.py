"""Barrier options that knock only after time spent at or beyond the barrier (Kwok)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import model_validator

from pricing.case.fields import length, number, whole
from pricing.case.values import MOST_DATES
from pricing.contracts.barrier import BarrierKind, BarrierLevel
from pricing.contracts.contract import Observed, spoken, spoken_years
from pricing.contracts.counting import OutOf, check_rolling, counter_for, counting, spoken_count
from pricing.contracts.option import CONTINUOUS, ON_DATES, FixedStrike, Observations, Option
from pricing.errors import fault
from pricing.models.model import Model
from pricing.programs.program import Program
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.general import best_form
from pricing.programs.structures.states import Counter

if TYPE_CHECKING:
    from pricing.case.method import Method


class Parisian(Option, Observed):
    rare = ("count_so_far",)
    so_far = ("count_so_far",)

    strike: FixedStrike
    kind: BarrierKind
    barrier: BarrierLevel
    observations: Observations = "continuous"
    count: Annotated[str, counting("once the spot is back")] = "consecutive"
    window: Annotated[
        int | None,
        whole(
            "Window",
            "How many observations at or beyond the barrier knock it.",
            1,
            MOST_DATES,
            when=ON_DATES,
            initial=lambda _: 5,
        ),
    ] = None
    out_of: OutOf = None
    duration: Annotated[
        float | None,
        length("Duration", "How long at or beyond the barrier knocks it.", when=CONTINUOUS, initial=lambda _: 0.1),
    ] = None
    count_so_far: Annotated[
        float, number("Count so far", "Observations already counted; years, if continuous.", 0, MOST_DATES)
    ] = 0.0

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        continuous = self.observations == "continuous"
        needed, other = ("duration", "window") if continuous else ("window", "duration")
        rule = "Dated observations take a window, and continuous ones a duration in years."
        if getattr(self, other) is not None:
            raise fault(other, f"It does not apply. {rule}")
        if getattr(self, needed) is None:
            raise fault(needed, f"A value is needed. {rule}")
        if continuous and self.fixings:
            raise fault("fixings", "A continuous clock has none. Give count_so_far, in years.")
        if not continuous and not self.count_so_far.is_integer():
            raise fault("count_so_far", f"{self.count_so_far:g} is not a whole number of observations.")
        check_rolling(self.count, self.window, self.out_of)
        return self

    def resolve(self, market: Model) -> Claim | Program:
        dates, consecutive = Dates.of(self.observations, self.maturity), self.count == "consecutive"
        state = Counter(1 if self.kind.startswith("up") else -1, self.barrier, self.kind.endswith("in"))
        if self.count_so_far and self.count_so_far >= (self.window or self.duration or 0):
            return self.knocked(state.knocks_in)
        if self.window:
            state = replace(state, window=self.window, so_far=int(self.count_so_far))
            state = counter_for(state, self.count if self.window > 1 else "consecutive", self.out_of, dates.times.size)
            state = state.after(self.fixed).within(dates.times.size)
            if state.knocked:
                return self.knocked(state.knocks_in)
        elif self.duration:
            elapsed = self.count_so_far if state.reached_by(market.spot) or not consecutive else 0.0
            if self.duration - elapsed > self.maturity:
                dates = Dates()
            else:
                state = replace(state, consecutive=consecutive, duration=self.duration, elapsed=elapsed)
        return best_form(self.claim(self.spot_payoff(), state, dates), market)

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        yield from super().unused(market, method)
        if self.window == 1 or self.duration == 0:
            yield from ((name, "one touch knocks it") for name in ("count", "out_of"))
        beyond = Counter(1 if self.kind.startswith("up") else -1, self.barrier, False).reached_by(market.spot)
        if self.duration and self.count_so_far < self.duration and self.count == "consecutive" and not beyond:
            yield "count_so_far", "today's spot is back from the barrier, which starts a consecutive count again"

    def describe(self) -> str:
        side = f"at or {'above' if self.kind.startswith('up') else 'below'} {self.barrier:,.10g}"
        clock = spoken_years(self.duration or 0) + (" in a row" if self.count == "consecutive" else " in all")
        span = spoken_count(self.count, self.window, self.out_of) if self.window else clock
        effect = "comes to life only if" if self.kind.endswith("in") else "ends if"
        return f"{self.pays()} It {effect} the spot is {side} for {span}, observed {spoken(self.observations)}."
