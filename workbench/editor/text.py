"""Conversions between a field's value and what is typed for it."""

import math
import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from pricing.case.fields import About
from pricing.case.section import as_lists
from pricing.case.spelling import date_text, split_list
from pricing.case.tenor import Tenor
from pricing.case.values import read_number


def percent_text(value: float | str) -> str:
    return value.removesuffix("%") if isinstance(value, str) else f"{float(Decimal(repr(value)).scaleb(2)):.12g}"


def to_text(about: About | None, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list | tuple):
        listed = ", ".join(to_text(about, each) for each in value)
        # A lone whole number would read as a count.
        return f"[{listed}]" if about and about.kind == "schedule" and (not value or listed.isdigit()) else listed
    if about and about.unit == "%":
        return percent_text(value)
    if isinstance(value, date):
        return date_text(value)
    return str(value) if isinstance(value, int | str) else f"{value:.12g}"


def read_or_keep(read: Callable[[str], Any], text: str) -> Any:
    """What `read` makes of a text. What it cannot read stays as typed, for the case to explain."""
    try:
        return read(text)
    except ValueError:
        return text


def read_cell(text: str) -> float | str:
    """A table's number or percentage, or else its text."""
    return read_or_keep(partial(read_number, percent=True), text)


def from_text(about: About, text: str) -> Any:
    """The value, or None if blank. What cannot be read is returned as typed, for the case to explain."""
    text = text.strip()
    if not text:
        return None
    value: Any = text
    if about.kind in ("percent", "curve"):
        value = text.removesuffix("%").rstrip() + "%"
    elif about.kind in ("numbers", "dates") or (about.kind == "schedule" and _is_list(text)):
        value = [each.removesuffix(about.unit) + about.unit for each in split_list(text)]
    try:
        read = about.read(value)
    except ValueError:
        return value
    return read[0][1] if about.kind == "curve" else as_lists(read)


def _is_list(text: str) -> bool:
    """Whether a schedule is a list, and not a count or a frequency."""
    return bool(Tenor.read(text)) or not re.fullmatch(r"\d+|[^\W\d]+([ -]end)?", text, re.IGNORECASE)


def stepped(about: About, value: float, notches: int) -> float:
    """The value after so many turns of the wheel: a tenth or a half of a point, or about 1% of an amount."""
    if about.kind == "percent":
        narrow = about.span is not None and about.span[1] - about.span[0] < 0.15
        return round(value + (0.001 if narrow else 0.005) * notches, 10)
    if about.kind in ("whole", "schedule"):
        return int(value) + notches * int(max(10 ** (len(str(int(value))) - 3), 1))
    if about.unit == "years":
        return round(value + 0.05 * notches, 10)
    if value < 0:
        return -stepped(about, -value, -notches)
    digits = 2 if about.is_price else 1 if value >= 1 else 0
    size = value * (1 if about.is_price or notches > 0 else 0.999)
    step = 10.0 ** (math.floor(math.log10(size)) - digits) if value > 0 else 0.1
    return float(f"{value + step * notches:.12g}")
