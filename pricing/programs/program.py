"""A program: what a contract owes, as state variables and the events that read and change them."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.programs.bytecode import evaluate
from pricing.programs.owed import Outline, Owed
from pricing.programs.parser import COMPARISONS, Node, names_in, nodes_in, parse
from pricing.programs.schedule import SAME_TIME, distinct

if TYPE_CHECKING:
    from pricing.models.model import Model
    from pricing.numerics.lattice import Lattice
    from pricing.programs.timeline import Timeline

EVENTS, HOLDERS_CHOICE, ISSUERS_CHOICE = "events", "the holder's choice", "the issuer's choice"
# A continuous event that starts this soon starts just after today, and needs no date of its own.
JUST_AFTER = 1e-9
MOST_TURNS, MOST_LEVELS = 500, 3
# What is done on a date, in the codes that the exercise map draws.
NOTHING, HOLDER_ACTS, ISSUER_ACTS = 0, 1, 3


class Formula(NamedTuple):
    """A formula and where it came from.

    `text` is what is computed. An error quotes `written`, which is what the user gave in `field`.
    """

    text: str
    field: str = ""
    written: str = ""

    @property
    def tree(self) -> Node:
        return parse(self.text)

    @property
    def names(self) -> set[str]:
        return {each.value for each in names_in(self.tree)}


def _no_times() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Event:
    """Something that happens at each of `times` where `when` holds. All its formulas read the state from before it.

    If it is `continuous`, `times` are the first and the last instant at which it may happen. `stepwise` says that it
    then acts at every step, as a running sum or extreme does. With a `choice` it happens only if that party gains.
    The cash of date i is paid `lags[i]` later; a continuous event's is paid on the next date of `paid_on`, and then
    `delay` later. `riskless` cash is free of the credit spread. `count` is how many of its dates are past,
    and `number` its place among the events as they were written, from 1.
    """

    times: Floats
    name: str = ""
    continuous: bool = False
    stepwise: bool = False
    when: Formula | None = None
    choice: str = ""
    pay: Formula | None = None
    sets: Mapping[str, Formula] = field(default_factory=dict)
    end: bool = False
    table: Mapping[str, Floats] = field(default_factory=dict)
    lags: Floats = field(default_factory=_no_times)
    paid_on: Floats = field(default_factory=_no_times)
    delay: float = 0.0
    riskless: bool = False
    count: int = 0
    number: int = 0

    @property
    def title(self) -> str:
        return self.name or f"Event {self.number}"

    @cached_property
    def essence(self) -> tuple[object, ...]:
        """A key of all but its dates and the numbers that go with them."""
        kind = type(self), self.name, self.number, self.continuous, self.stepwise, self.choice, self.end, self.riskless
        return kind, self.when, self.pay, tuple(self.sets.items()), tuple(self.table), self.deferred

    @property
    def is_flag(self) -> bool:
        """Whether all it does is to mark that a condition has held, as a knock-in does."""
        marks = self.sets and all(each.tree.kind == "number" for each in self.sets.values())
        return bool(marks and self.when and not (self.pay or self.end or self.choice))

    @property
    def formulas(self) -> list[Formula]:
        return [each for each in (self.when, self.pay, *self.sets.values()) if each]

    @property
    def deferred(self) -> bool:
        return bool(self.pay and (self.lags.any() or self.paid_on.size or self.delay))

    def lags_at(self, times: Floats) -> Floats:
        """How long after each of the times at which it happens its cash is paid."""
        if not self.continuous:
            return self.lags if self.lags.size else np.zeros(times.size)
        following = np.searchsorted(self.paid_on, times - SAME_TIME).clip(max=self.paid_on.size - 1)
        return np.maximum((self.paid_on[following] if self.paid_on.size else times) - times, 0) + self.delay

    @property
    def features(self) -> set[str]:
        """What an engine must know of to price it. A class derived from this one is such a thing too."""
        found = set() if type(self) is Event else {f"the event {type(self).__name__}"}
        return found | ({f"the {self.choice}'s choice"} if self.choice else set())


@lru_cache(64)
def _thinned(event: Event, most: int, maturity: float) -> Event:
    counts = event.table or event.deferred or any("n" in each.names for each in event.formulas)
    if event.times.size <= most or counts or not (event.end or event.is_flag):
        return event
    first = event.times[0] if event.times[0] > maturity / most else 0.0
    return replace(event, continuous=True, times=np.array([first, event.times[-1]]))


@dataclass(frozen=True, eq=False)
class Program(Owed):
    """A contract as state variables and events.

    Times are in years from today. The events of one date happen in order, after that date's dividend.

    `state` has each variable's value today, before today's events. Formulas read today as `t` = `clock`, and as `age`
    = `clock` + `begun`. `stops` are the market's own dates, which a time grid must meet too. If it is `sized`,
    its price goes with its notional, whatever the spot is. `quoted` are further figures of today's.
    """

    maturity: float
    events: tuple[Event, ...]
    state: Mapping[str, float] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    credit_spread: float = 0.0
    notional: float = 100.0
    clock: float = 0.0
    begun: float = 0.0
    warnings: tuple[str, ...] = ()
    stops: Floats = field(default_factory=_no_times)
    sized: bool = False
    quoted: Mapping[str, float] = field(default_factory=dict, compare=False)

    subject = "this kind of contract on {}"

    def __getstate__(self) -> dict[str, object]:
        """The fields to pickle. The compiled days stay in the process that made them."""
        return {name: value for name, value in vars(self).items() if name != "timeline"}

    @property
    def watches_continuously(self) -> bool:
        return any(each.continuous and not each.choice for each in self.events)

    @property
    def early_exercise(self) -> bool:
        return any(each.choice for each in self.events)

    @property
    def continuous(self) -> bool:
        return any(each.continuous for each in self.events)

    @property
    def features(self) -> set[str]:
        return {EVENTS}.union(*(each.features for each in self.events))

    @property
    def essence(self) -> Hashable:
        """A key of all that its days are compiled from."""
        events = tuple(each.essence for each in self.events)
        return events, *self.state, *self.parameters.items(), self.credit_spread, self.clock, self.begun

    @cached_property
    def spreads(self) -> Floats:
        """The credit spread of each part of the value: riskless cash is a part of its own, if that differs."""
        split = self.credit_spread and any(each.riskless for each in self.events)
        return np.array([self.credit_spread, 0.0] if split else [self.credit_spread], float)

    @cached_property
    def dates(self) -> Floats:
        times = [self.stops, *(each.times for each in self.events), *self._turning_times()]
        inner = distinct(np.concatenate(times))
        inner = inner[(inner > 2 * JUST_AFTER) & (inner < self.maturity - SAME_TIME)]
        return np.concatenate([[0.0], inner, [self.maturity]])

    def scale(self, market: "Model") -> float:
        return self.notional if self.sized else super().scale(market)

    def figures(self, market: object, price: float) -> dict[str, float]:
        return dict(self.quoted)

    def european(self) -> "Program":
        """The program in which nobody ever chooses to act."""
        return replace(self, events=tuple(each for each in self.events if not each.choice))

    def as_program(self, market: "Model", lattice: "Lattice | None" = None) -> "Program":
        return self

    def meeting(self, stops: Floats) -> "Program":
        return replace(self, stops=stops) if stops.size or self.stops.size else self

    def rolled(self, years: float, market: "Model") -> tuple["Program", float]:
        from pricing.programs.ageing import rolled

        factor = market.start()
        later, received, _ = rolled(
            self, years, lambda name, arguments, _: market.observe(name, arguments, 0.0, factor)[0]
        )
        return replace(later, quoted={}), received

    @cached_property
    def timeline(self) -> "Timeline":
        """The program laid on its own dates."""
        from pricing.programs.timeline import Timeline

        return Timeline(self, self.dates[: 1 if self.maturity <= SAME_TIME else None])

    def today(self, market: "Model") -> Callable[[float], float]:
        return self.timeline.today(market)

    def ends_today(self, market: "Model") -> bool:
        return self.maturity <= SAME_TIME or not self.timeline.goes_on(market)

    def cash_today(self, market: "Model") -> float:
        return float(self.timeline.passage_today(market)[1 + len(self.state) :].sum())

    def safe_side(self, market: "Model", distance: float) -> int:
        def branches(by: float) -> list[float]:
            return self.timeline.branches_today(market.shifted(**{market.underlying_input: by}))

        here = branches(0.0)
        crosses = [branches(side * distance) != here for side in (-1, 1)]
        return crosses[0] - crosses[1]

    def horizon(self) -> tuple[float, float]:
        """As `Owed.horizon`, where a grid's steps may have to span more than a date's deviation."""
        soonest = super().horizon()[0]
        return soonest, max(soonest, self.maturity / 16)

    def thinned(self, most: int) -> "Program":
        """The program with each dense schedule made continuous, if its event only ends the contract or sets flags."""
        return replace(self, events=tuple(_thinned(each, most, self.maturity) for each in self.events))

    def outline(self) -> Outline:
        """The outline with no state, since which one to draw depends on a lattice."""
        dated = [each for each in self.events if not each.continuous]
        issuer = any(each.choice == "issuer" for each in self.events)

        def acting(party: str) -> str:
            names = dict.fromkeys(each.name for each in self.events if each.choice == party)
            if 0 < len(names) <= 2 and all(names):
                return " or ".join(names).capitalize()
            return f"{party.capitalize()} acts"

        return Outline(
            observations=distinct(np.concatenate([np.empty(0), *(each.times for each in dated)])),
            continuous_exercise=any(each.continuous and each.choice for each in self.events),
            levels=dict(list(dict(self._named_levels()).items())[:MOST_LEVELS]),
            actions={HOLDER_ACTS: acting("holder"), ISSUER_ACTS: acting("issuer")} if issuer else {},
            exercise_dates=np.concatenate([np.empty(0), *(each.times for each in dated if each.choice)]),
        )

    def comparisons(self, event: Event) -> Iterator[tuple[Node, Node]]:
        for node in (node for formula in event.formulas for node in nodes_in(formula.tree)):
            if node.kind == "chain" and node.value[0] in COMPARISONS:
                yield from pairwise(node.parts)

    def _named_levels(self) -> Iterator[tuple[str, float]]:
        """The parameters and numbers that the spot is compared with."""
        for event in self.events:
            for sides in self.comparisons(event):
                for spot, level in (sides, sides[::-1]):
                    named = level.kind == "name" and self.parameters.get(level.value)
                    value = level.value if level.kind == "number" else named
                    if spot[:2] == ("name", "S") and value and value > 0:
                        name = level.value if level.kind == "name" else event.name or "level"
                        yield (name[0].upper() + name[1:]).replace("_", " "), value

    def time_names(self, times: Floats | float) -> dict[str, Floats | float]:
        """What formulas can read that depends on the time alone. The program's own names come first."""
        names = {"t": self.clock + times, "age": self.clock + self.begun + times, **self.parameters}
        return {name: value for name, value in names.items() if name not in self.state}

    def _turning_times(self) -> Iterator[Floats]:
        """The times at which a continuous event's condition on the time alone changes."""
        for event in (each for each in self.events if each.continuous):
            for sides in self.comparisons(event):
                gap = Node("chain", ("-",), sides)
                names = {each.value for each in nodes_in(gap) if each.kind in ("name", "observable")}
                if names <= self.time_names(0.0).keys() and not names <= self.parameters.keys():
                    yield self._zeros(gap)

    def _zeros(self, gap: Node) -> Floats:
        times = np.linspace(0, self.maturity, 4097)
        positive = evaluate(gap, self.time_names(times)) > 0
        cells = np.flatnonzero(positive[1:] != positive[:-1])[:MOST_TURNS]
        low, width = times[cells], times[1]
        for _ in range(44 if cells.size else 0):
            width /= 2
            low = low + width * ((evaluate(gap, self.time_names(low + width)) > 0) == positive[cells])
        return low
