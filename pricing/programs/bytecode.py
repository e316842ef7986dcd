"""The compiler from formulas to the machine's instructions.

Each value is built once, however often it is written, and a routine keeps only what its results need. A value also
knows which inputs it depends on, which is how the engines learn what kind each state variable is.
"""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pricing.programs import machine as op
from pricing.programs.machine import Routine
from pricing.programs.parser import Node

# Bits of `Value.reads`. State variable i has the bit FIRST_STATE << i.
TIME, MARKET, FUTURE, FIRST_STATE = 1, 2, 4, 8

_ARITHMETIC = {"+": op.ADD, "-": op.SUBTRACT, "*": op.MULTIPLY, "/": op.DIVIDE}
_UNARY = {"exp": op.EXP, "log": op.LOG, "sqrt": op.SQRT}
_COMPARISONS = (op.LESS, op.AT_MOST, op.EQUAL)

# Gives the value of a name, or of a call to one of the market's observables.
Scope = Callable[[Node], int]


class Value(NamedTuple):
    """One operation on earlier values.

    `reads` has a bit for each input that it depends on, and `follows` for those that reach it by no comparison.
    """

    operation: int
    operands: tuple[Any, ...]
    reads: int
    follows: int


class Builder:
    """A growing graph of values, each of which is referred to by its place in `values`."""

    def __init__(self) -> None:
        self.values: list[Value] = []
        self._known: dict[tuple[int, tuple[Any, ...]], int] = {}
        self._marks: dict[int, list[int]] = {}
        # A day is shared by every thread that prices its program.
        self._adding = threading.Lock()
        self.zero, self.one = self.literal(0.0), self.literal(1.0)

    def literal(self, number: float) -> int:
        return self._add(op.LITERAL, (float(number),), 0, 0)

    def load(self, source: int, index: int) -> int:
        bit = {op.CONSTANT: TIME, op.OBSERVED: MARKET, op.CONTINUATION: FUTURE}.get(source) or FIRST_STATE << index
        return self._add(source, (index,), bit, bit)

    def apply(self, operation: int, *operands: int) -> int:
        if operation == op.ADD and self.zero in operands:
            return operands[operands[0] == self.zero]
        if operation == op.MULTIPLY and self.one in operands:
            return operands[operands[0] == self.one]
        reads = follows = 0
        for each in operands:
            reads, follows = reads | self.values[each].reads, follows | self.values[each].follows
        if operation == op.SELECT:
            follows = self.values[operands[1]].follows | self.values[operands[2]].follows
        value = self._add(operation, operands, reads, 0 if operation in _COMPARISONS else follows)
        if operation in (*_COMPARISONS, op.FLOOR):
            self._marks[value] = [value]
        elif operation in (op.MIN, op.MAX, op.ABS) and value not in self._marks:
            self._marks[value] = [self.apply(op.LESS, *(*operands, self.zero)[:2])]
        return value

    def select(self, condition: int, yes: int, no: int) -> int:
        if yes == no or condition in (self.zero, self.one):
            return no if condition == self.zero else yes
        return self.apply(op.SELECT, self.truth(condition), yes, no)

    def truth(self, value: int) -> int:
        """The value as a truth: 1 where it is not 0."""
        if value in (self.zero, self.one) or self._is_truth(value):
            return value
        return self.apply(op.SELECT, self.apply(op.EQUAL, value, self.zero), self.zero, self.one)

    def both(self, one: int, other: int) -> int:
        return self.select(one, self.truth(other), self.zero)

    def either(self, one: int, other: int) -> int:
        return self.select(one, self.one, self.truth(other))

    def negation(self, value: int) -> int:
        return self.select(value, self.zero, self.one)

    def total(self, values: Iterable[int]) -> int:
        return reduce(lambda total, value: self.apply(op.ADD, total, value), values, self.zero)

    def formula(self, node: Node, scope: Scope, compared: bool = False) -> int:
        """The value of a formula's tree. Within what is `compared`, a sum drops what is left of a cancellation."""
        kind, value = node.kind, node.value
        if kind == "number":
            return self.literal(value)
        if kind in ("name", "observable"):
            return scope(node)
        comparison = kind == "chain" and value[0] not in (*_ARITHMETIC, "and", "or")
        parts = [self.formula(part, scope, compared or comparison) for part in node.parts]
        if comparison:
            return reduce(self.both, map(self._comparison, value, pairwise(parts)))
        if kind == "chain" and value[0] in _ARITHMETIC:
            result = parts[0]
            for operator, part in zip(value, parts[1:], strict=True):
                result = self._arithmetic(_ARITHMETIC[operator], result, part, compared)
            return result
        if kind == "chain":
            return reduce(self.both if value[0] == "and" else self.either, parts)
        if kind == "call":
            return self._call(value, parts)
        if kind == "power":
            return self._arithmetic(op.POWER, parts[0], parts[1], compared)
        if kind == "if":
            return self.apply(op.SELECT, self.truth(parts[0]), *parts[1:])
        return self.negation(parts[0]) if kind == "not" else self.apply(op.SUBTRACT, self.zero, parts[0])

    def routine(
        self,
        results: Sequence[int],
        *,
        exits: Sequence[Sequence[int]] = (),
        marked: bool = False,
        given: Sequence[int] = (),
    ) -> Routine:
        """The instructions for some results. `given` values are not computed, but passed in as continuations are."""
        used = self.needed([*results, *(each for row in exits for each in row if each >= 0)], given)
        marks = sorted({mark for each in used for mark in self._marks.get(each, ()) if marked})
        marks = [each for each in marks if self.values[each].reads & (MARKET | FUTURE)]
        needed = sorted(self.needed([*used, *marks], given), key=lambda each: (self.values[each].reads & FUTURE, each))
        register = {value: place for place, value in enumerate(needed)} | {-1: -1}
        code, loads, literals, split = [], [], list[float](), 0
        for each in needed:
            operation, operands, reads, _ = self.values[each]
            if each in given:
                loads.append((op.CONTINUATION, given.index(each), register[each]))
            elif operation == op.LITERAL:
                loads.append((operation, len(literals), register[each]))
                literals.append(operands[0])
            elif operation > op.LITERAL:
                loads.append((operation, operands[0], register[each]))
            else:
                code.append((operation, register[each], *(register[operand] for operand in operands), 0, 0)[:5])
                split += not reads & FUTURE

        def table(rows: Any, *shape: int) -> Any:
            return np.array(rows, np.int64).reshape(shape)

        return Routine(
            table(code, len(code), 5),
            split,
            table(loads, len(loads), 3),
            np.array(literals, float),
            table([register[each] for each in results], len(results)),
            table([[register[each] for each in row] for row in exits], len(exits), len(exits[0]) if exits else 0),
            table([register[each] for each in marks], len(marks)),
            max(len(needed), 1),
        )

    def needed(self, results: Iterable[int], given: Sequence[int] = ()) -> set[int]:
        found, waiting = set(), list(results)
        while waiting:
            if (each := waiting.pop()) not in found:
                found.add(each)
                if self.values[each].operation < op.LITERAL and each not in given:
                    waiting += self.values[each].operands
        return found

    def conditions(self, results: Iterable[int], unknown: int) -> list[int]:
        """The outermost comparisons, among what the results need, that `unknown` inputs reach."""
        found, seen, waiting = [], set(), list(results)
        while waiting:
            if (each := waiting.pop()) not in seen and (value := self.values[each]).reads & unknown:
                seen.add(each)
                if value.operation in _COMPARISONS:
                    found.append(each)
                elif value.operation < op.LITERAL:
                    waiting += value.operands
        return found

    def marks_of(self, results: Iterable[int]) -> list[int]:
        return sorted({mark for each in self.needed(results) for mark in self._marks.get(each, ())})

    def _add(self, operation: int, operands: tuple[Any, ...], reads: int, follows: int) -> int:
        if (operation, operands) not in self._known:
            with self._adding:
                if (operation, operands) not in self._known:
                    self.values.append(Value(operation, operands, reads, follows))
                    self._known[operation, operands] = len(self.values) - 1
        return self._known[operation, operands]

    def _is_truth(self, value: int) -> bool:
        operation, operands, *_ = self.values[value]
        if operation == op.SELECT:
            return all(each in (self.zero, self.one) or self._is_truth(each) for each in operands[1:])
        return operation in _COMPARISONS

    def _comparison(self, operator: str, sides: tuple[int, int]) -> int:
        if operator in ("==", "!="):
            equal = self.apply(op.EQUAL, *sides)
            return equal if operator == "==" else self.negation(equal)
        return self.apply(op.AT_MOST if "=" in operator else op.LESS, *(sides if "<" in operator else sides[::-1]))

    def _arithmetic(self, operation: int, left: int, right: int, compared: bool) -> int:
        result = (operation == op.POWER and self._small_power(left, right)) or self.apply(operation, left, right)
        if compared and operation in (op.ADD, op.SUBTRACT):
            return self.apply(op.SNAP, result, right)
        if compared and operation in (op.MULTIPLY, op.POWER) and result not in (left, right):
            # A band such as (S - 104) ** 2 < 0.01 lies about the place where a factor changes sign.
            self._marks[result] = [self.apply(op.LESS, each, self.zero) for each in (left, right)]
        return result

    def _small_power(self, base: int, exponent: int) -> int | None:
        """A power of 2, 3 or 4 as products, which are many times quicker. None for any other exponent."""
        operation, (power, *_), *_ = self.values[exponent]
        if operation != op.LITERAL or power not in (2, 3, 4):
            return None
        square = self.apply(op.MULTIPLY, base, base)
        return square if power == 2 else self.apply(op.MULTIPLY, square, base if power == 3 else square)

    def _call(self, name: str, parts: list[int]) -> int:
        if name in ("min", "max"):
            return reduce(lambda one, other: self.apply(op.MIN if name == "min" else op.MAX, one, other), parts)
        if name != "round":
            return self.apply((_UNARY | {"abs": op.ABS, "floor": op.FLOOR})[name], parts[0])
        # As a spreadsheet does it: to so many decimals, with halves going away from zero.
        scale = self.apply(op.POWER, self.literal(10), parts[1]) if parts[1:] else self.one
        size = self.apply(op.MULTIPLY, self.apply(op.ABS, parts[0]), scale)
        size = self.apply(op.DIVIDE, self.apply(op.FLOOR, self.apply(op.ADD, size, self.literal(0.5))), scale)
        return self.select(self.apply(op.LESS, parts[0], self.zero), self.apply(op.SUBTRACT, self.zero, size), size)


def evaluate(tree: Node, names: Mapping[str, Any]) -> Any:
    """A formula's value, where each name is a number or an array. An observable is named by its `repr`."""
    builder, order = Builder(), list(names)
    result = builder.formula(tree, lambda node: builder.load(op.STATE, order.index(key_of(node))))
    lanes = np.broadcast_arrays(0.0, *names.values())
    states = np.array([each.ravel() for each in lanes[1:]], float).reshape(len(order), lanes[0].size)
    return op.execute(builder.routine([result]), np.empty(0), states)[0].reshape(lanes[0].shape)[()]


def key_of(node: Node) -> str:
    return node.value if node.kind == "name" else repr(node)
