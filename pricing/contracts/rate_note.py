"""Notes whose coupons follow past interest rates."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import PrivateAttr, model_validator

from pricing.case.fields import (
    LONGEST_YEARS,
    Curve,
    Draft,
    amount,
    choice,
    dated_values,
    flag,
    length,
    or_steps,
    percent,
    percents,
    time,
    whole,
    whole_or,
)
from pricing.contracts import dated_note
from pricing.contracts.contract import Contract, Fixings, spoken_percent, spoken_steps, spoken_years
from pricing.contracts.periods import Basis, unused_basis
from pricing.contracts.scripted import Script, Setting, as_written, script_of
from pricing.errors import fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.models.short_rate import ShortRate
from pricing.programs.events import Dating
from pricing.programs.program import Program
from pricing.programs.schedule import SAME_TIME
from pricing.programs.structures.flows import Coupon
from pricing.programs.structures.note import Note

if TYPE_CHECKING:
    from pricing.case.method import Method

MOST_PERIODS = 2000
# With any of these, periods follow the calendar, and the note is priced as its events.
ON_THE_CALENDAR = ("start", "basis", "notionals", "resets")
_PLAIN = {"index": "average", "window": 1, "delay": 1, "spread": 0.0, "floor": None, "cap": None, "redeem": True}
_CAP = _PLAIN | {"spread": -0.04, "floor": 0.0, "redeem": False}


class RateNote(Contract):
    rare = ("past_fixings", "elapsed", "redeem", *ON_THE_CALENDAR)
    start_times = ("start",)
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
    start: Annotated[
        float | None,
        time(
            "Start",
            "When the first period begins, which may be past or to come. All periods count from it.",
            blank="today",
        ),
    ] = None
    basis: Basis = None
    notionals: Annotated[
        float | Curve | None,
        or_steps(
            amount(
                "Notionals",
                "A period earns on the notional at its start, and each fall is repaid.",
                zero=True,
                blank="level",
            )
        ),
    ] = None
    resets: Annotated[
        str,
        choice(
            "Resets",
            "How often the rate is fixed. Each reset has its own floor and cap.",
            "each_period",
            "daily",
            "weekly",
        ),
    ] = "each_period"
    _script: Script = PrivateAttr(Script())
    _life: float | None = PrivateAttr(None)

    @classmethod
    def follows_the_calendar(cls, fields: Draft) -> bool:
        return any(fields.get(name) not in (None, "each_period") for name in ON_THE_CALENDAR)

    @property
    def frequencies(self) -> tuple[str, ...]:
        return (self.resets,) * (self.resets != "each_period" and self._script.dated)

    def settled_in(self, market: DatedMarket, moments: Draft) -> Self:
        if not self.follows_the_calendar(vars(self)):
            return self
        settled = self.model_copy()
        setting = Setting(self, market.model(self.life), Dating(self.life, market.dating), moments)
        end = dated_note.ends_of(self, setting, self.periods)[-1]
        dated = {"maturity": end} if isinstance(end, datetime) else {}
        settled._life = max(Dating(self.life, market.dating, dated.get("maturity")).years(end), 0.0)
        settled._script = script_of(settled, market, {**moments, **dated}, partial(dated_note.write, self))
        return settled

    @model_validator(mode="after")
    def _check_calendar(self) -> Self:
        for name in ("past_fixings", "elapsed") if self.follows_the_calendar(vars(self)) else ():
            if getattr(self, name):
                raise fault(name, "On the calendar, the past is given as start and dated fixings. Remove this.")
        if self.resets != "each_period" and (self.window, self.delay) != (1, 1):
            raise fault("resets", "Each reset earns its own rate, so there is no window or delay. Remove those.")
        return self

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
    def outstanding(self) -> float | Curve:
        return self.notional if self.notionals is None else self.notionals

    @property
    def taken(self) -> tuple[float, ...]:
        return (*self.past_fixings, *(rate for _, rate in self.fixings))

    def resolve(self, market: Model) -> Note | Program:
        return self._script.program or self._note()

    def as_events(self, market: Model) -> dict[str, Any]:
        return as_written(self._script.terms) or super().as_events(market)

    def _note(self) -> Note:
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
        return self.periods * self.period - self.elapsed if self._life is None else self._life

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        note = self._note()
        yield from unused_basis(self.basis, self._script, self._calendar)
        if self.notionals is not None:
            yield "notional", "there are notionals"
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
        if self._life is not None and (months := round(12 * self.period)) and abs(12 * self.period - months) < 0.2:
            life = f"{life.partition(' of ')[0]} of {months} month{'s' * (months > 1)}"
        end = " The notional is repaid at the end." if self.redeem else ""
        if self.resets != "each_period":
            rate = rate.replace("fixed at the period's start", f"fixed {self.resets}")
        amount = spoken_steps(self.outstanding)
        return f"For {life}{self.spoken_span(self.start, None)}, pays interest on {amount} at {rate}.{end}"
