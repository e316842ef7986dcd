"""Contracts that write their terms as events. Each is its fields and one method; the general engines do the rest."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any, ClassVar, Self

from pydantic import PrivateAttr

from pricing.case.fields import ALWAYS, Draft, When
from pricing.case.spelling import day_of, is_midnight
from pricing.case.tenor import Tenor
from pricing.contracts.contract import Contract, Observed
from pricing.contracts.written_events import WrittenEvents
from pricing.errors import CaseError, Problem, fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.programs.bytecode import evaluate
from pricing.programs.events import SLACK, Dating
from pricing.programs.parser import parse
from pricing.programs.program import Program
from pricing.programs.schedule import Dates, distinct

# A time as it was written: years from today, or a moment.
Time = float | datetime
Terms = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    """What a contract's events are written from: the market's model, and its own times, past ones included."""

    contract: Contract
    market: Model
    dating: Dating
    moments: Draft

    def given(self, name: str) -> Any:
        """A field, with its dates as moments."""
        return self.moments.get(name, getattr(self.contract, name))

    def years(self, time: Time | date) -> float:
        return self.dating.years(time)

    @property
    def begun(self) -> float:
        """When the trade starts, in years from today."""
        return self.years(self.dating.start) if self.dating.start else 0.0

    def is_fixed(self, time: Time) -> bool:
        """Whether a fixing is given for it."""
        return isinstance(time, datetime) and any(
            day_of(day) == time.date() for day, _ in vars(self.contract)["fixings"]
        )

    def times(self, name: str, *, at_the_start: bool = False) -> list[Time]:
        """A discrete schedule's times after the start. A count is of equal parts of the whole life."""
        schedule = self.given(name)
        start, end, calendar = self.dating.start, self.dating.end, self.dating.calendar
        if not isinstance(schedule, int):
            after = self.begun - SLACK * at_the_start if start else -math.inf
            return sorted((each for each in schedule if self.years(each) > after), key=self.years)
        if not (start and calendar):
            return distinct(Dates.of(schedule, self.dating.maturity).times).tolist()
        first, last = calendar.moment(start), end or calendar.moment(calendar.last_day_within(self.dating.maturity))
        days = {round((last - first).days * back / schedule) for back in range(schedule)}
        days -= {(last - first).days} - {0}
        return [last - timedelta(each) for each in sorted(days, reverse=True)]

    def monitoring(self, name: str, told: str, *, at_the_start: bool = True) -> Terms:
        """The schedule of an event that monitors a level. If the field `told` is given, it says all about the past."""
        schedule, known = self.given(name), told in self.contract.model_fields_set
        if schedule == "continuous":
            if self.begun < 0 and not known and (vars(self.contract)["fixings"] or any(self.market.histories.values())):
                self.dating.warnings.append(f"No touch is taken to lie between the fixings. Give {told} to say so.")
            return {"on": schedule, **({"from": 0.0} if known and self.begun < 0 else {})}
        times = self.times(name, at_the_start=at_the_start)
        if len(times) == schedule and not self.dating.start:
            return {"on": schedule}
        return {"on": [each for each in times if not known or self.years(each) >= 0]}

    def check_untouched(self, name: str, told: str, touch: str, parameters: Terms) -> None:
        """Refuse a flag `told` that denies a touch, if a fixing on the schedule `name` meets the condition `touch`."""
        if told not in self.contract.model_fields_set or getattr(self.contract, told):
            return
        histories = self.market.histories or {"S": vars(self.contract)["fixings"]}
        levels = {asset: {day_of(day): level for day, level in each} for asset, each in histories.items()}
        days = set.intersection(*map(set, levels.values()))
        if self.given(name) != "continuous":
            days &= {each.date() for each in self.times(name) if isinstance(each, datetime)}
        for day in sorted(each for each in days if self.begun < self.years(each) < 0):
            if evaluate(parse(touch), parameters | {asset: each[day] for asset, each in levels.items()}):
                raise fault(f"contract.{told}", f"It is false, but the fixing of {day} is past the level. Correct one.")


@dataclass(frozen=True)
class Script:
    """A contract's events and program. They follow from its fields and the market, so they are not compared."""

    terms: Terms = field(default_factory=dict, compare=False)
    program: Program | None = field(default=None, compare=False)

    @property
    def dated(self) -> bool:
        """Whether its maturity is a date, so that its periods follow the calendar."""
        return isinstance(self.terms.get("maturity"), datetime)


def script_of(contract: Contract, market: DatedMarket, moments: Draft, write: Callable[[Setting], Terms]) -> Script:
    """The script of the terms that `write` gives, as `Scripted.write` does."""
    fixings, start = vars(contract)["fixings"], vars(contract).get("start_date")
    first = start or next((day_of(day) for day, _ in fixings), None)
    dating, model = Dating(contract.life, market.dating, moments.get("maturity"), first), contract.model_in(market)
    setting = Setting(contract, model, dating, moments)
    if setting.begun > contract.life + SLACK:
        raise fault("contract.start_date", "It is after maturity. Move one of them.")
    terms = write(setting)
    terms["events"] = [each for each in terms["events"] if each["on"] != []]
    figures, spread = terms.pop("figures", {}), terms.get("credit_spread", 0.0)
    written = WrittenEvents(terms["events"], terms.get("state", {}), terms.get("parameters", {}), fixings, spread)
    common = {name: terms[name] for name in ("parameters", "credit_spread", "notional") if name in terms}
    try:
        program = written.program(
            model, dating, sized="notional" in terms, quoted=figures, taken=terms.pop("taken", ()), **common
        )
    except CaseError as error:
        # The user wrote no events, so a fault in them is the whole contract's.
        raise CaseError(
            *(Problem("contract" if ".events" in place else place, text) for place, text in error.problems)
        ) from None
    past = {"start_date": start} if start else {}
    return Script(
        {"maturity": dating.end or contract.life, **terms, **past, **({"fixings": fixings} if fixings else {})}, program
    )


def as_written(value: Any) -> Any:
    """The value as a case holds it, with lists for tuples and dates for midnights."""
    if isinstance(value, dict):
        return {name: as_written(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_written(each) for each in value]
    return value.date() if isinstance(value, datetime) and is_midnight(value) else value


def paid_later(lag: float | Tenor) -> Terms:
    return {"delay": lag} if lag else {}


class Scripted(Observed):
    observed_on: ClassVar[str] = ""

    _script: Script = PrivateAttr(Script())

    @abstractmethod
    def write(self, setting: Setting) -> Terms:
        """The terms: `events`, and optionally `state`, `parameters`, `credit_spread`, `notional` and `figures`.

        `taken` may list the days whose fixings are used already.
        """

    @classmethod
    def conditions(cls) -> dict[str, When]:
        return {name: ALWAYS for name in ("start_date", "fixings") if name in cls.model_fields}

    def model_in(self, market: DatedMarket) -> Model:
        model, paid = super().model_in(market), vars(self).get("paid_at")
        return model if paid is None else model.delivering(paid - self.life, discounted=False)

    def settled_in(self, market: DatedMarket, moments: Draft) -> Self:
        settled = self.model_copy()
        settled._script = script_of(self, market, moments, self.write)
        return settled

    def resolve(self, market: Model) -> Program:
        assert self._script.program
        return self._script.program

    def as_events(self, market: Model) -> dict[str, Any]:
        return as_written(self._script.terms)
