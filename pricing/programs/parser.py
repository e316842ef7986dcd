"""The parser from a formula's text to its tree."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from pricing.errors import suggest

MOST_CHARACTERS, MOST_DEPTH = 2000, 50
KEYWORDS = ("and", "or", "not", "if", "else")
CONSTANTS = {"true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
# The least and the most arguments of each.
FUNCTIONS = {"min": (2, 99), "max": (2, 99), "abs": (1, 1), "exp": (1, 1), "log": (1, 1), "sqrt": (1, 1)}
# These are functions only where a bracket follows, so that a parameter may have the same name.
ROUNDINGS = {"floor": (1, 1), "round": (1, 2)}
MARKET_FUNCTIONS = {"bond": (1, 1), "rate": (1, 1), "swap_rate": (2, 2)}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# From the loosest to the tightest. Each is a chain of operands, so a long sum is no deeper than a short one.
_CHAINS = (("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/"))

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^()<>,−×≤≥≠])|(?P<stray>\S)"
)
_SAME_AS = {"^": "**", "−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_HINTS = {
    "=": " Compare with ==.",
    "%": " Write 5% as 0.05.",
    "&": " Write and.",
    "|": " Write or.",
    "!": " Write not.",
}


class FormulaError(ValueError):
    """A fault in a formula's text. `position` counts characters from 0."""

    def __init__(self, text: str, position: int, problem: str) -> None:
        before, after = (
            " ".join(part.split()) for part in (text[max(position - 16, 0) : position], text[position : position + 16])
        )
        super().__init__(f"At character {position + 1} ({before} ▸{after}): {problem}".replace("( ▸", "(▸"))
        self.position = position


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    stop: int


class Node(NamedTuple):
    """A node of a formula's tree.

    `kind` is number, name, call, observable, chain, power, negate, not or if. A chain's `value` is its operators.
    """

    kind: str
    value: Any
    parts: tuple["Node", ...] = ()
    position: int = 0


def tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind = "symbol" if match[0] in KEYWORDS else match.lastgroup or ""
        yield Token(kind, _SAME_AS.get(match[0], match[0]), match.start(), match.end())


@lru_cache(256)
def parse(text: str) -> Node:
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(text, MOST_CHARACTERS, f"a formula has at most {MOST_CHARACTERS:,} characters.")
    parser = _Parser(text)
    tree = parser.expression()
    if parser.next.kind != "end":
        parser.fail("this ) closes nothing." if parser.next.text == ")" else "an operator is missing before this.")
    return tree


def nodes_in(tree: Node) -> Iterator[Node]:
    yield tree
    for part in tree.parts:
        yield from nodes_in(part)


def names_in(tree: Node) -> Iterator[Node]:
    return (each for each in nodes_in(tree) if each.kind == "name")


def renamed(text: str, names: Mapping[str, str]) -> str:
    for name in sorted(names_in(parse(text)), key=lambda each: -each.position):
        text = text[: name.position] + names.get(name.value, name.value) + text[name.position + len(name.value) :]
    return text


def check_names(
    text: str, known: list[str], observables: Mapping[str, int] = {}, varying: tuple[str, ...] = ()
) -> None:
    """Raise `FormulaError` if a formula reads what it may not.

    `observables` are the market's, each with its number of arguments, which may read nothing that is `varying`.
    """
    known = [*known, *(name for name, arguments in observables.items() if not arguments)]
    for node in nodes_in(parse(text)):
        if node.kind == "name" and node.value not in known:
            twin = next((each for each in known if each.lower() == node.value.lower()), None)
            way_out = f"Did you mean {twin}?" if twin else suggest(node.value, known)
            raise FormulaError(text, node.position, f"{node.value} is not known. {way_out}")
        if node.kind == "observable" and node.value not in observables:
            raise FormulaError(
                text, node.position, f"{node.value} needs a market of interest rates, such as hull_white."
            )
        inside = (each for part in node.parts for each in nodes_in(part)) if node.kind == "observable" else ()
        if moving := next((each for each in inside if each.kind == "observable" or each.value in varying), None):
            raise FormulaError(text, moving.position, f"the arguments of {node.value} may depend on the date alone.")


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.depth = text, 0
        self.waiting = [Token("end", "", len(text), len(text)), *reversed(list(tokens(text)))]

    @property
    def next(self) -> Token:
        return self.waiting[-1]

    def fail(self, problem: str, position: int | None = None) -> Any:
        if position is None and self.next.kind == "stray":
            problem = f"{self.next.text} has no meaning here.{_HINTS.get(self.next.text, '')}"
        raise FormulaError(self.text, self.next.start if position is None else position, problem)

    def take(self, *symbols: str) -> str | None:
        return self.waiting.pop().text if self.next.kind == "symbol" and self.next.text in symbols else None

    def nested(self, read: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            self.fail(f"a formula nests at most {MOST_DEPTH} deep.", self.next.start)
        node = read()
        self.depth -= 1
        return node

    def expression(self) -> Node:
        value = self.chain(0)
        if not self.take("if"):
            return value
        condition = self.chain(0)
        if not self.take("else"):
            self.fail("an else is needed, as in: a if condition else b.")
        return Node("if", None, (condition, value, self.nested(self.expression)))

    def chain(self, level: int) -> Node:
        if level == len(_CHAINS):
            return self.signed()
        if _CHAINS[level] is COMPARISONS and self.take("not"):
            return Node("not", None, (self.nested(lambda: self.chain(level)),))
        parts, operators = [self.chain(level + 1)], []
        while operator := self.take(*_CHAINS[level]):
            operators.append(operator)
            parts.append(self.chain(level + 1))
        return Node("chain", tuple(operators), tuple(parts)) if operators else parts[0]

    def signed(self) -> Node:
        if sign := self.take("-", "+"):
            operand = self.nested(self.signed)
            return Node("negate", None, (operand,)) if sign == "-" else operand
        base = self.atom()
        return Node("power", None, (base, self.nested(self.signed))) if self.take("**") else base

    def atom(self) -> Node:
        token = self.next
        if self.take("("):
            inside = self.nested(self.expression)
            self.close(token)
            return inside
        if token.kind not in ("number", "name"):
            self.fail("a value is missing at the end." if token.kind == "end" else "a value is missing before this.")
        self.waiting.pop()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self.fail("this number is too large.", token.start)
            return Node("number", float(token.text))
        if token.text in FUNCTIONS or self.next.text == "(":
            return self.call(token)
        if token.text in CONSTANTS:
            return Node("number", CONSTANTS[token.text])
        return Node("name", token.text, (), token.start)

    def call(self, name: Token) -> Node:
        functions = FUNCTIONS | ROUNDINGS | MARKET_FUNCTIONS
        if name.text not in functions:
            self.fail(f"{name.text} is no function. {suggest(name.text, functions)}", name.start)
        opening, (least, most) = self.next, functions[name.text]
        if not self.take("("):
            self.fail(f"{name.text} needs its arguments in brackets.", name.start)
        arguments = [self.nested(self.expression)]
        while self.take(","):
            arguments.append(self.nested(self.expression))
        self.close(opening)
        if not least <= len(arguments) <= most:
            count = "one argument" if most == 1 else f"{least} to " * (least < most) + f"{most} arguments"
            self.fail(f"{name.text} takes {count}.", name.start)
        return Node("observable" if name.text in MARKET_FUNCTIONS else "call", name.text, tuple(arguments), name.start)

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            self.fail("this ( is never closed.", opening.start)
        if not self.take(")"):
            self.fail("an operator or a ) is missing before this.")
