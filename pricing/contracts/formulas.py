"""The five formulas of a custom contract with one state, as the events that they stand for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pricing.contracts.replay import ENDED
from pricing.contracts.scripted import Terms
from pricing.errors import CaseError, Problem, fault
from pricing.models.model import Model
from pricing.programs.ageing import aged
from pricing.programs.bytecode import evaluate
from pricing.programs.events import Dating, program_of
from pricing.programs.parser import FormulaError, check_names, parse, renamed
from pricing.programs.program import JUST_AFTER, Formula, Program
from pricing.programs.schedule import SAME_TIME, Dates, distinct

FORMULAS = ("start", "update", "coupon", "ends_when", "payoff")
VARIABLES = {
    "S": "the spot",
    "X": "the path state",
    "X_prev": "the state before this date's update",
    "t": "the time in years",
    "n": "observations so far, this one included",
}


def names_for(formula: str, parameters: Any) -> list[str]:
    """What one of the five formulas may read."""
    return [*(name for name in VARIABLES if formula != "start" or not name.startswith("X")), *parameters]


@dataclass(frozen=True)
class FiveFormulas:
    """A contract's formulas and dates. `fixed` are its past observations, and `count` names the state for `n`."""

    texts: Mapping[str, str]
    parameters: Mapping[str, float] = field(default_factory=dict)
    observations: Any = ()
    exercise: Dates = field(default_factory=Dates)
    maturity: float = 0.0
    fixed: Sequence[float] = ()
    count: str = "n"

    def reads(self, name: str, *fields: str) -> bool:
        return any(name in Formula(text).names for field, text in self.texts.items() if field in fields or not fields)

    @property
    def observes(self) -> bool:
        """Whether an observation does anything."""
        return any(name in self.texts for name in ("update", "coupon", "ends_when")) or self.reads("n")

    @property
    def names_read(self) -> set[str]:
        return {name for text in self.texts.values() for name in Formula(text).names}

    def check(self) -> None:
        problems = [] if "payoff" in self.texts else [Problem("payoff", "A value is needed, unless there are events.")]
        for name, text in self.texts.items():
            try:
                check_names(text, names_for(name, self.parameters))
            except FormulaError as error:
                problems.append(Problem(name, str(error)))
        if problems:
            raise CaseError(*problems)
        if self.fixed and self.reads("t", "update", "ends_when"):
            raise fault("fixings", "Formulas that read t cannot replay the past. Put today's state in start instead.")

    def program(self, market: Model, _: Dating, **common: Any) -> Program:
        if "S" not in market.observables:
            raise fault(
                "market.model", "The five formulas read a stock. Use black_scholes, or write the contract as events."
            )
        state, dating = self._state(self._start(market)), Dating(self.maturity)
        if self.fixed and self.observes:
            # All that matters of their times is their order.
            seen = dict(zip((-1e-6 * np.arange(len(self.fixed), 0, -1)).tolist(), self.fixed, strict=True))
            past = program_of(self._observation(list(seen)), state, dating, **common)
            later = aged(past, 0.0, lambda _, __, time: seen[time], np.empty(0))
            if later.ended:
                return Program(self.maturity, (), warnings=("It ended on a past observation, so nothing is left.",))
            state = dict(later.program.state)
        events, further = self._events()
        return program_of(events, state | further, dating, **common)

    def as_events(self, program: Program) -> Terms:
        """The parameters, state and events of a contract that pays the same as this `program` of theirs."""
        if not program.events:
            raise CaseError(ENDED)
        formulas = replace(self, count="count" + "_" * ("count" in self.parameters))
        start, (events, further) = self.texts.get("start"), formulas._events()
        as_written = start and not self.fixed and not Formula(start).names & {"t", "n"}
        state = formulas._state(start if as_written else program.state["X"], program.state["n"]) | further
        idle = {
            formulas.count: not self.reads("n"),
            "X": not (self.names_read & {"X", "X_prev"} or "update" in self.texts),
        }
        for event in events:
            event |= {name: event[name][0] for name in ("when", "pay") if name in event}
            sets = {name: formula.text for name, formula in event.pop("set", {}).items() if not idle.get(name)}
            event |= {"set": sets} if sets else {}
        kept = {name: value for name, value in state.items() if not idle.get(name)}
        return {
            "parameters": dict(self.parameters),
            "state": kept,
            "events": [each for each in events if each.keys() & {"set", "pay"}],
        }

    def first_sight(self, market: Model) -> object:
        """What the first state reads of today's market."""
        return market.spot if self.reads("S", "start") else None

    def pinned_past(self, market: Model) -> Terms:
        return {"start": f"{self._start(market):.12g}"} if self.reads("S", "start") else {}

    def unused(self) -> Iterator[tuple[str, str]]:
        if not self.observes:
            yield from ((name, "no formula acts on an observation") for name in ("observations", "fixings"))
        if not any(self.reads(state, "coupon", "ends_when", "payoff") for state in ("X", "X_prev")):
            yield from ((name, "nothing that is paid reads X") for name in ("start", "update"))

    def _start(self, market: Model) -> float:
        start = evaluate(parse(self.texts.get("start", "0")), {**self.parameters, "S": market.spot, "t": 0.0, "n": 0.0})
        if np.isnan(start):
            raise fault("contract.start", f"The formula has no finite value at S = {market.spot:.6g}. Mend it.")
        return float(start)

    def _state(self, start: Any, count: float = 0.0) -> dict[str, Any]:
        previous = {"X_prev": start} if self.reads("X_prev", "coupon", "ends_when", "payoff") else {}
        return {"X": start, **previous, self.count: count}

    def _observation(self, on: Any) -> list[Terms]:
        """The events of an observation: first the update, then the coupon, then the end."""
        # Today is the start's business, so a continuous schedule begins just after it.
        schedule = {"on": on, "from": JUST_AFTER, "repeats": True} if on == "continuous" else {"on": on}
        sets: Terms = {self.count: Formula(f"{self.count} + 1")}
        if "X_prev" in self._state(0):
            sets["X_prev"] = Formula("X")
        if "update" in self.texts:
            sets = {"X": self._formula("update", X_prev="X", n=f"({self.count} + 1)")} | sets
        events = [{"name": "Observation", **schedule, "set": sets}]
        if "coupon" in self.texts:
            events.append({"name": "Coupon", **schedule, "pay": self._formula("coupon")})
        if "ends_when" in self.texts:
            ending = {"when": self._formula("ends_when"), "pay": self._formula("payoff"), "end": True}
            events.append({"name": "Early end", **schedule, **ending})
        return events

    def _events(self) -> tuple[list[Terms], dict[str, float]]:
        """The events, and any further state that they need."""
        observations, exercise, maturity = self.observations, self.exercise, self.maturity
        dates = Dates.of(observations if self.observes else (), maturity)
        observed, further = distinct(dates.times), {}
        listed = observations if not isinstance(observations, tuple) else observed.tolist()
        events = self._observation(listed) if dates.continuous or observed.size else []
        on_a_date, between = self._formula("payoff"), self._formula("payoff", X_prev="X")

        def is_observed(times: Any) -> Any:
            return dates.continuous | (np.abs(np.subtract.outer(times, observed)) <= SAME_TIME).any(axis=-1)

        choice = {"name": "Exercise", "choice": "holder", "end": True}
        differs, times = on_a_date.text != between.text and not dates.continuous, distinct(exercise.times)
        if exercise.continuous:
            start, times = {"from": exercise.start} if exercise.start else {}, observed[observed >= exercise.start]
            times = times if differs else times[:0]
            if times.size:
                further, events[0]["set"]["observed_at"] = {"observed_at": -1.0}, Formula("t")
                start |= {"when": Formula("t > observed_at")}  # type: ignore[dict-item]
            events.append(choice | {"on": "continuous", **start, "pay": between if differs else on_a_date})
        elif differs and (idle := times[~is_observed(times)]).size:
            events.append(choice | {"on": idle.tolist(), "pay": between})
        if (times := times[is_observed(times)] if differs else times).size:
            events.append(choice | {"on": times.tolist(), "pay": on_a_date})
        events.append({"name": "Maturity", "on": "maturity", "pay": on_a_date if is_observed(maturity) else between})
        return events, further

    def _formula(self, field: str, **names: str) -> Formula:
        return Formula(renamed(self.texts[field], {"n": self.count} | names), f"contract.{field}", self.texts[field])
