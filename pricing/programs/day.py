"""The events of one date, compiled together.

A day maps the state on arrival and the market's observables to cash and to the state that goes on. Each way to go on
is an *exit*: there is one if nobody has a choice, and one more for each choice that does not end the contract. The
first exit is the one on which nobody acts. Given each exit's continuation value, the day also gives the value on
arrival, with each choice made by the party who has it.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

from pricing.programs import machine as op
from pricing.programs.bytecode import FIRST_STATE, MARKET, TIME, Builder, Scope
from pricing.programs.machine import Routine
from pricing.programs.parser import Node
from pricing.programs.program import HOLDER_ACTS, ISSUER_ACTS, JUST_AFTER, Event, Formula, Program

# A party acts only to gain more than this part of the value, so that a tie counts as going on.
TIE = 1e-9

State = tuple[int, ...]


class Slot(NamedTuple):
    """An observable that a day reads. Its arguments are among the day's constants.

    An `early` one is read an instant before the date, and so before its dividend.
    """

    name: str
    arguments: tuple[int, ...]
    early: bool


class Columns(NamedTuple):
    """Where one event's numbers for a date stand among the constants, of which the first is the time."""

    names: Mapping[str, int]
    lag: int
    arguments: Mapping[Node, tuple[int, ...]]


class Exit(NamedTuple):
    """One way to go on after a date, and the state that it leaves. `open` is 1 where this way can be taken."""

    state: State
    open: int


class Outcome(NamedTuple):
    """What a date comes to, from one event on.

    `value` and `cash` have an entry for each part of the value. `exit` is the one taken, or -1 if it ends.
    """

    value: tuple[int, ...]
    cash: tuple[int, ...]
    exit: int
    action: int


class Use(NamedTuple):
    """A formula's result wherever it is used, and the state that it read."""

    formula: Formula
    result: int
    state: State


class Day:
    """The compiled events of one date.

    `early` events happen an instant before the date, and then the `regular` ones. Both are given by position.

    Programs that differ only in their dates and tables share their days, so a day never reads those from its `events`.
    """

    def __init__(
        self, program: Program, columns: Sequence[Columns], early: Sequence[int], regular: Sequence[int]
    ) -> None:
        self.program, self._columns, self.build = program, columns, Builder()
        self._turns = [(index, True) for index in early] + [(index, False) for index in regular]
        self.events = [program.events[index] for index, _ in self._turns]
        self.slots: list[Slot] = []
        self.exits: list[Exit] = []
        self.uses: list[Use] = []
        # What an engine has worked out about it.
        self.notes: dict[Hashable, Any] = {}
        # The value if the first choice is taken, with the cash that the day pays ahead of it; and where it is open.
        self.offer = self.offered = self.build.zero
        self._effects = [self.build.zero] * len(self.events)
        self._arrival = tuple(self.build.load(op.STATE, index) for index in range(len(program.state)))
        self._routines: dict[tuple[str, int], Routine] = {}
        self._needs, self._constants, self._resets = dict[int, int](), dict[int, list[int]](), dict[int, list[int]]()
        self.outcome, self.passive = self._from(0, self._arrival, self.build.one, True)

    @cached_property
    def dated(self) -> bool:
        return any(not each.continuous for each in self.events)

    @cached_property
    def has_choices(self) -> bool:
        return any(each.choice for each in self.events)

    @property
    def has_one_continuation(self) -> bool:
        """Whether the value on arrival is a function of a single continuation value."""
        return len(self.exits) == 1 == self.program.spreads.size

    def constants_behind_states(self, live: int) -> list[int]:
        """The constants that the states which go on depend on."""
        if live not in self._constants:
            loads = self.successors(live).loads
            self._constants[live] = loads[loads[:, 0] == op.CONSTANT, 1].tolist()
        return self._constants[live]

    def going_on(self, live: int) -> Routine:
        """A routine for the continuation value if nobody acts."""
        return self.build.routine(self._continuation(0), exits=self._exit_rows(live))

    def resets(self, live: int) -> list[int]:
        """The live variables that every exit sets to one smooth function of the market alone."""
        if live not in self._resets:
            self._resets[live] = [
                index
                for index, (value, *others) in enumerate(zip(*(exit.state for exit in self.exits), strict=True))
                if live >> index & 1
                and {*others} <= {value}
                and self.build.values[value].reads & ~TIME == MARKET
                and not self.build.marks_of([value])
            ]
        return self._resets[live]

    def reading(self, live: int, resets: Sequence[int] = ()) -> Routine:
        """A valuation that only reads the continuation value: in the state as it is, but for those that it `resets`."""
        if (key := (f"reading {resets}", live)) not in self._routines:
            state = tuple(
                (self.exits[0].state if at in resets else self._arrival)[at] for at in range(len(self._arrival))
            )
            row = [*self._kept(Exit(state, self.build.one), live), *self._continuation(0)]
            self._routines[key] = self.build.routine([*self._continuation(0), self.build.zero], exits=[row])
        return self._routines[key]

    def checks(self) -> Routine:
        """A routine for the result of each of `uses`."""
        if ("checks", 0) not in self._routines:
            self._routines["checks", 0] = self.build.routine([each.result for each in self.uses])
        return self._routines["checks", 0]

    def effects(self) -> Routine:
        """A routine for whether each event pays, ends the contract or changes the state, if nobody acts."""
        if ("effects", 0) not in self._routines:
            self._routines["effects", 0] = self.build.routine(self._effects)
        return self._routines["effects", 0]

    def needs(self, live: int) -> int:
        """The state variables that matter on arrival, given those that matter afterwards. Each is a bit."""
        if live not in self._needs:
            reads = 0
            for each in (*self.outcome.value, *(value for exit in self.exits for value in self._kept(exit, live))):
                reads |= self.build.values[each].reads if each >= 0 else 0
            self._needs[live] = reads // FIRST_STATE
        return self._needs[live]

    def valuation(self, live: int) -> Routine:
        """A routine for each part of the value on arrival, and whether a continuously monitored level is touched."""
        if ("valuation", live) not in self._routines:
            results = [*self.outcome.value, self._touched(live)]
            self._routines["valuation", live] = self.build.routine(results, exits=self._exit_rows(live), marked=True)
        return self._routines["valuation", live]

    def decision(self, live: int) -> Routine:
        """A routine for what is decided.

        Its results are the value, the value if nobody acts, the offer and whether it stands, the action, the exit
        taken, and each part of the cash that is earned.
        """
        if ("decision", live) not in self._routines:
            value, passive = (self.build.total(each.value) for each in (self.outcome, self.passive))
            results = [value, passive, self.offer, self.offered, self.outcome.action, self.outcome.exit]
            routine = self.build.routine([*results, *self.outcome.cash], exits=self._exit_rows(live))
            self._routines["decision", live] = routine
        return self._routines["decision", live]

    def successors(self, live: int) -> Routine:
        """A routine whose results are, for each exit, whether it is open and each state variable (0 if not live)."""
        if ("successors", live) not in self._routines:
            rows = [(exit.open, *self._kept(exit, live, self.build.zero)) for exit in self.exits]
            self._routines["successors", live] = self.build.routine([each for row in rows for each in row])
        return self._routines["successors", live]

    def passage(self, live: int) -> Routine:
        """A routine for a day on which nobody acts: whether it goes on, each state variable, each part of the cash."""
        if ("passage", live) not in self._routines:
            state = self._kept(self.exits[0], live, self.build.zero)
            self._routines["passage", live] = self.build.routine([self.exits[0].open, *state, *self.passive.cash])
        return self._routines["passage", live]

    def _kept(self, exit: Exit, live: int, otherwise: int = -1) -> list[int]:
        return [value if live >> index & 1 else otherwise for index, value in enumerate(exit.state)]

    def _exit_rows(self, live: int) -> list[list[int]]:
        return [[*self._kept(exit, live), *self._continuation(index)] for index, exit in enumerate(self.exits)]

    def _continuation(self, exit: int) -> tuple[int, ...]:
        parts = self.program.spreads.size
        return tuple(self.build.load(op.CONTINUATION, exit * parts + part) for part in range(parts))

    def _from(self, turn: int, state: State, reached: int, passive: bool) -> tuple[Outcome, Outcome]:
        """The outcome from one event on under the best choices, and that if nobody acts."""
        build, nothing = self.build, (self.build.zero,) * self.program.spreads.size
        if turn == len(self._turns):
            self.exits.append(Exit(state, reached))
            index = len(self.exits) - 1
            return (Outcome(self._continuation(index), nothing, build.literal(index), build.zero),) * 2
        event, (holds, pay, changed) = self.events[turn], self._happen(turn, state, reached)
        cash = (pay, *nothing[1:]) if not event.riskless else (*nothing[1:], pay)
        ended = Outcome(cash, cash, build.literal(-1), build.zero)
        if event.choice:
            declined, idle = self._from(turn + 1, state, reached, passive)
            taken = ended
            if not event.end:
                taken = self._paying(cash, self._from(turn + 1, changed, build.both(reached, holds), False)[0])
            if passive:
                stands = build.both(reached, holds)
                self.offer = build.select(stands, build.total(taken.value), self.offer)
                self.offered = build.either(stands, self.offered)
            return self._chosen(event, holds, taken, declined), idle
        if passive:
            moves = [build.negation(build.apply(op.EQUAL, *each)) for each in zip(changed, state, strict=True)]
            self._effects[turn] = build.both(
                build.both(reached, holds), reduce(build.either, moves, build.one if event.end else pay)
            )
        if event.end:
            later = self._from(turn + 1, state, build.both(reached, build.negation(holds)), passive)
            return self._either(holds, ended, later[0]), self._either(holds, ended, later[1])
        after = tuple(build.select(holds, new, old) for new, old in zip(changed, state, strict=True))
        earned = tuple(build.select(holds, each, build.zero) for each in cash)
        best, idle = self._from(turn + 1, after, reached, passive)
        if passive and self.offered != build.zero:
            self.offer = build.total([self.offer, *earned])
        return self._paying(earned, best), self._paying(earned, idle)

    def _happen(self, turn: int, state: State, reached: int | None = None) -> tuple[int, int, State]:
        """Whether an event's condition holds, what it pays as of the date, and the state that it would leave."""
        build, event, scope = self.build, self.events[turn], self._scope(turn, state)

        def computed(formula: Formula | None, default: int, condition: int) -> int:
            if formula is None:
                return default
            result = build.formula(formula.tree, scope)
            if reached is not None:
                self.uses.append(Use(formula, build.select(build.both(reached, condition), result, build.zero), state))
            return result

        holds = build.truth(computed(event.when, build.one, build.one))
        pay = computed(event.pay, build.zero, holds)
        if event.deferred:
            index, early = self._turns[turn]
            lag = self._columns[index].lag
            pay = build.apply(op.MULTIPLY, pay, self._observed(Slot("bond", (lag,), early)))
            if self.program.credit_spread and not event.riskless:
                decay = build.apply(
                    op.MULTIPLY, build.literal(-self.program.credit_spread), build.load(op.CONSTANT, lag)
                )
                pay = build.apply(op.MULTIPLY, pay, build.apply(op.EXP, decay))
        names = zip(self.program.state, state, strict=True)
        return holds, pay, tuple(computed(event.sets.get(name), old, holds) for name, old in names)

    def _scope(self, turn: int, state: State) -> Scope:
        (index, early), build, program = self._turns[turn], self.build, self.program
        columns, variables = self._columns[index], dict(zip(program.state, state, strict=True))

        def value_of(node: Node) -> int:
            name = node.value
            if node.kind == "observable":
                return self._observed(Slot(name, columns.arguments[node], early))
            if name in variables:
                return variables[name]
            if name in columns.names:
                return build.load(op.CONSTANT, columns.names[name])
            if name in program.parameters:
                return build.literal(program.parameters[name])
            if name in ("t", "age"):
                offset = program.clock + program.begun * (name == "age") - JUST_AFTER * early
                return build.apply(op.ADD, build.load(op.CONSTANT, 0), build.literal(offset))
            return self._observed(Slot(name, (), early))

        return value_of

    def _observed(self, slot: Slot) -> int:
        if slot not in self.slots:
            self.slots.append(slot)
        return self.build.load(op.OBSERVED, self.slots.index(slot))

    def _paying(self, cash: tuple[int, ...], later: Outcome) -> Outcome:
        value, earned = (tuple(map(self.build.total, zip(cash, each, strict=True))) for each in later[:2])
        return later._replace(value=value, cash=earned)

    def _either(self, condition: int, yes: Outcome, no: Outcome) -> Outcome:
        def picked(one: int, other: int) -> int:
            return self.build.select(condition, one, other)

        value, cash = (tuple(map(picked, one, other)) for one, other in zip(yes[:2], no[:2], strict=True))
        return Outcome(value, cash, picked(yes.exit, no.exit), picked(yes.action, no.action))

    def _chosen(self, event: Event, holds: int, taken: Outcome, declined: Outcome) -> Outcome:
        build, holder = self.build, event.choice == "holder"
        acting, waiting = build.total(taken.value), build.total(declined.value)
        gain = build.apply(op.SUBTRACT, *((acting, waiting) if holder else (waiting, acting)))
        # Where both are all but nothing, rounding alone would decide.
        size = build.apply(op.SQRT, build.total([build.apply(op.MULTIPLY, waiting, waiting), build.literal(TIE)]))
        acts = build.both(holds, build.apply(op.LESS, build.apply(op.MULTIPLY, build.literal(TIE), size), gain))
        action = build.literal(HOLDER_ACTS if holder else ISSUER_ACTS)
        return self._either(acts, taken._replace(action=action), declined)

    def _touched(self, live: int) -> int:
        """Where the continuous events end the contract or make a state jump, and would change nothing a second time."""
        build = self.build
        early = any(early and not event.choice for (_, early), event in zip(self._turns, self.events, strict=True))
        turns = [
            turn
            for turn, event in enumerate(self.events)
            if event.continuous and not event.choice and self._turns[turn][1] == early
        ]
        ends, states = build.zero, [self._arrival]
        for again in (False, True):
            state = states[-1]
            for turn in turns:
                holds, _, changed = self._happen(turn, state)
                state = tuple(build.select(holds, new, old) for new, old in zip(changed, state, strict=True))
                ends = build.either(ends, holds) if self.events[turn].end and not again else ends
            states.append(state)
        jumps, settles = build.zero, build.one
        for index, (before, once, twice) in enumerate(zip(*states, strict=True)):
            value = build.values[once]
            if live >> index & 1 and value.reads & MARKET and not value.follows & (MARKET | TIME):
                jumps = build.either(jumps, build.negation(build.apply(op.EQUAL, before, once)))
                settles = build.both(settles, build.apply(op.EQUAL, once, twice))
        return build.either(ends, build.both(jumps, settles))
