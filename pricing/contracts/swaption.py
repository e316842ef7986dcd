"""European and Bermudan swaptions.

One curve both discounts and forecasts, so the floating leg is worth par at each reset, however often that is.
"""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import model_validator

from pricing.case.fields import Schedule, When, amount, choice, percent, schedule, time, whole
from pricing.contracts.contract import spoken_percent
from pricing.contracts.periods import Basis, OnRates, counted_back
from pricing.contracts.scripted import Setting, Terms
from pricing.errors import fault
from pricing.programs.events import SLACK

_BERMUDAN = When(lambda terms: terms.get("exercise", "bermudan") == "bermudan", "exercise is european")


class Swaption(OnRates):
    rare = ("exercise_times", "basis")
    start_times = ("start",)

    side: Annotated[
        str,
        choice(
            "Side",
            "Whether the holder would pay the fixed rate or receive it.",
            "payer",
            "receiver",
            initial=lambda _: "payer",
        ),
    ]
    notional: Annotated[float, amount("Notional", "The amount that interest is paid on.")] = 100.0
    fixed_rate: Annotated[
        float, percent("Fixed rate", "The swap's fixed rate a year.", -1, 1, initial=lambda _: 0.04, span=(0, 0.08))
    ]
    start: Annotated[float, time("Swap start", "When the swap's first period begins.", initial=lambda _: 1.0)]
    maturity: Annotated[float, time("Swap end", "When its last period ends.", initial=lambda _: 10.0)]
    payments_per_year: Annotated[
        int, whole("Payments a year", "Of the fixed leg, counted back from the end.", 1, 12)
    ] = 1
    basis: Basis = None
    exercise: Annotated[
        str,
        choice(
            "Exercise", "Bermudan at the start of each period, or European at the first alone.", "bermudan", "european"
        ),
    ] = "bermudan"
    exercises: Annotated[
        int | None,
        whole(
            "Exercises", "How many of the periods to come it may be entered at.", 1, 1200, blank="all", when=_BERMUDAN
        ),
    ] = None
    exercise_times: Annotated[
        Schedule | None,
        schedule(
            "Notice dates",
            "When it may be exercised, into the periods that begin from then on.",
            blank="the periods' starts",
        ),
    ] = None

    @classmethod
    def conditions(cls) -> dict[str, When]:
        return dict.fromkeys(
            ("start_date", "fixings"), When(lambda _: False, "only the periods to come can be entered")
        )

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.start >= self.maturity:
            raise fault("start", "The swap must start before it ends. Move one of them.")
        if self.exercise_times == "continuous":
            raise fault("exercise_times", "A swaption is exercised on dates. Give a count, a list or a frequency.")
        return self

    def write(self, setting: Setting) -> Terms:
        setting = replace(setting, dating=replace(setting.dating, start=None))
        every = counted_back(setting, self.payments_per_year, self.basis, setting.given("start"), "payments_per_year")
        periods = [each for each in every if setting.years(each.start) >= -SLACK]
        times = setting.times("exercise_times") if self.exercise_times is not None else [each.start for each in periods]
        last = setting.years(periods[-1].start) if periods else -1.0
        times = [each for each in times if -SLACK <= setting.years(each) <= last + SLACK]
        if not times or (self.exercise == "european" and setting.years(setting.given("start")) < 0):
            raise fault(
                "contract.exercise_times" if self.exercise_times is not None else "contract.start",
                "No exercise is still to come.",
            )
        net = (
            "1 - (1 + fixed_rate * accrual) * bond(length)"
            if self.side == "payer"
            else "(1 + fixed_rate * accrual) * bond(length) - 1"
        )
        table = {"accrual": [each.accrual for each in periods], "length": [each.length for each in periods]}
        events = [
            {
                "name": "Exercise",
                "on": times[: 1 if self.exercise == "european" else self.exercises],
                "when": "not entered",
                "choice": "holder",
                "set": {"entered": "1"},
            },
            {
                "name": "Period",
                "on": [each.start for each in periods],
                "table": table,
                "when": "entered",
                "pay": f"notional * ({net})",
            },
        ]
        parameters = {"notional": self.notional, "fixed_rate": self.fixed_rate}
        return {"notional": self.notional, "parameters": parameters, "state": {"entered": 0.0}, "events": events}

    def describe(self) -> str:
        ends = f"from {self.spoken_time(self.start)} to {self.spoken_time(self.maturity)}"
        starts = f"any of the next {self.exercises} periods" if self.exercises else "any period"
        when = "at its start" if self.exercise == "european" else f"at the start of {starts}"
        verb = "pay" if self.side == "payer" else "receive"
        return (
            f"The right to {verb} {spoken_percent(self.fixed_rate)} against the floating rate {ends}, entered {when}."
        )
