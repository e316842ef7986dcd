"""The machine that runs formulas: a list of instructions, each applied to a block of nodes or paths at once.

It is one fixed kernel, so editing a formula never starts the compiler. A register is a row of a matrix, and a lane is
a column. True is 1 and false is 0. An overflow or an undefined step gives NaN, which spreads through everything but a
branch that is not taken.
"""

from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Ints, Matrix, in_place, inner, kernel

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG, SQRT, ABS, FLOOR, MIN, MAX, SNAP = range(13)
LESS, AT_MOST, EQUAL, SELECT = range(13, 17)
# What a register is loaded from. The first two are the same in every lane.
LITERAL, CONSTANT, STATE, OBSERVED, CONTINUATION = range(17, 22)

# Numbers that agree to this part of their size are equal, so that eight tenths add up to 0.8.
ROUNDING = 1e-12
# The lanes of one block: enough to pay for decoding an instruction, and few enough to stay in the processor's cache.
LANES = 128


class Routine(NamedTuple):
    """A compiled list of instructions.

    A row of `code` is an operation, its result's register and three operands. A row of `loads` is a source, an index
    into it and a register. Instructions from `split` on read a continuation value.

    A row of `exits` has, for one way to go on after a date, the register of each state variable (-1 if none is needed)
    and then of each part of its continuation value. The value can jump or bend only where one of the `marks` changes.
    """

    code: IntMatrix
    split: int
    loads: IntMatrix
    literals: Floats
    results: Ints
    exits: IntMatrix
    marks: Ints
    registers: int


@in_place
def _finite(value: float) -> float:
    return value if abs(value) < np.inf else np.nan


@in_place
def run(code: IntMatrix, start: int, stop: int, registers: Matrix, lanes: int) -> None:
    for line in range(start, stop):
        operation, into = code[line, 0], registers[code[line, 1]]
        a, b, c = registers[code[line, 2]], registers[code[line, 3]], registers[code[line, 4]]
        if operation == SELECT:
            for i in range(lanes):
                yes, no = b[i], c[i]
                into[i] = no if a[i] == 0 else yes if a[i] == a[i] else np.nan
        elif operation <= SUBTRACT:
            sign = 1.0 if operation == ADD else -1.0
            for i in range(lanes):
                into[i] = _finite(a[i] + sign * b[i])
        elif operation == MULTIPLY:
            for i in range(lanes):
                into[i] = _finite(a[i] * b[i])
        elif operation == DIVIDE:
            for i in range(lanes):
                into[i] = _finite(a[i] / b[i])
        elif operation >= LESS:
            below, level = 1.0 * (operation != EQUAL), 1.0 * (operation != LESS)
            for i in range(lanes):
                gap = a[i] - b[i]
                into[i] = level if abs(gap) <= ROUNDING * abs(b[i]) else below if gap < 0 else 0.0 if gap > 0 else gap
        elif operation in (MIN, MAX):
            sign = 1.0 if operation == MAX else -1.0
            for i in range(lanes):
                gap = sign * (a[i] - b[i])
                into[i] = a[i] if gap >= 0 else b[i] if gap < 0 else np.nan
        else:
            for i in range(lanes):
                into[i] = _finite(_rare(operation, a[i], b[i]))


@in_place
def _rare(operation: int, a: float, b: float) -> float:
    if operation == SNAP:
        return a if not abs(a) <= ROUNDING * abs(b) else 0.0
    if operation == POWER:
        return np.power(a, b) if a == a and b == b else np.nan
    if operation == FLOOR:
        return np.floor(a + ROUNDING * abs(a))
    if operation == ABS:
        return abs(a)
    return np.exp(a) if operation == EXP else np.log(a) if operation == LOG else np.sqrt(a)


@inner
def loaded_registers(routine: Routine, constants: Floats, lanes: int) -> Matrix:
    """New registers, with what is the same in every lane filled in."""
    registers = np.empty((routine.registers, lanes))
    for load in range(routine.loads.shape[0]):
        source, index = routine.loads[load, 0], routine.loads[load, 1]
        if source <= CONSTANT:
            value = routine.literals[index] if source == LITERAL else constants[index]
            for lane in range(lanes):
                registers[routine.loads[load, 2], lane] = value
    return registers


@in_place
def _copy(source: Floats, into: Floats, lanes: int) -> None:
    """Copy some lanes. An index that starts at zero is known not to wrap around, which lets the loop be vectorised."""
    for lane in range(lanes):
        into[lane] = source[lane]


@inner
def interpret(routine: Routine, constants: Floats, states: Matrix, observed: Matrix, continuations: Matrix) -> Matrix:
    """Run a routine. The answer has a row for each result, and a column for each lane of `states`."""
    total = states.shape[1]
    registers = loaded_registers(routine, constants, min(total, LANES))
    results = np.empty((routine.results.size, total))
    for first in range(0, total, LANES):
        lanes = min(LANES, total - first)
        for load in range(routine.loads.shape[0]):
            source, index = routine.loads[load, 0], routine.loads[load, 1]
            if source > CONSTANT:
                given = states if source == STATE else observed if source == OBSERVED else continuations
                _copy(given[index, first:], registers[routine.loads[load, 2]], lanes)
        run(routine.code, 0, routine.code.shape[0], registers, lanes)
        for result in range(routine.results.size):
            _copy(registers[routine.results[result]], results[result, first:], lanes)
    return results


@kernel
def _interpret(routine: Routine, constants: Floats, states: Matrix, observed: Matrix, continuations: Matrix) -> Matrix:
    return interpret(routine, constants, states, observed, continuations)


_NOTHING = np.empty((0, 0))


def _as_declared(array: Floats) -> Floats:
    return array if array.flags.carray and array.dtype == np.float64 else np.array(array, float, order="C")


def execute(
    routine: Routine, constants: Floats, states: Matrix, observed: Matrix = _NOTHING, continuations: Matrix = _NOTHING
) -> Matrix:
    """Run a routine. One lane runs as plain Python, so that reading and ageing a trade never wait for the kernel."""
    if states.shape[1] == 1:
        with np.errstate(all="ignore"):
            return interpret(routine, constants, states, observed, continuations)
    return _interpret(routine, *map(_as_declared, (constants, states, observed, continuations)))
