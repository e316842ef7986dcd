"""A contract's terms, carried in proportion from one spot to another."""

import math
import re
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any, NamedTuple

# The built-in contracts' fields that are levels of the spot, and those that go with them.
LEVELS = ("strike", "call_strike", "barrier", "lower", "upper", "cap", "trigger", "extreme_so_far", "average_so_far")
ALONG = ("rebate", "past_fixings", "fixings")
# A contract stays as it is under a spot that is within this factor of its own.
NEAR = 1.25
# The parameter that a custom contract's formulas divide the spot by.
UNIT = "spot_unit"
_SPOT, _NUMBER = re.compile(r"\bS\b"), re.compile(r"(?<![\w.])\d+\.?\d*")


class Rescaled(NamedTuple):
    """A contract's terms after rescaling. `note` says what was done, and is empty if nothing was."""

    terms: dict[str, Any]
    note: str = ""


def rescaled(terms: Mapping[str, Any], before: float, after: float) -> Rescaled:
    """The terms, as a file holds them, carried to a new spot.

    Levels that already suit it better than the old one are left.
    """
    ratio, changed = after / before, dict(terms)
    if abs(math.log(ratio)) < math.log(NEAR):
        return Rescaled(changed)
    changed |= {name: _times(terms[name], ratio) for name in LEVELS + ALONG if name in terms}
    opening = f"The spot went from {before:,.6g} to {after:,.6g}, so"
    if terms.get("type") == "custom":
        parameters = dict(terms.get("parameters", {}))
        if UNIT not in parameters:
            if not any(before / 2 <= each <= 2 * before for each in _numbers(terms)):
                return Rescaled(changed)
            # No one can tell a formula's levels from its amounts, but scaling the spot itself keeps every one right.
            changed = _in_units(changed)
        unit = _times(parameters.get(UNIT, 1.0), ratio)
        changed["parameters"] = parameters | {UNIT: unit}
        return Rescaled(changed, f"{opening} the formulas read S / {UNIT}, with {UNIT} = {unit:,.6g}.")
    levels = {name: terms[name] for name in LEVELS if _is_number(terms.get(name)) and terms[name] > 0}
    usual = list(levels.values())
    if _is_number(shares := terms.get("conversion_ratio", 0)) and shares > 0:
        levels["conversion_ratio"], changed["conversion_ratio"] = shares, _times(shares, 1 / ratio)
        usual = [before]
    if not usual and changed != terms:
        return Rescaled(changed, f"{opening} the past fixings were rescaled in proportion.")
    if not usual or abs(math.log(median(usual) / after)) <= abs(math.log(median(usual) / before)):
        return Rescaled(dict(terms))
    levels |= {"rebate": terms["rebate"]} if _is_number(terms.get("rebate")) and terms["rebate"] else {}
    moves = ", ".join(f"{name.replace('_', ' ')} {old:,.6g} to {changed[name]:,.6g}" for name, old in levels.items())
    return Rescaled(changed, f"{opening} the contract was rescaled in proportion: {moves}.")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _times(value: Any, ratio: float) -> Any:
    """A value, or each of a list, times the ratio. Dates stay as they are."""
    if isinstance(value, list):
        return [[each[0], _times(each[1], ratio)] if isinstance(each, list) else _times(each, ratio) for each in value]
    return float(f"{value * ratio:.6g}") if _is_number(value) else value


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _numbers(each)
    elif isinstance(value, str):
        yield from map(float, _NUMBER.findall(value))
    elif _is_number(value):
        yield value


def _in_units(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: each if name == "name" else _in_units(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_in_units(each) for each in value]
    return _SPOT.sub(f"(S / {UNIT})", value) if isinstance(value, str) else value
