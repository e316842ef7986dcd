"""Structured notes: autocallables, snowballs, phoenixes and reverse convertibles, on one stock or on a basket."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from pricing.case import values
from pricing.case.fields import About, Schedule, When, amount, choice, flag, length, percent, percents, schedule, whole
from pricing.case.spelling import day_of
from pricing.contracts.contract import CreditSpread, spoken, spoken_percent, spoken_years
from pricing.contracts.option import Maturity
from pricing.contracts.performance import Performance, is_fixed, performance_of, spots_of
from pricing.contracts.scripted import Scripted, Setting, Terms, Time, paid_later
from pricing.errors import fault
from pricing.models.market import SpotMarket
from pricing.models.model import Model
from pricing.programs.events import DELAYS, SLACK

if TYPE_CHECKING:
    from pricing.case.method import Method

# A date within so many years of whole months counts as those months, as a term sheet's coupons do.
ROLLED_DAYS = 7 / 365
# A last observation at most so long before maturity is the final fixing.
SETTLING_DAYS = 15 / 365
MOST_LEVEL = 5

_NONE: dict[str, Any] = dict.fromkeys(
    (
        "coupon_paid",
        "coupon_barrier",
        "memory",
        "autocall",
        "step_down",
        "autocall_levels",
        "issuer_call",
        "lock_out",
        "knock_in_on",
        "strike",
    )
)
_SNOWBALL = _NONE | {
    "maturity": 1.0,
    "observations": 12,
    "coupon_rate": 0.112,
    "coupon_paid": "at_the_end",
    "autocall": 1.03,
    "lock_out": 2,
    "knock_in": 0.8,
    "knock_in_on": 252,
}
_CONVERTIBLE = _NONE | {
    "maturity": 1.0,
    "observations": 4,
    "coupon_rate": 0.08,
    "knock_in": 0.66,
    "knock_in_on": "continuous",
}
_AUTOCALL = _NONE | {
    "maturity": 2.0,
    "observations": 8,
    "coupon_rate": 0.096,
    "coupon_barrier": 0.75,
    "autocall": 1.0,
    "knock_in": 0.75,
}
PRESETS = (
    ("Autocallable", _AUTOCALL),
    ("Memory autocallable", _AUTOCALL | {"memory": True, "step_down": 0.025}),
    (
        "Phoenix",
        _AUTOCALL | {"observations": 24, "coupon_rate": 0.0912, "autocall": 1.03, "lock_out": 2, "knock_in_on": 504},
    ),
    ("Snowball", _SNOWBALL),
    (
        "Step-down snowball",
        _SNOWBALL
        | {
            "maturity": 2.0,
            "observations": 24,
            "coupon_rate": 0.126,
            "step_down": 0.005,
            "knock_in": 0.75,
            "knock_in_on": 504,
        },
    ),
    ("Barrier reverse convertible", _CONVERTIBLE),
    ("Callable reverse convertible", _CONVERTIBLE | {"issuer_call": True, "lock_out": 1}),
)

_CALLS = When(
    lambda terms: "autocall" in terms and "autocall_levels" not in terms,
    "there is no autocall, or it has its own levels",
)
_ENDS_EARLY = When(
    lambda terms: bool({"autocall", "autocall_levels"} & terms.keys() or terms.get("issuer_call")),
    "nothing calls the note",
)
_AT_RISK = When(lambda terms: "knock_in" in terms, "there is no knock_in")


def _level(label: str, help: str, **hints: Any) -> About:
    return percent(label, f"{help} In percent of the initial fixing.", 0, MOST_LEVEL, span=(0.3, 1.3), **hints)


def _read_initial(value: Any) -> tuple[float, ...]:
    return values.read_list(value if values.is_list(value) else [value], amount("", "").read, "[100, 42.5]")


def _read_monitoring(value: Any) -> Any:
    return "maturity" if values.spelling(str(value)) == "maturity" else values.read_schedule(value)


class StructuredNote(Scripted):
    rare = ("notional", "basket", "autocall_levels", "strike", "payment_lag", "credit_spread")
    market = SpotMarket
    presets = PRESETS

    maturity: Maturity
    observations: Annotated[
        Schedule, schedule("Observations", "When coupons fall due and the note may be called.", initial=lambda _: 4)
    ]
    initial: Annotated[
        tuple[float, ...],
        About(
            "numbers",
            "Initial fixing",
            "What levels are measured against; one for each asset of a basket.",
            _read_initial,
            blank="the spot at the start",
        ),
    ] = ()
    basket: Annotated[
        str, choice("Basket", "Which performance of a basket's assets counts.", "worst_of", "best_of", "average")
    ] = "worst_of"
    coupon_rate: Annotated[
        float,
        percent("Coupon", "A year's coupons, as a part of the notional.", 0, 5, span=(0, 0.25), initial=lambda _: 0.08),
    ] = 0.0
    coupon_paid: Annotated[
        str,
        choice(
            "Coupon paid",
            "On each observation; or all at the end, as a snowball's is, when called or at maturity if not knocked in.",
            "each_date",
            "at_the_end",
        ),
    ] = "each_date"
    coupon_barrier: Annotated[
        float | None, _level("Coupon barrier", "A coupon needs this level or more.", blank="none")
    ] = None
    memory: Annotated[
        bool,
        flag(
            "Memory",
            "Coupons that were missed are made up with the next one.",
            when=When(
                lambda terms: "coupon_barrier" in terms and terms.get("coupon_paid") != "at_the_end",
                "no coupon on the way can be missed",
            ),
        ),
    ] = False
    autocall: Annotated[
        float | None,
        _level(
            "Autocall",
            "The note is repaid on an observation at this level or more.",
            blank="none",
            when=When(lambda terms: "autocall_levels" not in terms, "there are autocall_levels"),
        ),
    ] = None
    step_down: Annotated[
        float,
        percent(
            "Step-down", "How far that level falls from each call date to the next.", -1, 1, span=(0, 0.05), when=_CALLS
        ),
    ] = 0.0
    autocall_levels: Annotated[
        tuple[float, ...] | None,
        percents("Autocall levels", "A level for each call date, in percent.", most=MOST_LEVEL, blank="none"),
    ] = None
    issuer_call: Annotated[bool, flag("Issuer's call", "The issuer may repay the note on an observation.")] = False
    lock_out: Annotated[
        int,
        whole("Lock-out", "How many of the first observations have no call.", 0, values.MOST_DATES, when=_ENDS_EARLY),
    ] = 0
    knock_in: Annotated[
        float | None,
        _level("Knock-in", "Below this level the capital is at risk.", blank="protected", initial=lambda _: 0.7),
    ] = None
    knock_in_on: Annotated[
        Schedule,
        About(
            "schedule",
            "Knock-in dates",
            'When it is observed: at "maturity", "continuous", on a count or a list of dates, or "daily".',
            _read_monitoring,
            choices=("maturity", "continuous", *values.FREQUENCIES),
            when=_AT_RISK,
        ),
    ] = "maturity"
    knocked_in: Annotated[
        bool,
        flag(
            "Knocked in",
            "Whether it has knocked in already. Once this is given, the past dates need no fixings.",
            when=When(
                lambda terms: _AT_RISK(terms) and terms.get("knock_in_on", "maturity") != "maturity",
                "only maturity can knock it in",
            ),
            last=True,
        ),
    ] = False
    strike: Annotated[
        float, _level("Strike", "Once knocked in, the note loses as much as the level is below this.", when=_AT_RISK)
    ] = 1.0
    notional: Annotated[float, amount("Notional", "What is repaid at par.")] = 100.0
    payment_lag: Annotated[float, length("Payment lag", "How long after its observation each payment is made.")] = 0.0
    credit_spread: CreditSpread = 0.0

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.observations == "continuous":
            raise fault("observations", "Coupons and calls need dates. Give a count, a list or a frequency.")
        if not self.strike:
            raise fault("strike", "It must be above 0.")
        return self

    def write(self, setting: Setting) -> Terms:
        level, times = performance_of(setting, self.basket, self.initial), self._observations(setting)
        self._check_start(setting, times)
        if isinstance(lag := setting.given("payment_lag"), float) and lag >= 1:
            setting.dating.warnings.append(f'payment_lag is {spoken_years(lag)}. For days, write it like "{lag:g}D".')
        parameters: Terms = {"notional": self.notional, "coupon_rate": self.coupon_rate, **level.parameters}
        state, events = dict(level.state), list(level.events)
        periods, paying = _periods(setting, times), list[Terms]()
        lives = [each * (self.coupon_paid == "at_the_end") for each in accumulate(periods)]
        barrier = level.compared(">=", "coupon_barrier", self.coupon_barrier, parameters)
        knocked = level.compared("<", "knock_in", self.knock_in, parameters)
        if knocked and self.knock_in_on != "maturity":
            state["knocked"] = float(self.knocked_in)
            events.append(self._knock_in(setting, knocked.replace("<", "<="), parameters))
            knocked = "knocked"
        if self.coupon_paid == "each_date" and self.coupon_rate:
            paying.append({"name": "Coupon", "on": times, "table": {"period": periods}, **self._coupon(barrier, state)})
        paying += self._calls(level, times, lives, parameters)
        repaid = "notional"
        if lives[-1]:
            interest = f"notional * (1 + coupon_rate * {lives[-1]!r})"
            repaid = f"({interest} if {barrier} else notional)" if barrier else interest
        if knocked:
            parameters["strike"] = self.strike * level.unit
            repaid = f"notional * min({level.formula} / strike, 1) if {knocked} else {repaid}"
        paying.append({"name": "Redemption", "on": times[-1:], "pay": repaid})
        events += [self._paid(setting, each, times[-1]) for each in paying]
        spread = {"credit_spread": self.credit_spread} if self.credit_spread else {}
        return {
            "notional": self.notional,
            **spread,
            "parameters": parameters,
            "state": state,
            "events": events,
            "taken": level.taken,
        }

    def _paid(self, setting: Setting, event: Terms, final: Time) -> Terms:
        """The event with its cash paid after the lag. What the final fixing settles comes no sooner than maturity."""
        lag, fixed = setting.given("payment_lag"), setting.years(final)
        wait = self.maturity - fixed - float(setting.dating.lags(np.array([fixed]), lag)[0])
        if wait > SLACK and event["on"][-1:] == [final]:
            event = event | {"table": event.get("table", {}) | {DELAYS: [*[0.0] * (len(event["on"]) - 1), wait]}}
        return event | paid_later(lag)

    def _observations(self, setting: Setting) -> list[Time]:
        """The observation times. They end with maturity, unless the last is a final fixing a few days before it."""
        times, end = setting.times("observations"), setting.dating.end or self.maturity
        years = [setting.begun, *map(setting.years, times)]
        if len(times) > 1 and 0 <= years[1] - years[0] < ROLLED_DAYS < (years[2] - years[1]) / 3:
            # A frequency has moved the start date itself on to the next open day.
            times, years = times[1:], [years[0], *years[2:]]
        gap = self.maturity - years[-1]
        final = bool(times) and gap < max(SLACK, min(SETTLING_DAYS, (years[-1] - years[-2]) / 3))
        return times if final else [*times, end]

    def _check_start(self, setting: Setting, times: list[Time]) -> None:
        """Refuse to guess a start that the terms put in doubt, since interest and levels both count from it."""
        if self.start_date:
            return
        if any(setting.market.histories.values()):
            raise fault(
                "contract.start_date",
                "The assets have fixings, so give the day of the note's initial fixing. For a new note that is today.",
            )
        if self.fixings:
            # The first fixing is the initial one, unless it is another than that or an earlier date is listed.
            listed = setting.given("observations")
            earlier = isinstance(listed, tuple) and any(setting.years(each) < setting.begun for each in listed)
            unknown = earlier or self.initial not in ((), (self.fixings[0][1],))
        else:
            unknown = setting.years(times[0]) < 0
        if unknown:
            raise fault("contract.start_date", "The note is under way, so give the day of its initial fixing.")
        if self.fixings and not self.initial:
            first = day_of(self.fixings[0][0])
            setting.dating.warnings.append(f"With no start_date, the fixing of {first} is taken as the initial one.")
        moved = self.initial not in ((), tuple(spots_of(setting.market).values()))
        if moved and self.coupon_rate and setting.dating.calendar and not self.fixings:
            setting.dating.warnings.append("With no start_date, interest counts from today. Give it if that is past.")

    def _knock_in(self, setting: Setting, touched: str, parameters: Terms) -> Terms:
        setting.check_untouched("knock_in_on", "knocked_in", touched, parameters)
        on = setting.monitoring("knock_in_on", told="knocked_in", at_the_start=False)
        return {"name": "Knock-in", **on, "when": touched, "set": {"knocked": "1"}}

    def _coupon(self, barrier: str, state: Terms) -> Terms:
        if not (barrier and self.memory):
            return {"pay": "notional * coupon_rate * period", **({"when": barrier} if barrier else {})}
        state["missed"] = 0.0
        pay = f"notional * coupon_rate * (missed + period) if {barrier} else 0"
        return {"pay": pay, "set": {"missed": f"0 if {barrier} else missed + period"}}

    def _calls(self, level: Performance, times: list[Time], lives: list[float], parameters: Terms) -> Iterator[Terms]:
        if (self.autocall_levels or self.autocall is not None or self.issuer_call) and self.lock_out >= len(times):
            raise fault(
                "contract.lock_out", f"It covers all {len(times)} observations, so nothing could call. Lower it."
            )
        times, lives = times[self.lock_out :], lives[self.lock_out :]
        pay, table = ("notional * (1 + coupon_rate * life)", {"life": lives}) if any(lives) else ("notional", {})
        levels = self.autocall_levels or (
            () if self.autocall is None else [self.autocall - self.step_down * each for each in range(len(times))]
        )
        if self.autocall_levels is not None and len(self.autocall_levels) != len(times):
            raise fault(
                "contract.autocall_levels",
                f"There are {len(self.autocall_levels)} levels for {len(times)} call dates. Give one for each.",
            )
        if levels:
            steps = {"autocall": [round(each * level.unit, 12) for each in levels]} if len({*levels}) > 1 else {}
            when = level.compared(">=", "autocall", levels[0], {} if steps else parameters)
            columns = {"table": table | steps} if table or steps else {}
            yield {"name": "Autocall", "on": times, **columns, "when": when, "pay": pay, "end": True}
        if self.issuer_call:
            columns = {"table": {"life": lives[:-1]}} if table else {}
            yield {"name": "Issuer's call", "on": times[:-1], **columns, "choice": "issuer", "pay": pay, "end": True}

    def pinned_past(self, market: Model) -> dict[str, Any]:
        given = self.initial or self.fixings or is_fixed(self.start_date, market, ())
        struck_today = not given and not self.resolve(market).begun and not self._strikes_later(market)
        return {"initial": [*spots_of(market).values()]} if struck_today else {}

    def _strikes_later(self, market: Model) -> bool:
        return any(name.startswith("initial_") for name in self.resolve(market).state)

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        if len(market.observables) == 1:
            yield "basket", "there is one underlying"
        if not self.coupon_rate:
            yield from ((name, "there is no coupon_rate") for name in ("coupon_paid", "coupon_barrier", "memory"))
        if not (self.coupon_rate or self.issuer_call or self.autocall_levels) and self.autocall is None:
            early = self._script.terms["events"][-1].get("table")
            yield from [("observations", "there is neither a coupon nor a call")] * (not early)
        if self.issuer_call and all(each["name"] != "Issuer's call" for each in self._script.terms["events"]):
            yield "issuer_call", "no observation before the last is a call date"
        if self.knocked_in and self.knock_in_on != "maturity":
            yield from ((name, "it has knocked in already") for name in ("knock_in", "knock_in_on"))

    def describe(self) -> str:
        dates = next((each["on"] for each in self._script.terms.get("events", ()) if each["name"] == "Coupon"), ())
        when = "when it ends" if self.coupon_paid == "at_the_end" else spoken(len(dates))
        above = f", at or above {spoken_percent(self.coupon_barrier)}" if self.coupon_barrier else ""
        memory = " and with memory" * bool(above and self.memory and self.coupon_paid == "each_date")
        parts = [f"Pays {spoken_percent(self.coupon_rate)} a year {when}{above}{memory}."] * bool(self.coupon_rate)
        after = f" from observation {self.lock_out + 1}" * bool(self.lock_out)
        if (first := self.autocall_levels[0] if self.autocall_levels else self.autocall) is not None:
            falling = ", stepping down" * (self.step_down > 0 or len({*(self.autocall_levels or ())}) > 1)
            parts.append(f"Called at {spoken_percent(first)}{after}{falling}.")
        parts += [f"The issuer may call{after}."] * self.issuer_call
        end = self.spoken_time(self.maturity, span="in", day="on")
        if self.knock_in is None:
            return " ".join([*parts, f"Repays par {end}."])
        observed = "at the end" if self.knock_in_on == "maturity" else f"observed {spoken(self.knock_in_on)}"
        return " ".join(
            [*parts, f"Repays par {end}, less the fall if below {spoken_percent(self.knock_in)} {observed}."]
        )


def _periods(setting: Setting, times: list[Time]) -> list[float]:
    """The year fraction that each observation earns: whole months, if the dates keep to those but for closed days."""
    calendar = setting.dating.calendar
    start = calendar.moment(setting.dating.start or calendar.now) if calendar else 0.0
    own = [end - begin for begin, end in pairwise([setting.begun, *map(setting.years, times)])]
    moments = [each for each in (start, *times) if isinstance(each, datetime)]
    if len(moments) <= len(times):
        return own
    before = [(moments[-1] - each) / timedelta(365.25) for each in moments]
    months = [round(12 * each) for each in before]
    kept = [abs(years - whole / 12) < ROLLED_DAYS for years, whole in zip(before, months, strict=True)]
    whole = [(early - late) / 12 for early, late in pairwise(months)]
    if not (all(kept[1:]) and all(whole[1:])):
        return own
    return [whole[0] if kept[0] and whole[0] else own[0], *whole[1:]]
