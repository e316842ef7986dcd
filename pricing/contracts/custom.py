"""A contract that the user writes: as state variables and events, or as five formulas with one state."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import PrivateAttr, model_validator

from pricing.case import event_fields
from pricing.case.calendar import Calendar
from pricing.case.event_fields import EventTerms
from pricing.case.fields import Draft, Frozen, Schedule, When, amount, formula, named_numbers, schedule
from pricing.contracts.contract import CreditSpread, Observed, spoken
from pricing.contracts.formulas import FORMULAS, VARIABLES, FiveFormulas
from pricing.contracts.option import Exercisable
from pricing.contracts.templates import EVENT_TEMPLATES, TEMPLATES
from pricing.contracts.written_events import WrittenEvents
from pricing.errors import CaseError, fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.programs.events import Dating
from pricing.programs.program import Program

if TYPE_CHECKING:
    from pricing.case.method import Method

_BY_FORMULAS = When(lambda terms: "events" not in terms, "the contract is written as events")
_BY_EVENTS = When(lambda terms: "events" in terms, "the contract has no events")


@dataclass(frozen=True)
class _Resolved:
    """A contract's program. It follows from the fields and the market, so it is not compared."""

    program: Program | None = field(default=None, compare=False)


class Custom(Exercisable, Observed):
    rare = ("credit_spread", "notional")
    market = DatedMarket
    presets = (*EVENT_TEMPLATES, *TEMPLATES)
    so_far = ("start",)

    observations: Annotated[
        Schedule, schedule("Observations", "When the state is updated.", initial=lambda _: 12, when=_BY_FORMULAS)
    ] = "continuous"
    start: Annotated[
        str | None, formula("Start", "X before any observation. It reads today's spot.", blank="0", when=_BY_FORMULAS)
    ] = None
    update: Annotated[
        str | None,
        formula("Update", "The new X on each observation.", blank="X", when=_BY_FORMULAS),
    ] = None
    coupon: Annotated[
        str | None, formula("Coupon", "Paid on each observation, after the update.", blank="0", when=_BY_FORMULAS)
    ] = None
    ends_when: Annotated[
        str | None,
        formula(
            "Ends when",
            "If it holds on an observation, the payoff is paid and all ends.",
            blank="never",
            when=_BY_FORMULAS,
        ),
    ] = None
    payoff: Annotated[
        str | None,
        formula(
            "Payoff",
            "Paid at maturity, on exercise, or when it ends.",
            initial=lambda spot: f"max(S - {spot:g}, 0)",
            when=_BY_FORMULAS,
        ),
    ] = None
    credit_spread: CreditSpread = 0.0
    notional: Annotated[
        float,
        amount(
            "Notional",
            "The size that one price is for. On rates, the tolerance of a small price is measured against it.",
            when=_BY_EVENTS,
        ),
    ] = 100.0
    state: Annotated[Frozen, event_fields.state(when=_BY_EVENTS)] = Frozen()
    events: Annotated[tuple[EventTerms, ...] | None, event_fields.events(when=_BY_EVENTS)] = None
    parameters: Annotated[Frozen, named_numbers(tuple(VARIABLES))] = Frozen()
    _resolved: _Resolved = PrivateAttr(_Resolved())

    @classmethod
    def conditions(cls) -> dict[str, When]:
        def with_formulas(usual: When) -> When:
            return When(lambda terms: _BY_FORMULAS(terms) and usual(terms), f"{usual.otherwise}, or there are events")

        def or_with_events(usual: When) -> When:
            return When(lambda terms: _BY_EVENTS(terms) or usual(terms), usual.otherwise)

        early = {name: with_formulas(Exercisable.abouts()[name].when) for name in ("exercise_times", "exercise_from")}
        past = {name: or_with_events(Observed.abouts()[name].when) for name in ("start_date", "fixings")}
        return {"exercise": _BY_FORMULAS, **early, **past}

    @classmethod
    def sums_up_the_past(cls, fields: Draft, observations: int) -> bool:
        return False

    @classmethod
    def fixings_needed(cls, fields: Draft, observations: int) -> int:
        return observations * FiveFormulas({name: fields[name] for name in FORMULAS if name in fields}).observes

    @property
    def formulas(self) -> FiveFormulas:
        texts = {name: text for name in FORMULAS if (text := getattr(self, name)) is not None}
        return FiveFormulas(texts, self.parameters, self.observations, self.early_dates(), self.maturity, self.fixed)

    @property
    def terms(self) -> FiveFormulas | WrittenEvents:
        if self.events is None:
            return self.formulas
        return WrittenEvents(self.events, self.state, self.parameters, self.fixings, self.credit_spread)

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.events is None:
            self.formulas.check()
        elif texts := self.formulas.texts:
            raise fault(next(iter(texts)), "A contract has events, or the five formulas, but not both. Remove one.")
        return self

    def settled_in(self, market: DatedMarket, moments: Draft) -> Self:
        model, settled = market.model(self.maturity), self.model_copy()
        seen = repr(self.terms.first_sight(model)), tuple(model.observables), tuple(model.histories.items())
        settled._resolved = _Resolved(_program(_Setting(self, market.dating, moments.get("maturity"), seen, model)))
        return settled

    def resolve(self, market: Model) -> Program:
        assert self._resolved.program
        return self._resolved.program

    def as_events(self, market: Model) -> dict[str, Any]:
        if self.events is not None:
            raise CaseError("It is written as events already.")
        spread = {"credit_spread": self.credit_spread} if self.credit_spread else {}
        return {"maturity": self.maturity, **spread, **self.formulas.as_events(self.resolve(market))}

    def pinned_past(self, market: Model) -> dict[str, Any]:
        return self.terms.pinned_past(market)

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        if market.scale(1.0) == market.scale(2.0):
            yield "notional", "on a stock the tolerance is measured against the spot"
        yield from super().unused(market, method)
        yield from self.terms.unused()
        for name in sorted(self.parameters.keys() - self.terms.names_read):
            yield f"parameters.{name}", "no formula reads it"

    def describe(self) -> str:
        if self.events is not None:
            names = [each["name"] for each in self.events if each.get("name")]
            listed = f": {', '.join(names)}" if len(names) == len(self.events) else ""
            life = self.spoken_time(self.maturity, span="within", day="until")
            return f"{len(self.events)} kind{'s' * (len(self.events) > 1)} of event {life}{listed}."
        events = [
            words
            for name, words in (("update", "updates X"), ("coupon", "pays the coupon"), ("ends_when", "may end"))
            if name in self.formulas.texts
        ]
        each = f"Observed {spoken(self.observations)}, it {', then '.join(events)}. " if events else ""
        early = "" if self.exercise == "european" else ", or earlier if the holder chooses"
        return f"{each}It pays the payoff {self.spoken_time(self.maturity, span='in', day='on')}{early}."


@dataclass(frozen=True)
class _Setting:
    """All that a program is made from. Of the market only what is `seen` today matters."""

    contract: Custom
    calendar: Calendar | None
    end: datetime | None
    seen: Hashable
    market: Model = field(compare=False)


@lru_cache(16)
def _program(setting: _Setting) -> Program:
    """The contract's program. It is cached, so that a move of the market compiles no day again."""
    contract = setting.contract
    start = contract.start_date or next((day for day, _ in contract.fixings), None)
    common = {name: getattr(contract, name) for name in ("parameters", "credit_spread", "notional")}
    return contract.terms.program(
        setting.market, Dating(contract.maturity, setting.calendar, setting.end, start), **common
    )
