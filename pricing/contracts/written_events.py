"""A custom contract's state and events as they are written: their checks, and the program that they become."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from pricing.case.event_fields import EVENT_NAMES, EventTerms
from pricing.case.spelling import day_of
from pricing.case.values import FREQUENCIES
from pricing.contracts.contract import Fixings
from pricing.contracts.replay import fixing_on, replayed
from pricing.errors import CaseError, Problem, fault
from pricing.models.model import Model
from pricing.programs.bytecode import evaluate, key_of
from pricing.programs.events import DELAYS, Dating, program_of
from pricing.programs.parser import FormulaError, Node, check_names, nodes_in, parse
from pricing.programs.program import Formula, Program


def event_names(parameters: Any, state: Any, columns: Any) -> list[str]:
    """What an event's formulas may read, beside the market's observables."""
    return list(dict.fromkeys([*parameters, *state, *columns, *EVENT_NAMES, "age"]))


def formulas_of(event: Mapping[str, Any]) -> dict[str, str]:
    """An event's formulas, by field."""
    sets = {f"set.{name}": text for name, text in event.get("set", {}).items()}
    return {name: event[name] for name in ("when", "pay") if name in event} | sets


def _names(texts: Any) -> set[str]:
    return {name for text in texts for name in Formula(text).names}


@dataclass(frozen=True)
class WrittenEvents:
    events: Sequence[EventTerms]
    state: Mapping[str, float | str]
    parameters: Mapping[str, float]
    fixings: Fixings
    credit_spread: float

    @property
    def _starts(self) -> dict[str, str]:
        """The formula of each state variable's first value."""
        return {name: str(value) for name, value in self.state.items()}

    @property
    def names_read(self) -> set[str]:
        return _names(self._starts.values()).union(*(_names(formulas_of(each).values()) for each in self.events))

    def program(self, market: Model, dating: Dating, taken: Sequence[date] = (), **common: Any) -> Program:
        """The program, with its past replayed. The fixings of the days `taken` are used already."""
        if problems := [Problem(f"contract.{field}", text) for field, text in self._problems(market)]:
            raise CaseError(*problems)
        start, first = dating.start, None
        dating.note(day for each in (self.fixings, *market.histories.values()) for day, _ in each)
        histories = market.histories
        begun = max(-dating.years(start), 0.0) if start else 0.0
        if start and begun and (names := self._observed_at_the_start()):
            first = partial(fixing_on, start, f"when {names[0]} was set", self.fixings, histories)
        state = {name: self._first_value(name, market, first) for name in self.state}
        program = program_of(self.events, state, dating, begun=begun, **common)
        taken = [day_of(start)] if start and first is not None else taken
        return replayed(replace(program, warnings=tuple(dating.warnings)), self.fixings, dating, taken, histories)

    def first_sight(self, market: Model) -> object:
        """The market, if the first state reads it."""
        if not self._observed_at_the_start():
            return None
        return market.spot if "S" in market.observables else market.sight

    def pinned_past(self, market: Model) -> dict[str, Any]:
        names = [] if self.fixings else self._observed_at_the_start()
        return {"state": {**self.state, **{name: self._first_value(name, market) for name in names}}} if names else {}

    def unused(self) -> Iterator[tuple[str, str]]:
        for name in sorted(self.state.keys() - self.names_read):
            yield f"state.{name}", "no formula reads it"
        named = any(
            each.get(name) in ("continuous", *FREQUENCIES) for each in self.events for name in ("on", "paid_on")
        )
        if not (named or self.fixings or "age" in self.names_read or self._observed_at_the_start()):
            yield "start_date", "no schedule is a frequency, and no formula reads age"
        for number, event in enumerate(self.events, 1):
            if not (event.get("pay") or event.get("set") or event.get("end")):
                yield f"events.{number}", "it neither pays, sets nor ends"
            for name in sorted(event.get("table", {}).keys() - _names(formulas_of(event).values()) - {DELAYS}):
                yield f"events.{number}.table.{name}", "no formula of its event reads it"
            for name in (name for name in ("delay", "paid_on", "riskless") if event.get(name) and "pay" not in event):
                yield f"events.{number}.{name}", "the event pays nothing"
            if event.get("riskless") and "pay" in event and not self.credit_spread:
                yield f"events.{number}.riskless", "there is no credit_spread"
            if event.get("repeats") and event["on"] != "continuous":
                yield f"events.{number}.repeats", "the event is not continuous"

    def _problems(self, market: Model) -> Iterator[tuple[str, str]]:
        taken = {**dict.fromkeys(self.parameters, "a parameter"), "S": "the spot"}
        assets = [name for name, arguments in market.observables.items() if not arguments and name != "S"]
        yield from (
            ("parameters", f"{name} is an asset already. Use another name.") for name in assets if name in taken
        )
        taken |= dict.fromkeys(assets, "an asset")
        yield from (
            ("state", f"{name} is {taken[name]} already. Use another name.") for name in self.state if name in taken
        )
        taken |= dict.fromkeys(self.state, "a state variable")
        formulas = [(f"state.{name}", text, [*self.parameters]) for name, text in self._starts.items()]
        for number, event in enumerate(self.events, 1):
            place, known = f"events.{number}", event_names(self.parameters, self.state, event.get("table", ()))
            for name in sorted(event.get("table", {}).keys() & taken.keys()):
                yield f"{place}.table", f"{name} is {taken[name]} already. Use another name."
            for name in sorted(event.get("set", {}).keys() - self.state.keys()):
                yield f"{place}.set", f"{name} is no state variable. Add it to state, with its first value."
            formulas += [(f"{place}.{field}", text, known) for field, text in formulas_of(event).items()]
        for field, text, known in formulas:
            try:
                check_names(text, known, market.observables, tuple(self.state))
            except FormulaError as error:
                yield field, str(error)

    def _observed(self, name: str) -> list[Node]:
        nodes = nodes_in(parse(self._starts[name]))
        return [each for each in nodes if each.kind in ("name", "observable") and each.value not in self.parameters]

    def _observed_at_the_start(self) -> list[str]:
        """The state variables whose first value reads the market."""
        return [name for name in self.state if self._observed(name)]

    def _first_value(self, name: str, market: Model, seen: Callable[[str], float] | None = None) -> float:
        """A state variable's first value. `seen` gives what the market showed at the start, if that was not today."""
        names, factor = dict(self.parameters), market.start()
        for node in self._observed(name):
            arguments = tuple(evaluate(part, self.parameters) for part in node.parts)
            names[key_of(node)] = (
                market.observe(node.value, arguments, 0.0, factor)[0] if seen is None else seen(node.value)
            )
        if np.isnan(value := evaluate(parse(self._starts[name]), names)):
            raise fault(f"contract.state.{name}", "The formula has no finite value today. Mend it.")
        return float(f"{value:.15g}") if self._observed(name) else float(value)
