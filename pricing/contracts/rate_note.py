"""Notes whose coupons follow past interest rates."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import model_validator

from pricing.case.fields import (
    LONGEST_YEARS,
    amount,
    choice,
    dated_values,
    flag,
    length,
    percent,
    percents,
    whole,
    whole_or,
)
from pricing.contracts.contract import Contract, Fixings, spoken_percent, spoken_years
from pricing.errors import fault
from pricing.models.model import Model
from pricing.models.registry import ShortRate
from pricing.programs.schedule import SAME_TIME
from pricing.programs.structures.flows import Coupon
from pricing.programs.structures.note import Note

if TYPE_CHECKING:
    from pricing.case.method import Method

MOST_PERIODS = 2000
_PLAIN = {"index": "average", "window": 1, "delay": 1, "spread": 0.0, "floor": None, "cap": None, "redeem": True}
_CAP = _PLAIN | {"spread": -0.04, "floor": 0.0, "redeem": False}


class RateNote(Contract):
    rare = ("past_fixings", "elapsed", "redeem")
    market = ShortRate
    presets = (
        ("Floater", _PLAIN),
        ("In arrears", _PLAIN | {"delay": 0}),
        ("Delayed", _PLAIN | {"delay": 3}),
        ("Average-rate bond", _PLAIN | {"window": 4}),
        ("Compounded", _PLAIN | {"index": "compounded", "window": 4}),
        ("Cap", _CAP),
        ("Lookback cap", _CAP | {"index": "maximum", "window": 3}),
    )

    notional: Annotated[float, amount("Notional", "The amount that interest is paid on.")] = 100.0
    periods: Annotated[
        int, whole("Periods", "How many payments are to come.", 1, MOST_PERIODS, initial=lambda _: 12, span=(1, 120))
    ]
    period: Annotated[float, length("Period", "The time between payments.", 1e-4, initial=lambda _: 0.5)]
    index: Annotated[
        str, choice("Index", "What is taken of the window's fixings.", "average", "maximum", "minimum", "compounded")
    ] = "average"
    window: Annotated[int | str, whole_or("all", "Window", 'How many fixings a coupon reads, or "all".', 1, 20_000)] = 1
    delay: Annotated[
        int, whole("Delay", "Periods from the last of those fixings to the payment. 0 is in arrears.", 0, MOST_PERIODS)
    ] = 1
    spread: Annotated[float, percent("Spread", "Added to the index.", -1, 1, span=(-0.08, 0.04))] = 0.0
    floor: Annotated[
        float | None, percent("Floor", "The least coupon rate, after the spread.", -1, 1, blank="none", span=(0, 0.1))
    ] = None
    cap: Annotated[
        float | None, percent("Cap", "The highest coupon rate, after the spread.", -1, 1, blank="none", span=(0, 0.1))
    ] = None
    redeem: Annotated[bool, flag("Redeem", "Whether the notional is repaid with the last coupon.")] = True
    past_fixings: Annotated[
        tuple[float, ...], percents("Past fixings", "The rates fixed before today, oldest first.", blank="none")
    ] = ()
    fixings: Annotated[Fixings, dated_values(of_rates=True)] = ()
    elapsed: Annotated[
        float,
        length("Elapsed", "How much of the current period has run. Its rate is then the last past fixing.", past=True),
    ] = 0.0

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.periods * self.period > LONGEST_YEARS + SAME_TIME:
            life = f"{self.periods:,} periods of {spoken_years(self.period)}"
            raise fault("periods", f"{life} pass the limit of {LONGEST_YEARS} years. Lower one of them.")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise fault(
                "floor", f"{spoken_percent(self.floor)} is above the cap, {spoken_percent(self.cap)}. Lower it."
            )
        if self.elapsed > self.period - 1e-8:
            raise fault("elapsed", f"{self.elapsed:g} is a whole period or more. Take the periods that have run off.")
        if self.elapsed and not self.taken:
            raise fault("past_fixings", "A period is under way, so its rate is fixed already. Give it as the last one.")
        if self.taken and self.period * min(self.taken) <= -1:
            raise fault("past_fixings", f"{min(self.taken):g} would lose more than everything in one period.")
        return self

    @property
    def taken(self) -> tuple[float, ...]:
        return (*self.past_fixings, *(rate for _, rate in self.fixings))

    def resolve(self, market: Model) -> Note:
        floor, cap = -math.inf if self.floor is None else self.floor, math.inf if self.cap is None else self.cap
        return Note(
            periods=self.periods,
            period=self.period,
            flows=Coupon(self.notional, self.period, self.index, self.spread, floor, cap),
            window=None if isinstance(self.window, str) else self.window,
            delay=self.delay,
            notional=self.notional,
            redemption=self.notional * self.redeem,
            past=self.taken,
            elapsed=self.elapsed,
        )

    @property
    def life(self) -> float:
        return self.periods * self.period - self.elapsed

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        note = self.resolve(market)
        if note.depth <= 1:
            yield "index", "each coupon reads one fixing"
        if not self.elapsed and not any(span.start < 0 for _, span in note.payments[:1]):
            yield "past_fixings", "no coupon reaches back before today"

    def describe(self) -> str:
        fixings = "all fixings" if self.window == "all" else f"the last {self.window} fixings"
        index = f"{fixings}, compounded," if self.index == "compounded" else f"the {self.index} of {fixings}"
        when = {0: "the period's end", 1: "the period's start"}.get(self.delay, f"{self.delay} periods before")
        rate = f"the rate fixed at {when}" if self.window == 1 else f"{index} up to {when}"
        rate = rate.replace(f"at {self.delay}", str(self.delay))
        if self.spread:
            rate += f", {'plus' if self.spread > 0 else 'less'} {spoken_percent(abs(self.spread))}"
        for words, limit in (("at least", self.floor), ("at most", self.cap)):
            rate += "" if limit is None else f", {words} {spoken_percent(limit)}"
        life = f"{self.periods:,} period{'' if self.periods == 1 else 's'} of {spoken_years(self.period)}"
        end = " The notional is repaid at the end." if self.redeem else ""
        return f"For {life}, pays interest on {self.notional:,.10g} at {rate}.{end}"
