"""Bonds and notes that the issuer may call or the holder may put, with fixed, floating or range-accrual coupons."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import model_validator

from pricing.case.fields import Curve, Schedule, When, amount, choice, length, or_steps, percent, schedule, time
from pricing.case.tenor import Tenor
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
from pricing.contracts.contract import CreditSpread, spoken_percent, spoken_steps, spoken_years
from pricing.contracts.periods import (
    FIXING,
    Basis,
    OnRates,
    Period,
    accrual,
    clamped,
    counted_back,
    fixing_columns,
    resets_in,
)
from pricing.contracts.scripted import Setting, Terms, Time
from pricing.errors import fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.models.short_rate import HullWhite
from pricing.programs.events import DELAYS, SLACK
from pricing.programs.schedule import first_step, stepped

if TYPE_CHECKING:
    from pricing.case.method import Method

_floats = When(lambda terms: terms.get("coupon") == "floating", "the coupon is not floating")
_in_range = When(lambda terms: terms.get("coupon") == "range_accrual", "the coupon is no range accrual")
_reads_rates = When(lambda terms: terms.get("coupon", "fixed") != "fixed", "the coupon is fixed")

_PLAIN = dict.fromkeys(("coupon", "put_price", "call_price", "call_from", "put_from", "range_high", "range_low"))
PRESETS = (
    (
        "Callable bond",
        _PLAIN | {"maturity": 10.0, "coupon_rate": 0.045, "coupons_per_year": 2, "call_price": 100.0, "call_from": 2.0},
    ),
    (
        "Puttable bond",
        _PLAIN | {"maturity": 10.0, "coupon_rate": 0.035, "coupons_per_year": 2, "put_price": 100.0, "put_from": 3.0},
    ),
    (
        "Callable step-up note",
        _PLAIN
        | {
            "maturity": 5.0,
            "coupon_rate": [[float(year), round(0.035 + 0.002 * year, 4)] for year in range(5)],
            "coupons_per_year": 1,
            "call_price": 100.0,
        },
    ),
    (
        "Callable range accrual",
        _PLAIN
        | {
            "maturity": 10.0,
            "coupon": "range_accrual",
            "coupon_rate": 0.083,
            "coupons_per_year": 4,
            "range_high": 0.05,
            "call_price": 100.0,
            "call_from": 1.0,
        },
    ),
)


class CallableBond(OnRates):
    rare = ("basis", "redemption", "call_until", "call_times", "put_times", "range_observed")
    presets = PRESETS
    start_times = ("call_from", "put_from")

    maturity: Annotated[float, time("Maturity", "When the face is repaid.", initial=lambda _: 10.0, span=(1, 30))]
    face: Annotated[float, amount("Face", "What coupons are paid on, and what is repaid.")] = 100.0
    redemption: Redemption = None
    coupon: Annotated[
        str,
        choice(
            "Coupon kind",
            "A floating coupon adds each period's rate. A range accrual pays for the days in its range.",
            "fixed",
            "floating",
            "range_accrual",
        ),
    ] = "fixed"
    coupon_rate: Annotated[
        float | Curve,
        or_steps(
            percent(
                "Coupon", "A year's coupons, or a floating one's spread.", -1, 1, initial=lambda _: 0.04, span=(0, 0.1)
            )
        ),
    ] = 0.0
    coupons_per_year: CouponsPerYear = 2
    basis: Basis = None
    floor: Annotated[
        float | None, percent("Floor", "The least coupon rate.", -1, 1, blank="none", span=(0, 0.1), when=_floats)
    ] = None
    cap: Annotated[
        float | None, percent("Cap", "The highest coupon rate.", -1, 1, blank="none", span=(0, 0.1), when=_floats)
    ] = None
    range_low: Annotated[
        float | None,
        percent(
            "Range from",
            "A day earns if the rate is at least this.",
            -1,
            1,
            blank="none",
            span=(0, 0.1),
            when=_in_range,
        ),
    ] = None
    range_high: Annotated[
        float | None,
        percent(
            "Range to",
            "A day earns if the rate is at most this.",
            -1,
            1,
            blank="none",
            span=(0, 0.1),
            when=_in_range,
            initial=lambda _: 0.05,
        ),
    ] = None
    range_tenor: Annotated[
        float,
        length(
            "Range's rate",
            "Up to a year it is the simple rate, and beyond that the half-yearly swap rate.",
            1e-3,
            when=_in_range,
        ),
    ] = 10.0
    range_observed: Annotated[str, choice("Range observed", "How often.", "daily", "weekly", when=_in_range)] = "daily"
    call_price: Annotated[
        float | Curve | None,
        or_steps(
            amount(
                "Call price",
                "The issuer may redeem for this and accrued interest.",
                blank="no call",
                initial=lambda _: 100.0,
            )
        ),
    ] = None
    call_from: CallFrom = 0.0
    call_until: CallUntil = None
    call_times: Annotated[
        Schedule | None, schedule("Call dates", "When the issuer may call.", when=has_a_call, blank="coupon dates")
    ] = None
    put_price: PutPrice = None
    put_from: Annotated[float, time("Put from", "There is no put before this time.", when=has_a_put)] = 0.0
    put_times: Annotated[
        Schedule | None, schedule("Put dates", "When the holder may put.", when=has_a_put, blank="coupon dates")
    ] = None
    credit_spread: CreditSpread = 0.0

    @classmethod
    def conditions(cls) -> dict[str, When]:
        return super().conditions() | {"fixings": _reads_rates}

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        for low, high in (("floor", "cap"), ("range_low", "range_high")):
            if None not in (pair := (getattr(self, low), getattr(self, high))) and pair[0] > pair[1]:
                raise fault(low, f"{spoken_percent(pair[0])} is above {high}, {spoken_percent(pair[1])}. Lower it.")
        if self.call_until is not None and self.call_until < self.call_from:
            raise fault("call_until", "It is before call_from. Move one of them.")
        if self.coupon == "range_accrual" and self.range_low is None and self.range_high is None:
            raise fault("range_high", "A value is needed, here or for range_low.")
        for name in ("call_times", "put_times") if self.coupon != "fixed" else ():
            if getattr(self, name) is not None:
                raise fault(
                    name, "A coupon that follows rates allows a call or a put on coupon dates alone. Remove this."
                )
        return self

    @property
    def frequencies(self) -> tuple[str, ...]:
        return (self.range_observed,) * (self.coupon == "range_accrual" and self._script.dated)

    def write(self, setting: Setting) -> Terms:
        start = setting.dating.calendar.moment(self.start_date) if setting.dating.calendar and self.start_date else None
        periods = counted_back(setting, self.coupons_per_year, self.basis, start, "coupons_per_year")
        rates = stepped(self.coupon_rate, np.array([setting.years(each.start) for each in periods])).tolist()
        setting.dating.warnings.extend(
            prices_per_hundred(
                self.face, call_price=self.call_price, put_price=self.put_price, redemption=self.redemption
            )
        )
        parameters: Terms = {"face": self.face}
        coupon = self._coupon(setting, periods, rates, parameters)
        # The holder's right is weighed last, so that a put outranks a call on the same day.
        rights = [each for party in ("put", "call") for each in self._rights(setting, party, periods, rates)]
        redemption = {
            "name": "Redemption",
            "on": "maturity",
            "pay": repr(self.redemption) if self.redemption else "face",
        }
        events = [*rights, coupon, redemption] if self.coupon == "floating" else [coupon, *rights, redemption]
        today = setting.dating.calendar.now if setting.dating.calendar else 0.0
        figures = {"accrued_interest": self._accrued(setting, periods, rates, today)} if self.coupon == "fixed" else {}
        spread = {"credit_spread": self.credit_spread} if self.credit_spread else {}
        at_any_time = any(each["on"] == "continuous" for each in rights)
        state = self._accruing(setting, periods, rates, coupon) if at_any_time else {}
        return {
            "notional": self.face,
            **spread,
            "parameters": parameters,
            "state": state,
            "events": events,
            "figures": figures,
        }

    def _coupon(self, setting: Setting, periods: list[Period], rates: list[float], parameters: Terms) -> Terms:
        table = {"coupon_rate": rates, "accrual": [each.accrual for each in periods]}
        if self.coupon == "fixed":
            return {
                "name": "Coupon",
                "on": [each.end for each in periods],
                "table": table,
                "pay": "face * accrual * coupon_rate",
            }
        if setting.years(periods[0].start) < -SLACK and not isinstance(periods[0].start, datetime):
            raise fault("contract.maturity", "A period is under way, so its fixings need dates. Give this as a date.")
        if self.coupon == "floating":
            table |= fixing_columns(setting, periods) | {DELAYS: [each.length for each in periods]}
            rate = clamped(f"{FIXING} + coupon_rate", self.floor, self.cap, parameters)
            return {
                "name": "Coupon",
                "on": [each.start for each in periods],
                "table": table,
                "pay": f"face * accrual * ({rate})",
            }
        days = [[each.end for each in resets_in(setting, period, self.range_observed, None)] for period in periods]
        earned = [
            rate * period.accrual / len(own)
            for rate, period, own in zip(rates, periods, days, strict=True)
            for _ in own
        ]
        # Calendar months make no whole number of years, which a swap's periods must be counted in.
        tenor = given.years if isinstance(given := setting.given("range_tenor"), Tenor) else self.range_tenor
        rate = f"rate({tenor!r})" if tenor <= 1 else f"swap_rate({tenor!r}, 2)"
        limits = {name: level for name in ("range_low", "range_high") if (level := getattr(self, name)) is not None}
        parameters |= limits
        when = " <= ".join([*["range_low"] * ("range_low" in limits), rate, *["range_high"] * ("range_high" in limits)])
        on, ends = [day for own in days for day in own], [each.end for each in periods]
        return {
            "name": "Accrual",
            "on": on,
            "table": {"earned": earned},
            "when": when,
            "pay": "face * earned",
            "paid_on": ends,
        }

    def _accrued(self, setting: Setting, periods: list[Period], rates: list[float], at: Time) -> float:
        for period, rate in zip(periods, rates, strict=True):
            if setting.years(period.start) < setting.years(at) < setting.years(period.end) - SLACK:
                in_all = accrual(setting, period.start, period.end, self.basis)
                part = accrual(setting, period.start, at, self.basis) / in_all
                return self.face * rate * period.accrual * part
        return 0.0

    def _rights(self, setting: Setting, name: str, periods: list[Period], rates: list[float]) -> Iterator[Terms]:
        if (price := getattr(self, f"{name}_price")) is None:
            return
        common = {"name": name.capitalize(), "choice": "issuer" if name == "call" else "holder", "end": True}
        first, schedule = max(getattr(self, f"{name}_from"), first_step(price), 0.0), getattr(self, f"{name}_times")
        last = self.call_until if name == "call" and self.call_until is not None else self.maturity
        if schedule == "continuous":
            span = max(first, setting.begun), min(last, self.maturity)
            yield from (common | each for each in self._at_any_time(price, *span))
            return
        times = [each.end for each in periods] if schedule is None else setting.times(f"{name}_times")
        times = [
            each for each in times if first - SLACK <= setting.years(each) <= min(last + SLACK, self.maturity - SLACK)
        ]
        prices = stepped(price, np.array([setting.years(each) for each in times]))
        paid = [
            float(clean) + self._accrued(setting, periods, rates, each)
            for clean, each in zip(prices, times, strict=True)
        ]
        yield common | {"on": times, "table": {"price": paid}, "pay": "price"}

    def _at_any_time(self, price: float | Curve, first: float, last: float) -> Iterator[Terms]:
        """The events of a continuous right: one for each stretch of time with one price."""
        changes = [at for at, _ in price if first < at < last] if isinstance(price, tuple) else []
        for since, until in pairwise([first, *changes, last] if first <= last else ()):
            clean = float(stepped(price, np.array([since]))[0])
            yield {"on": "continuous", "from": since, "until": until, "pay": f"{clean!r} + pace * (t - since)"}

    def _accruing(self, setting: Setting, periods: list[Period], rates: list[float], coupon: Terms) -> Terms:
        """The state by which interest builds up along a line, until the `coupon` pays it and starts it again."""
        paces = [
            self.face * rate * each.accrual / (each.length or 1) for rate, each in zip(rates, periods, strict=True)
        ]
        coupon["table"]["next_pace"], coupon["set"] = [*paces[1:], 0.0], {"pace": "next_pace", "since": "t"}
        return {"pace": paces[0], "since": setting.years(periods[0].start)}

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        yield from super().unused(market, method)
        names = {each.name.lower() for each in self.resolve(market).events}
        for right in {"call", "put"} - names:
            yield from ((f"{right}_{name}", f"no {right} date is still to come") for name in ("price", "from", "times"))

    def ignores(self, market: DatedMarket) -> Iterator[tuple[str, str]]:
        # Vasicek's curve follows from these fields, and Hull-White's is given.
        fixed = self.coupon == "fixed" and isinstance(market, HullWhite)
        if fixed and not self.resolve(market.model(self.life)).early_exercise:
            for name in ("volatility", "mean_reversion"):
                yield name, "fixed coupons with no call or put to come are priced by the curve alone"

    def describe(self) -> str:
        rate = spoken_steps(self.coupon_rate, spoken_percent)
        limits = [
            f"at {side} {spoken_percent(level)}"
            for side, level in (("least", self.range_low), ("most", self.range_high))
            if level is not None
        ]
        tenor, end = spoken_years(self.range_tenor), self.spoken_time(self.maturity, span="in", day="on")
        coupon = {
            "fixed": f"{rate} a year",
            "floating": f"each period's rate plus {rate}",
            "range_accrual": f"{rate} a year while the rate for {tenor} is {' and '.join(limits)}",
        }[self.coupon]
        text = f"Pays {coupon}, and repays {self.redemption or self.face:,.10g} {end}."
        for word, price, since, until in (
            ("Callable", self.call_price, self.call_from, self.call_until),
            ("Puttable", self.put_price, self.put_from, None),
        ):
            if price:
                text += f" {word} at {spoken_price(price)}{self.spoken_span(max(since, first_step(price)), until)}."
        return text
