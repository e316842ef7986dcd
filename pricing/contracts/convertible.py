"""Convertible bonds, with Kwok's counter for the soft call."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import PrivateAttr, model_validator

from pricing.case.calendar import SOONEST
from pricing.case.fields import Draft, Schedule, When, amount, choice, percent, schedule, time, whole
from pricing.case.values import MOST_DATES
from pricing.contracts.contract import Observed, spoken
from pricing.contracts.option import Maturity
from pricing.errors import fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.programs.schedule import Dates
from pricing.programs.structures.bond import Bond, CouponDates
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.states import NO_STATE, Counter

if TYPE_CHECKING:
    from pricing.case.method import Method

_callable = When(lambda terms: "call_price" in terms, "there is no call_price")
_soft = When(lambda terms: "call_price" in terms and "trigger" in terms, "no call has a trigger")
_puttable = When(lambda terms: "put_price" in terms, "there is no put_price")


class Convertible(Observed):
    rare = ("coupons_per_year", "count_so_far", "call_from")
    so_far = ("count_so_far",)

    start_times = ("call_from",)

    maturity: Maturity
    face: Annotated[float, amount("Face", "What is repaid at maturity.", initial=lambda _: 100.0)]
    conversion_ratio: Annotated[
        float, amount("Shares", "The conversion ratio: shares for one bond.", initial=lambda spot: 80 / spot)
    ]
    coupon_rate: Annotated[
        float, percent("Coupon", "A year's coupons, as a part of the face.", 0, 1, span=(0, 0.1))
    ] = 0.0
    coupons_per_year: Annotated[int, whole("Coupons a year", "They are counted back from maturity.", 1, 12)] = 2
    credit_spread: Annotated[
        float, percent("Credit spread", "Added to the rate for what the issuer pays in cash.", 0, 1, span=(0, 0.1))
    ] = 0.0
    call_price: Annotated[
        float | None, amount("Call price", "The issuer may redeem for this and accrued interest.", blank="no call")
    ] = None
    call_from: Annotated[float, time("Call from", "There is no call before this time.", when=_callable)] = 0.0
    observations: Annotated[
        Schedule, schedule("Observations", "When the spot is observed and the issuer may call.", when=_callable)
    ] = "continuous"
    trigger: Annotated[
        float | None, amount("Trigger", "A call needs the spot at or above this.", when=_callable, blank="none")
    ] = None
    count: Annotated[
        str,
        choice("Count", "Whether the count starts again below the trigger.", "consecutive", "cumulative", when=_soft),
    ] = "consecutive"
    window: Annotated[
        int, whole("Window", "How many observations at or above the trigger permit a call.", 1, MOST_DATES, when=_soft)
    ] = 1
    count_so_far: Annotated[int, whole("Count so far", "Observations already counted.", 0, MOST_DATES, when=_soft)] = 0
    put_price: Annotated[
        float | None, amount("Put price", "The holder may redeem for this and accrued interest.", blank="no put")
    ] = None
    put_times: Annotated[Schedule | None, schedule("Put dates", "When the holder may put.", when=_puttable)] = None
    _coupon_dates: CouponDates | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_provisions(self) -> Self:
        if self.call_price is None and (self.trigger or self.call_from):
            raise fault("call_price", "A value is needed, since other terms of a call are given.")
        if self.trigger is None and (self.window > 1 or self.count_so_far):
            raise fault("trigger", "A value is needed: it is the level that the window counts.")
        if self.window > 1 and self.observations == "continuous":
            raise fault("observations", f"A window of {self.window} needs dates to count. Give a count or a list.")
        if (self.put_price is None) != (self.put_times is None):
            raise fault(
                "put_times" if self.put_price else "put_price", "A value is needed: a put has a price and dates."
            )
        return self

    @classmethod
    def fixings_needed(cls, fields: Draft, observations: int) -> int:
        """A call follows an observation of its own, so a run needs one fewer from the past than its window."""
        if not _soft(fields):
            return 0
        return observations if fields.get("count") == "cumulative" else min(observations, fields.get("window", 1) - 1)

    def settled_in(self, market: DatedMarket, moments: Draft) -> Self:
        """A bond whose maturity is a date pays on calendar dates, and accrues by the day count between them."""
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
        return dated

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        if not self.coupon_rate:
            yield "coupons_per_year", "there is no coupon_rate"
        if self.put_times == ():
            for name in ("put_price", "put_times"):
                yield name, "no put date is still to come"
        if self.observations == ():
            for name in ("call_price", "call_from", "observations", "trigger", "count", "window", "count_so_far"):
                yield name, "no call date is still to come"
        if self.trigger is None:
            yield "fixings", "no call has a trigger"
        elif self.window == 1 and self.count == "consecutive":
            for name in ("fixings", "count_so_far"):
                yield name, "with a window of 1 a call depends on that day's spot alone"

    def resolve(self, market: Model) -> Claim:
        period = 1 / self.coupons_per_year if self.coupon_rate else max(self.maturity, 1)
        bond = Bond(
            face=self.face,
            coupon=self.face * self.coupon_rate * period,
            dates=self._coupon_dates or CouponDates.equally_spaced(self.maturity, period),
            credit_spread=self.credit_spread,
            call_price=self.call_price,
            call_from=self.call_from,
            put_price=self.put_price or 0.0,
            puts=Dates.of(self.put_times or (), self.maturity),
        )
        dates, state = Dates.of(self.observations if self.call_price else (), self.maturity), None
        if self.trigger:
            so_far, consecutive = min(self.count_so_far, self.window), self.count == "consecutive"
            state = Counter(1, self.trigger, False, 0.0, self.window, consecutive, so_far, "Trigger", permits_call=True)
            state = state.after(self.fixed) if dates.continuous else state.after(self.fixed).within(dates.times.size)
        return Claim(
            self.maturity,
            Payoff(self.conversion_ratio, 0, 0),
            Dates(continuous=True),
            state or NO_STATE,
            dates,
            bond=bond,
        )

    def describe(self) -> str:
        coupons = f", with {100 * self.coupon_rate:.4g}% a year," if self.coupon_rate else ""
        text = f"Repays {self.face:,.10g}{coupons} {self.spoken_time(self.maturity, span='in', day='on')}, "
        text += f"unless converted into {self.conversion_ratio:,.6g} shares."
        if self.call_price:
            text += f" Callable at {self.call_price:,.10g}" + (
                f" from {self.spoken_time(self.call_from)}" if self.call_from else ""
            )
            span = f"{self.window} observations {'in a row' if self.count == 'consecutive' else 'in all'}"
            wait = f"after {span}" if self.window > 1 else "with the spot"
            text += f", {wait} at or above {self.trigger:,.10g}." if self.trigger else "."
        if self.put_price and self.put_times is not None:
            text += f" Puttable at {self.put_price:,.10g} {spoken(self.put_times)}."
        return text
