"""Number formats, which say whether a stored number is a percentage, a date, a time or only a number.

The codes are those of ECMA-376, part 1, section 18.8.31.
"""

import math
import operator
import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pricing.files.cells import Percentage, Unreadable, unreadable

EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
# Excel counts a 29 February 1900 that never was, so its earlier days are one short.
_FALSE_LEAP_DAY = 60
_SECONDS_A_DAY = 86_400

# Formats that a file names by number alone. Only their kind matters, so one code stands for each kind.
BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 59), *range(71, 75), 77, 81), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), *range(45, 48), 75, 76, 78, 79, 80), "h:mm"),
}

_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|standard|[ap]m/[ap]m|a/p|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# Units written as text after a number that the format does not scale, and the power of ten that each stands for.
_UNITS = {"%": -2, "bp": -4, "bps": -4}
_TENOR_UNIT = re.compile(r"[dwmy]|(?:day|week|month|year)s?")


class _Section(NamedTuple):
    """One of a format's parts between semicolons. `unit` is its literal text."""

    kind: Literal["number", "percent", "unit", "tenor", "date", "time"]
    unit: str
    condition: tuple[str, float] | None


def number_cell(row: int, column: int, number: float, code: str, epoch: datetime) -> Any:
    """The cell that a stored number is under a format. Dates count days from `epoch`."""
    if not math.isfinite(number):
        return unreadable(row, column, "holds no finite number. Type a value.")
    kind, unit, _ = _section_for(number, _sections(code))
    if kind == "number":
        return number
    if kind == "percent":
        return Percentage(number)
    if kind == "unit":
        return Percentage(Decimal(repr(number)).scaleb(_UNITS[unit]))
    if kind == "tenor":
        return f"{number:.15g}{unit[0].upper()}"
    if kind == "time" or (0 <= number < 1 and epoch == EPOCH_1900):
        return time_cell(row, column)
    days = number + (epoch == EPOCH_1900 and number < _FALSE_LEAP_DAY)
    if number < 0 or days >= (datetime.max - epoch).days:
        return unreadable(row, column, f"is formatted as a date, and {number:g} is none. Format it as a number.")
    return date_cell(epoch + timedelta(seconds=round(days * _SECONDS_A_DAY)))


def date_cell(moment: datetime) -> date:
    return moment.date() if moment.time() == time.min else moment.replace(tzinfo=None)


def time_cell(row: int, column: int) -> Unreadable:
    fault = "is a time of day or a duration, with no date. Format it as a number, or type a date or a tenor such as 6M."
    return unreadable(row, column, fault)


def _section_for(number: float, sections: tuple[_Section, ...]) -> _Section:
    if len(sections) == 1:
        return sections[0]
    if not any(section.condition for section in sections):
        # A zero is often shown as a dash, and is still of its column's kind.
        return sections[number < 0]
    for section in sections:
        if not section.condition or _COMPARISONS[section.condition[0]](number, section.condition[1]):
            return section
    return sections[-1]


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[_Section, ...]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code.lower()):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return tuple(_section(tokens) for index, tokens in enumerate(parts) if not index or "@" not in tokens)


def _section(tokens: list[str]) -> _Section:
    condition = next(((found[1], float(found[2])) for each in tokens if (found := _CONDITION.fullmatch(each))), None)
    unit = "".join(each[1:].rstrip('"') for each in tokens if each[0] in '"\\').strip(" ()+-")
    signs = set(tokens)
    if any(re.fullmatch(r"\[(h+|m+|s+)\]", each) for each in tokens):
        return _Section("time", "", condition)
    if signs & {"d", "y"} or ("m" in signs and not signs & {"h", "s"}):
        return _Section("date", "", condition)
    if signs & {"h", "s"}:
        return _Section("time", "", condition)
    if "%" in signs:
        return _Section("percent", "", condition)
    if "%" in unit or unit in _UNITS:
        return _Section("unit", unit if unit in _UNITS else "%", condition)
    # With a comma the format groups or scales an amount, and its M is for millions.
    return _Section("tenor" if _TENOR_UNIT.fullmatch(unit) and "," not in signs else "number", unit, condition)
