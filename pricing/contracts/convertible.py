"""Convertible bonds, with Kwok's counter for the soft call."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Self, cast

import numpy as np
from pydantic import PrivateAttr, model_validator

from pricing.case.calendar import SOONEST
from pricing.case.fields import Curve, Draft, Schedule, When, amount, or_steps, percent, schedule, time, whole
from pricing.case.values import MOST_DATES
from pricing.contracts.bond_prices import (
    CallFrom,
    CallUntil,
    CouponsPerYear,
    PutPrice,
    Redemption,
    has_a_call,
    has_a_put,
    prices_per_hundred,
    spoken_price,
)
from pricing.contracts.contract import Observed, spoken, spoken_percent, spoken_steps
from pricing.contracts.counting import OutOf, check_rolling, counter_for, counting, spoken_count
from pricing.contracts.option import Maturity
from pricing.errors import fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.programs.program import Program
from pricing.programs.schedule import Dates, first_step, stepped
from pricing.programs.structures.bond import Bond, CouponDates
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.general import best_form
from pricing.programs.structures.states import NO_STATE, Counter

if TYPE_CHECKING:
    from pricing.case.method import Method

_soft = When(
    lambda terms: "call_price" in terms and ("trigger" in terms or "trigger_percent" in terms), "no call has a trigger"
)
# A trigger below this part of both the spot and the conversion price was more likely meant as a multiple.
LOW_TRIGGER = 0.2


def _callable_without(other: str) -> When:
    return When(lambda terms: "call_price" in terms and other not in terms, "there is no call_price")


class Convertible(Observed):
    rare = ("coupons_per_year", "count_so_far", "call_until", "redemption", "convert_from", "convert_until")
    so_far = ("count_so_far",)
    start_times = ("call_from", "convert_from")

    maturity: Maturity
    face: Annotated[float, amount("Face", "What coupons are paid on, and what is repaid.", initial=lambda _: 100.0)]
    redemption: Redemption = None
    conversion_ratio: Annotated[
        float, amount("Shares", "The conversion ratio: shares for one bond.", initial=lambda spot: 80 / spot)
    ]
    convert_from: Annotated[float, time("Convert from", "Before this, only a called bond may be converted.")] = 0.0
    convert_until: Annotated[
        float | None, time("Convert until", "After this, only a called bond may be converted.", blank="maturity")
    ] = None
    coupon_rate: Annotated[
        float | Curve, or_steps(percent("Coupon", "A year's coupons, as a part of the face.", 0, 1, span=(0, 0.1)))
    ] = 0.0
    coupons_per_year: CouponsPerYear = 2
    credit_spread: Annotated[
        float, percent("Credit spread", "Added to the rate for what the issuer pays in cash.", 0, 1, span=(0, 0.1))
    ] = 0.0
    call_price: Annotated[
        float | Curve | None,
        or_steps(amount("Call price", "The issuer may redeem for this and accrued interest.", blank="no call")),
    ] = None
    call_from: CallFrom = 0.0
    call_until: CallUntil = None
    observations: Annotated[
        Schedule, schedule("Observations", "When the spot is observed and the issuer may call.", when=has_a_call)
    ] = "continuous"
    trigger: Annotated[
        float | None,
        amount(
            "Trigger",
            "A call needs the spot at or above this.",
            when=_callable_without("trigger_percent"),
            blank="none",
        ),
    ] = None
    trigger_percent: Annotated[
        float | None,
        percent(
            "Trigger in %",
            "The trigger as a part of the conversion price, which is the face over the shares.",
            0.01,
            10,
            when=_callable_without("trigger"),
            blank="none",
            span=(1, 2),
        ),
    ] = None
    count: Annotated[str, counting("below the trigger", _soft)] = "consecutive"
    window: Annotated[
        int, whole("Window", "How many observations at or above the trigger permit a call.", 1, MOST_DATES, when=_soft)
    ] = 1
    out_of: OutOf = None
    count_so_far: Annotated[int, whole("Count so far", "Observations already counted.", 0, MOST_DATES, when=_soft)] = 0
    put_price: PutPrice = None
    put_times: Annotated[
        Schedule | None,
        schedule("Put dates", "When the holder may put. A table of prices gives its own.", when=has_a_put),
    ] = None
    # When the coupon that is building up began, if that is a calendar date.
    _accruing_since: float | None = PrivateAttr(None)
    _coupon_dates: CouponDates | None = PrivateAttr(None)

    @classmethod
    def unaliased(cls, given: Draft) -> Draft:
        if isinstance(level := given.get("trigger"), str) and "%" in level and "trigger_percent" not in given:
            return {name: value for name, value in given.items() if name != "trigger"} | {"trigger_percent": level}
        return given

    @property
    def level(self) -> float | None:
        """The trigger, as a spot."""
        return self.trigger_percent * self.face / self.conversion_ratio if self.trigger_percent else self.trigger

    @model_validator(mode="after")
    def _check_provisions(self) -> Self:
        if self.trigger and self.trigger_percent:
            raise fault("trigger_percent", "The trigger is given as a spot too. Remove one of them.")
        if self.call_price is None and (self.level or self.call_from):
            raise fault("call_price", "A value is needed, since other terms of a call are given.")
        if self.level is None and (self.window > 1 or self.count_so_far):
            raise fault("trigger", "A value is needed: it is the level that the window counts.")
        if self.observations == "continuous" and (self.window > 1 or (self.level and self.count == "rolling")):
            raise fault("observations", f"A window of {self.window} needs dates to count. Give a count or a list.")
        if (self.put_price is None) != (self.put_times is None) and not isinstance(self.put_price, tuple):
            raise fault(
                "put_times" if self.put_price else "put_price", "A value is needed: a put has a price and dates."
            )
        for first, last in (("call_from", "call_until"), ("convert_from", "convert_until")):
            if getattr(self, last) is not None and getattr(self, last) < getattr(self, first):
                raise fault(last, f"It is before {first}. Move one of them.")
        if self.level:
            check_rolling(self.count, self.window, self.out_of)
        return self

    @classmethod
    def fixings_needed(cls, fields: Draft, observations: int) -> int:
        """How many past observations count: one fewer than the window, since a call follows one of its own."""
        if not _soft(fields):
            return 0
        reach = {"cumulative": observations + 1, "rolling": fields.get("out_of") or 1}
        return min(observations, (reach.get(fields.get("count", "")) or fields.get("window") or 1) - 1)

    def settled_in(self, market: DatedMarket, moments: Draft) -> Self:
        """The bond with coupons on calendar dates, accruing by the day count, if its maturity is a date."""
        if not (calendar := market.dating) or "maturity" not in moments or not self.coupon_rate:
            return self
        if 12 % self.coupons_per_year:
            raise fault(
                "contract.coupons_per_year",
                f"{self.coupons_per_year} coupons a year are no whole number of months apart, so they have no "
                "calendar dates. Give 1, 2, 3, 4, 6 or 12, or the maturity in years.",
            )
        months = 12 // self.coupons_per_year
        coupons = calendar.coupon_dates(moments["maturity"], months)
        times = [min(max(calendar.years(each), SOONEST), self.maturity) for each in coupons[1:]]
        # Interest is counted exactly wherever it is paid: today, and on each call or put date.
        rights = (moments.get(name) for name in ("observations", "put_times"))
        days = {calendar.now, *(day for each in rights if isinstance(each, tuple) for day in each)}
        knots = {time: float(index + 1 - len(times)) for index, time in enumerate(times)}
        for day in sorted(each for each in days if isinstance(each, datetime) and calendar.now <= each < coupons[-1]):
            after = bisect_right(coupons, day)
            part = calendar.accrued_part(coupons[after - 1], day, coupons[after], months)
            knots[max(calendar.years(day), times[after - 2] if after > 1 else 0.0)] = after - len(coupons) + part
        dated = self.model_copy()
        dated._coupon_dates = CouponDates(tuple(times), tuple(sorted(knots.items())))
        dated._accruing_since = calendar.years(coupons[0])
        return dated

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        if not self.coupon_rate:
            yield "coupons_per_year", "there is no coupon_rate"
        if self.put_price and not (puts := self._bond().puts).continuous and not puts.times.size:
            for name in ("put_price", "put_times"):
                yield name, "no put date is still to come"
        if self.observations == ():
            soft = ("trigger", "trigger_percent", "count", "window", "out_of", "count_so_far")
            for name in ("call_price", "call_from", "call_until", "observations", *soft):
                yield name, "no call date is still to come"
        if self.call_price and first_step(self.call_price) > self.maturity:
            yield "call_price", "its first time is after maturity"
        if self.level is None:
            yield "fixings", "no call has a trigger"
        elif self.window == 1 and self.count == "consecutive":
            for name in ("fixings", "count_so_far"):
                yield name, "with a window of 1 a call depends on that day's spot alone"

    def _bond(self) -> Bond:
        period = 1 / self.coupons_per_year if self.coupon_rate else max(self.maturity, 1)
        dates, life = self._coupon_dates or CouponDates.equally_spaced(self.maturity, period), self.maturity
        since = dates.times[0] - period if self._accruing_since is None else self._accruing_since
        coupons = (self.face * stepped(self.coupon_rate, np.array([since, *dates.times[:-1]])) * period).tolist()
        calls, puts = (each if isinstance(each, tuple) else () for each in (self.call_price, self.put_price))
        put_times = self.put_times if self.put_times is not None else tuple(at for at, _ in puts if 0 <= at <= life)

        def before_maturity(until: float | None) -> float:
            return until if until is not None and until < life else math.inf

        return Bond(
            face=self.face,
            coupon=coupons[0],
            dates=dates,
            credit_spread=self.credit_spread,
            call_price=calls[0][1] if calls else cast(float | None, self.call_price),
            call_from=self.call_from,
            put_price=0.0 if puts else cast(float, self.put_price or 0.0),
            puts=Dates.of(put_times, life),
            premium=(self.redemption or self.face) - self.face,
            coupons=tuple(coupons) if len({*coupons}) > 1 else (),
            call_prices=calls,
            put_prices=puts,
            call_until=before_maturity(self.call_until) if self.call_price else math.inf,
            convert_from=self.convert_from,
            convert_until=before_maturity(self.convert_until),
        )

    def resolve(self, market: Model) -> Claim | Program:
        dates, state = Dates.of(self.observations if self.call_price else (), self.maturity), None
        warnings = list(
            prices_per_hundred(
                self.face, call_price=self.call_price, put_price=self.put_price, redemption=self.redemption
            )
        )
        if level := self.level:
            so_far = min(self.count_so_far, self.window)
            state = Counter(1, level, False, 0.0, self.window, so_far=so_far, level_name="Trigger", permits_call=True)
            state = counter_for(state, self.count, self.out_of, dates.times.size).after(self.fixed)
            state = state if dates.continuous else state.within(dates.times.size)
            if level < LOW_TRIGGER * min(market.spot, self.face / self.conversion_ratio):
                warnings.append(
                    f"The trigger, {level:g}, is a stock price, and far below the spot of {market.spot:g}. For "
                    f"{level:.0%} of the conversion price, give trigger_percent instead."
                )
        payoff = Payoff(self.conversion_ratio, 0, 0)
        claim = Claim(
            self.maturity, payoff, Dates(continuous=True), state or NO_STATE, dates, tuple(warnings), self._bond()
        )
        return best_form(claim, market)

    def describe(self) -> str:
        coupons = f", with {spoken_steps(self.coupon_rate, spoken_percent)} a year," if self.coupon_rate else ""
        end = self.spoken_time(self.maturity, span="in", day="on")
        period = self.spoken_span(self.convert_from, self.convert_until)
        text = f"Repays {self.redemption or self.face:,.10g}{coupons} {end}, "
        text += f"unless converted into {self.conversion_ratio:,.6g} shares{period}."
        if self.call_price:
            since = max(self.call_from, first_step(self.call_price))
            text += f" Callable at {spoken_price(self.call_price)}{self.spoken_span(since, self.call_until)}"
            several = self.window > 1 or self.count == "rolling"
            wait = f"after {spoken_count(self.count, self.window, self.out_of)}" if several else "with the spot"
            text += f", {wait} at or above {self.level:,.6g}." if self.level else "."
        if self.put_price:
            dates = self.put_times or tuple(self._bond().puts.times)
            text += f" Puttable at {spoken_price(self.put_price)} {spoken(dates)}."
        return text
