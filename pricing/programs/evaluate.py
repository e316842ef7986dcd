"""A formula's value over arrays. True is 1 and false is 0.

An overflow or an undefined step gives NaN, which spreads through everything but a branch that is not taken.
"""

from collections.abc import Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from pricing.programs.parser import COMPARISONS, Node

ROUNDING = 1e-12
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARE = dict(
    zip(COMPARISONS, (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal), strict=True)
)
_FUNCTIONS = {"abs": np.abs, "exp": np.exp, "log": np.log, "sqrt": np.sqrt}


def evaluate(tree: Node, names: Mapping[str, Any], margins: list[Any] | None = None) -> Any:
    """`margins` is given an array for each condition. The value can jump or bend only where one changes sign."""
    with np.errstate(all="ignore"):
        return _defined(_value(tree, names, margins))


def _defined(values: Any) -> Any:
    return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, np.nan)


def _value(node: Node, names: Mapping[str, Any], margins: list[Any] | None, compared: bool = False) -> Any:
    kind, value = node.kind, node.value
    if kind in ("number", "name"):
        return np.float64(value) if kind == "number" else names[value]
    compared = compared or (kind == "chain" and value[0] in _COMPARE)
    parts = [_value(part, names, margins, compared) for part in node.parts]
    if kind == "negate":
        return -parts[0]
    if kind == "chain" and value[0] in _ARITHMETIC:
        result = parts[0]
        for operator, part in zip(value, parts[1:], strict=True):
            result = _ARITHMETIC[operator](result, _defined(part) if operator == "/" else part)
            if compared and operator in "+-":
                result = _without_rounding(result, part)
        return result
    # What follows could turn an infinity back into a number, and so hide it.
    parts = [_defined(part) for part in parts]
    if kind == "power":
        return _unless_undefined(np.power(*parts), *parts)
    if kind == "call" and value in _FUNCTIONS:
        if value == "abs" and margins is not None:
            margins.append(parts[0])
        return _FUNCTIONS[value](parts[0])
    if kind == "call":
        result = parts[0]
        for part in parts[1:]:
            if margins is not None:
                margins.append(part - result)
            result = (np.minimum if value == "min" else np.maximum)(result, part)
        return result
    if kind == "chain" and value[0] in _COMPARE:
        gaps = [_without_rounding(left - right, right) for left, right in pairwise(parts)]
        outcomes = [_COMPARE[operator](gap, 0) for operator, gap in zip(value, gaps, strict=True)]
        if margins is not None:
            margins += [-gap if operator in ("<", ">=") else gap for operator, gap in zip(value, gaps, strict=True)]
        return _unless_undefined(reduce(np.logical_and, outcomes) * 1.0, *parts)
    if kind == "if":
        return _choose(*parts)
    if kind == "not":
        return _choose(parts[0], 0.0, 1.0)
    result = _choose(parts[0], 1.0, 0.0)
    for part in (_choose(each, 1.0, 0.0) for each in parts[1:]):
        result = _choose(result, part, 0.0) if value[0] == "and" else _choose(result, 1.0, part)
    return result


def _without_rounding(total: Any, term: Any) -> Any:
    """Eight tenths added one by one must reach 0.8, so what is left of a cancellation counts as nothing."""
    return total * (np.abs(total) > ROUNDING * np.abs(term))


def _choose(condition: Any, yes: Any, no: Any) -> Any:
    return _unless_undefined(np.where(condition != 0, yes, no), condition)


def _unless_undefined(result: Any, *inputs: Any) -> Any:
    for each in inputs:
        if np.isnan(each).any():
            result = np.where(np.isnan(each), np.nan, result)
    return result
