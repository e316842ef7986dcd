"""A program laid on a grid of times: which day happens at each step, and with which numbers."""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from pricing.errors import CaseError, fault
from pricing.numerics.compiled import Flags, Floats, Matrix
from pricing.programs import machine
from pricing.programs.bytecode import FIRST_STATE, evaluate
from pricing.programs.day import Columns, Day
from pricing.programs.parser import nodes_in
from pricing.programs.program import Event, Program
from pricing.programs.schedule import SAME_TIME, nearest_steps


class Observer(Protocol):
    """A market, as formulas see it. Its observables are functions of its factors."""

    def start(self, lanes: int = 1) -> Floats: ...

    def observe(self, name: str, arguments: tuple[float, ...], time: float, factors: Floats) -> Floats: ...


@lru_cache(16)
def _days_of(essence: Hashable) -> dict[bytes, Day]:
    """The cache of a program's days, which are the same on every grid and in every market."""
    return {}


class Timeline:
    """A program on a grid of `times` that meet its dates. Continuous events happen at each of them.

    If the grid stands for continuous time, `jumps` marks the steps with a dividend. There, and wherever a dated event
    happens, continuous events happen an instant before as well.
    """

    def __init__(self, program: Program, times: Floats, jumps: Flags | None = None) -> None:
        self.program, self.times = program, times
        self._numbers, self._days = [times], _days_of(program.essence)
        happens = np.zeros((times.size, len(program.events)), bool)
        self._columns = [self._lay(event, happens[:, index]) for index, event in enumerate(program.events)]
        self.constants = np.column_stack(self._numbers)
        self._numbers.clear()
        continuous = np.array([each.continuous for each in program.events], bool)
        early = np.zeros_like(happens)
        if jumps is not None:
            eventful = jumps | (happens & ~continuous).any(axis=1)
            # A party may also act an instant before a level is touched.
            choices = np.array([bool(each.choice) for each in program.events], bool)
            ahead = choices & any(each.continuous and each.end and not each.choice for each in program.events)
            early[1:] = continuous & happens[1:] & happens[:-1] & (eventful[1:, None] | ahead)
        self.days = [self._day(row) for row in np.hstack([early, happens])]

    @cached_property
    def live(self) -> list[int]:
        """The state variables that still matter after each step, each as a bit."""
        live = [0]
        for day in self.days[:0:-1]:
            live.append(day.needs(live[-1]) if day.events else live[-1])
        return live[::-1]

    @property
    def needed_today(self) -> int:
        return self.days[0].needs(self.live[0])

    def today(self, market: Observer) -> Callable[[float], float]:
        """The price, as a function of the continuation value. With several of those, engines give the price itself."""
        day, observed = self.days[0], self.observe(market, 0, market.start())
        if not day.events or not (day.has_one_continuation or self.times.size == 1 or not self.goes_on(market)):
            return float
        self.check(0, self.start(), observed)
        routine, ways = day.decision(self.live[0]), len(day.exits) * self.program.spreads.size

        def price(continuation: float) -> float:
            onward = np.full((ways, 1), continuation)
            return float(machine.execute(routine, self.constants[0], self.start(), observed, onward)[0, 0])

        return price

    def goes_on(self, market: Observer) -> bool:
        """Whether anything can be left after today's events."""
        day, observed = self.days[0], self.observe(market, 0, market.start())
        results = machine.execute(day.successors(0), self.constants[0], self.start(), observed)
        return bool(results.reshape(len(day.exits), -1)[:, 0].any())

    def passage_today(self, market: Observer) -> Floats:
        observed = self.observe(market, 0, market.start())
        return machine.execute(self.days[0].passage(0), self.constants[0], self.start(), observed)[:, 0]

    def branches_today(self, market: Observer) -> list[float]:
        """Which branches today's events take in ending the contract and setting its state."""
        day, observed = self.days[0], self.observe(market, 0, market.start())
        marks = day.build.marks_of([day.exits[0].open, *day.exits[0].state])
        return machine.execute(day.build.routine(marks), self.constants[0], self.start(), observed)[:, 0].tolist()

    def start(self, lanes: int = 1) -> Matrix:
        return np.array([*self.program.state.values()], float).reshape(-1, 1).repeat(lanes, axis=1)

    def observe(self, market: Observer, step: int, factors: Floats, before_dividend: Floats | None = None) -> Matrix:
        """The observables at some factors, with a row for each slot of the step's day."""
        slots, constants = self.days[step].slots, self.constants[step]
        observed = np.empty((len(slots), factors.shape[-1]))
        for row, (name, arguments, early) in enumerate(slots):
            at = before_dividend if early and before_dividend is not None else factors
            observed[row] = market.observe(name, tuple(constants[each] for each in arguments), constants[0], at)
        return observed

    def check(self, step: int, states: Matrix, observed: Matrix) -> None:
        """Raise if a formula that is used is undefined in one of these lanes, which paths can reach."""
        day, constants = self.days[step], self.constants[step]
        results = machine.execute(day.checks(), constants, states, observed)
        for use, result in zip(day.uses, results, strict=True):
            if (faulty := np.flatnonzero(np.isnan(result))).size:
                # The middle one is the likeliest, and so the easiest to check by hand.
                lane = faulty[faulty.size // 2 :][:1]
                seen = machine.execute(day.build.routine(use.state), constants, states[:, lane], observed[:, lane])
                where = {slot.name: each for slot, each in zip(day.slots, observed[:, lane[0]], strict=True)}
                # A variable that no longer matters is not kept up.
                stale = ~day.needs(self.live[step]) * FIRST_STATE
                for name, value, shown in zip(self.program.state, use.state, seen[:, 0], strict=True):
                    where |= {} if day.build.values[value].reads & stale else {name: shown}
                raise self._undefined(use.formula.field, use.formula.written or use.formula.text, where, step)

    def _undefined(self, field: str, text: str, where: dict[str, float], step: int) -> CaseError:
        count = {}
        if "n" in self.program.state:
            # The five formulas keep their count of observations in a variable.
            steps = sum(any("n" in each.sets for each in day.events) for day in self.days[: step + 1])
            count, _ = {"n": self.program.state["n"] + steps}, where.pop("n", None)
        named = where | {"t": self.program.clock + self.times[step]} | count
        way_out = "Guard it, as in: a if n > 0 else 0" if count == {"n": 0} else "Guard it with if and else"
        place = ", ".join(f"{name} = {value:.6g}" for name, value in named.items() if not name.startswith("_"))
        return fault(
            field, f"The formula {text[:60]} overflows or is undefined at {place}, which a path can reach. {way_out}."
        )

    def _lay(self, event: Event, happens: Flags) -> Columns:
        """Mark the event's steps, and add its numbers to the constants."""
        times = self.times
        if event.continuous:
            steps = np.flatnonzero((times >= event.times[0] - SAME_TIME) & (times <= event.times[1] + SAME_TIME))
        else:
            steps = nearest_steps(times, event.times)
        happens[steps] = True

        def column(values: Floats | float) -> int:
            self._numbers.append(np.zeros(times.size))
            self._numbers[-1][steps] = values
            return len(self._numbers) - 1

        own = {"n": event.count + np.arange(1.0, steps.size + 1), **event.table}
        calls = dict.fromkeys(
            node for each in event.formulas for node in nodes_in(each.tree) if node.kind == "observable"
        )
        names = self.program.time_names(times[steps]) | own if calls else {}
        return Columns(
            {name: column(values) for name, values in own.items()},
            column(event.lags_at(times[steps])) if event.deferred else 0,
            {node: tuple(column(evaluate(part, names)) for part in node.parts) for node in calls},
        )

    def _day(self, row: Flags) -> Day:
        if (key := row.tobytes()) not in self._days:
            early, regular = (np.flatnonzero(half).tolist() for half in row.reshape(2, -1))
            early.sort(key=lambda index: not self.program.events[index].choice)
            self._days[key] = Day(self.program, self._columns, early, regular)
        return self._days[key]


class Paths:
    """Paths that go through a timeline. `values` is their discounted cash so far."""

    def __init__(self, timeline: Timeline, lanes: int) -> None:
        self.timeline, self.states = timeline, timeline.start(lanes)
        self.alive, self.values = np.ones(lanes, bool), np.zeros(lanes)

    def happen(self, step: int, observed: Matrix, discounts: Floats | float, within: Timeline | None = None) -> None:
        """Run the step's events, with nobody acting. Those of another timeline happen `within` it, on the way there."""
        self.go_on(step, *self.passage(step, observed, within), discounts)

    def passage(self, step: int, observed: Matrix, within: Timeline | None = None) -> tuple[Flags, Matrix, Matrix]:
        """What `happen` would do: whether each path goes on, its state, and its cash."""
        timeline, count = within or self.timeline, len(self.states)
        routine = timeline.days[step].passage(self.timeline.live[step - 1 if within else step])
        results = machine.execute(routine, timeline.constants[step], self.states, observed)
        if np.isnan(results.sum()):
            timeline.check(step, self.states[:, self.alive], observed[:, self.alive])
            results = np.nan_to_num(results)
        return results[0] != 0, results[1 : 1 + count], results[1 + count :]

    def go_on(self, step: int, alive: Flags, states: Matrix, cash: Matrix, discounts: Floats | float) -> None:
        """Move the paths on by a step's outcome. `cash` has a row for each part of the value."""
        for part, spread in zip(cash, self.timeline.program.spreads, strict=True):
            self.values += part * self.alive * (discounts * np.exp(-spread * self.timeline.times[step]))
        self.states, self.alive = states, self.alive & alive


def path_values(timeline: Timeline, market: Observer, factors: Matrix, discounts: Floats) -> Floats:
    """The discounted cash of whole paths, which are the columns of `factors`."""
    paths = Paths(timeline, factors.shape[1])
    for step, day in enumerate(timeline.days):
        if day.events:
            paths.happen(step, timeline.observe(market, step, factors[step]), discounts[step])
    return paths.values
