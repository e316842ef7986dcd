"""Barraquand and Pudet's test, sections 4 and 5, of whether a diffusion needs all of its variables."""

import operator
import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import Any

from pricing.errors import CaseError, fault
from pricing.programs.parser import CONSTANTS, FUNCTIONS, KEYWORDS, Node, names_in, parse

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
# Ranks are taken with many digits, at a few points that nothing singles out.
DIGITS = 60
MOST_OPERATIONS = 3000


@dataclass(frozen=True, kw_only=True)
class Holonomy:
    """The result of the test. Fields are formulas, with a component for time and then one for each variable.

    `rank` is the dimension of the fields' Lie algebra, and `noises` the rank of the volatilities.
    The problem `reduces` to that many variables if the first is just one more than the second.
    `constraints` is the number of variables that time and the others determine.
    """

    correction: tuple[str, ...]
    fields: dict[str, tuple[str, ...]]
    brackets: dict[str, tuple[str, ...]]
    rank: int
    noises: int
    constraints: int
    reduces: bool


def holonomy(drifts: Mapping[str, str], volatilities: Mapping[str, str | Sequence[str]]) -> Holonomy:
    """Test the Itô system dx = drift dt + Σ volatility dW, in any dimension.

    Both mappings go from each variable's name to formulas, with one volatility for each noise. `t` is
    time, and any other name a positive constant. Ranks are those at almost every point.
    """
    import sympy  # Slow to import, and needed nowhere else.

    drift, noises, symbols = _system(sympy, drifts, volatilities)
    variables = sympy.Matrix([symbols[name] for name in ("t", *drifts)])
    correction = sum((each.jacobian(variables) * each for each in noises), sympy.zeros(len(variables), 1)) / -2
    fields = {"B0": drift + correction} | {f"B{number}": each for number, each in enumerate(noises, 1)}
    draw = random.Random(1)
    points = [
        {each: sympy.Rational(draw.randrange(300, 1700), 1009) / size for each in symbols.values()}
        for size in (1, 4, sympy.Rational(1, 4))
    ]

    def rank(vectors: Sequence[Any]) -> int:
        return _rank(sympy, vectors, points)

    spanning, newest, brackets = list(fields.values()), dict(fields), {}
    # Once a round of brackets adds no direction, no later one can.
    while newest and rank(spanning) < len(variables):
        found = {}
        for inner_name, inner in newest.items():
            for name, field in fields.items():
                if inner_name not in fields or list(fields).index(name) < list(fields).index(inner_name):
                    bracket = brackets[f"[{name}, {inner_name}]"] = (
                        inner.jacobian(variables) * field - field.jacobian(variables) * inner
                    )
                    if sum(map(sympy.count_ops, bracket)) > MOST_OPERATIONS:
                        raise CaseError("The brackets grow too long to follow. Simplify the formulas.")
                    if rank([*spanning, bracket]) > rank(spanning):
                        spanning.append(bracket)
                        found[f"[{name}, {inner_name}]"] = bracket
        newest = found

    def written(vector: Any) -> tuple[str, ...]:
        return tuple(str(_tidied(sympy, each)) for each in vector)

    dimension, driving = rank(spanning), rank(noises)
    return Holonomy(
        correction=written(correction)[1:],
        fields={name: written(each) for name, each in fields.items()},
        brackets={name: written(each) for name, each in brackets.items()},
        rank=dimension,
        noises=driving,
        constraints=len(variables) - dimension,
        reduces=dimension == driving + 1 and driving < len(drifts),
    )


def _system(
    sympy: Any, drifts: Mapping[str, str], volatilities: Mapping[str, str | Sequence[str]]
) -> tuple[Any, list[Any], dict[str, Any]]:
    if not drifts or set(drifts) != set(volatilities):
        raise CaseError("Give each variable both a drift and its volatilities.")
    for name in drifts:
        if not re.fullmatch(r"[^\W\d]\w*", str(name)) or name in ("t", *KEYWORDS, *CONSTANTS, *FUNCTIONS):
            raise CaseError(f"{name!r} cannot name a variable. Use another word, of letters and digits.")
    rows = {
        name: [each] if isinstance(each := volatilities[name], str | int | float) else list(each) for name in drifts
    }
    if len({len(row) for row in rows.values()}) > 1:
        raise CaseError("Every variable needs one volatility for each noise. Write 0 where a noise does not move it.")
    symbols = {name: sympy.Symbol(name, positive=True) for name in ("t", *drifts)}

    def expression(field: str, text: Any) -> Any:
        try:
            tree = parse(str(text).strip())
            symbols.update({each.value: sympy.Symbol(each.value, positive=True) for each in names_in(tree)})
            return _expression(sympy, tree, symbols)
        except ValueError as error:
            raise fault(field, str(error)) from None

    drift = sympy.Matrix([1, *(expression(f"drift of {name}", text) for name, text in drifts.items())])
    columns = zip(
        *([expression(f"volatility of {name}", text) for text in row] for name, row in rows.items()), strict=True
    )
    return drift, [sympy.Matrix([0, *column]) for column in columns], symbols


def _expression(sympy: Any, node: Node, symbols: Mapping[str, Any]) -> Any:
    """A formula's tree as a sympy expression. sympy never sees a text, since it would run it."""
    if node.kind == "number":
        return sympy.Rational(*Decimal(repr(node.value)).as_integer_ratio())
    if node.kind == "name":
        return symbols[node.value]
    parts = [_expression(sympy, part, symbols) for part in node.parts]
    if node.kind == "negate":
        return -parts[0]
    if node.kind == "power":
        if parts[1].is_number and not (parts[1].is_real and abs(parts[1]) <= 64):
            raise ValueError("A power must lie between -64 and 64.")
        # A number raised exactly, again and again, would outgrow any memory.
        return (parts[0].evalf(DIGITS) if parts[0].is_number else parts[0]) ** parts[1]
    if node.kind == "call" and node.value in ("exp", "log", "sqrt"):
        return getattr(sympy, node.value)(parts[0])
    if node.kind == "chain" and node.value[0] in _ARITHMETIC:
        return reduce(
            lambda total, pair: _ARITHMETIC[pair[0]](total, pair[1]), zip(node.value, parts[1:], strict=True), parts[0]
        )
    raise ValueError("The test needs smooth formulas, so min, max, abs and conditions cannot be used.")


def _tidied(sympy: Any, expression: Any) -> Any:
    """The expression expanded and factored, if it is small enough for that to be quick."""
    if sympy.count_ops(expression) >= 40:
        return expression
    high_power = any(each.exp.is_number and abs(each.exp) > 4 for each in expression.atoms(sympy.Pow))
    return expression if high_power else sympy.factor_terms(sympy.expand(expression))


def _rank(sympy: Any, vectors: Sequence[Any], points: Sequence[Mapping[Any, Any]]) -> int:
    import mpmath

    ranks = []
    with mpmath.workdps(DIGITS):
        for point in points:
            at = {symbol: sympy.Float(value, DIGITS) for symbol, value in point.items()}
            rows = [[each.xreplace(at).evalf(DIGITS) for each in vector] for vector in vectors]
            if all(each.is_finite for row in rows for each in row):
                # A sum that cancels leaves rounding, which is no direction.
                kept = [[mpmath.mpmathify(each) if abs(each) > 1e-45 else 0 for each in row] for row in rows]
                scaled = [[each / max(map(abs, row)) for each in row] for row in kept if any(row)]
                ranks.append(
                    sum(each > 1e-30 for each in mpmath.svd(mpmath.matrix(scaled), compute_uv=False)) if scaled else 0
                )
    if not ranks:
        raise CaseError("The formulas have no finite value at the points that were tried. Look for a division by zero.")
    return max(ranks)
