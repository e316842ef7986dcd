"""What the numbers measure, and in which unit. A normal 45 and a Black 45 are both usual, so size never tells."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pricing.errors import CaseError, fault
from pricing.numerics.compiled import Floats
from pricing.quotes.headings import words
from pricing.quotes.rate_options.records import BASIS_POINT
from pricing.quotes.sheet import Sheet, is_percentage

# In order of preference, where a row gives several.
MEASURES = {
    "normal": {"normal", "bachelier", "nvol", "normalvol", "bpvol", "norm"},
    "black": {"black", "black76", "lognormal", "blackvol", "ln", "sln", "shifted"},
    "price": {"price", "prices", "premium", "premiums", "premia", "npv", "pv"},
}
NAMES = {"normal": "normal volatilities", "black": "Black volatilities", "price": "prices"}
UNITS = {"basis points": BASIS_POINT, "percent": 0.01, "decimals": 1.0}
# The medians that leave no doubt of the unit. Between the first two lie both percent a year and basis points a day.
MOST_NORMAL_DECIMAL, LEAST_NORMAL_POINTS, MOST_BLACK_DECIMAL = 0.03, 10, 2
_POINTS = re.compile(r"\s*bps?\s*$", re.IGNORECASE)


class Convention(NamedTuple):
    """What quotes measure, and their unit. Either is empty if it is not stated."""

    measure: str = ""
    unit: str = ""


CONVENTIONS = {
    "normal": Convention("normal"),
    "black": Convention("black"),
    "price-bp": Convention("price", "basis points"),
    "price-percent": Convention("price", "percent"),
}


def said_in(text: str) -> set[str]:
    return set(words(re.sub(r"(?i)log[ -]?normal", "lognormal", text[:200].replace("%", " percent "))))


def measures_in(text: str) -> list[str]:
    return [measure for measure, names in MEASURES.items() if said_in(text) & names]


def unit_in(text: str) -> str:
    # The unit of a figure, as in "shift 2%", is not that of the quotes.
    found = said_in(re.sub(r"(?i)\d\s*(?:%|bps?)", "", text[:200]))
    points = found & {"bp", "bps", "bpvol"} or found >= {"basis", "points"}
    return "basis points" if points else "percent" if found & {"percent", "pct"} else ""


def without_points(cell: Any) -> Any:
    return _POINTS.sub("", cell[:60]) if isinstance(cell, str) else cell


def has_points(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_POINTS.search(cell[:60]))


def convention_of(label: str, titles: str, cells: Sequence[Any], quoted: str | None, source: str) -> Convention:
    """The convention in the quotes' label, or else above the table. The user may add to it, but not deny it."""
    own, given = measures_in(label), CONVENTIONS[quoted] if quoted else Convention()
    named = own or [each for each in measures_in(titles) if each != "price" or "vol" not in label.lower()]
    text = label if own else f"{label} {titles}"
    unit = unit_in(label) or (unit_in(titles) if measures_in(titles) in ([], named) else "")
    if re.search(r"(?i)(/ ?|per |\ba )day|daily (bp|normal|vol)", text):
        raise CaseError(f"{source} has volatilities by the day. Give them by the year.")
    if "price" in named and re.search(r"(?i)(forward|fwd)[ _]*(premi|price)", text):
        raise CaseError(f"{source} has forward premiums. Give prices paid today, or volatilities.")
    if named and given.measure and given.measure not in named:
        raise fault("quoted", f"{source} says that it has {NAMES[named[0]]}, not {NAMES[given.measure]}.")
    if unit and given.unit not in ("", unit):
        raise fault("quoted", f"{source} says that its prices are in {unit}, not {given.unit}.")
    measure = given.measure or (named[0] if len(named) == 1 else "")
    # No other volatility is quoted in basis points.
    if not (measure or named) and "vol" in text.lower() and (unit == "basis points" or all(map(has_points, cells))):
        measure = "normal"
    if not measure:
        raise fault(
            "quoted",
            f"{source} does not say whether it has normal volatilities, Black volatilities or prices. "
            f"Choose from {', '.join(CONVENTIONS)}, or head the quotes like Normal vol (bp) or Black vol (%).",
        )
    return Convention(measure, unit or given.unit)


def fractions(sheet: Sheet, cells: Sequence[Any], convention: Convention, notes: list[str]) -> Floats:
    """The quotes as plain fractions. A cell's own % or bp wins over the unit of its column."""
    numbers = sheet.numbers([without_points(cell) for cell in cells])
    scales = np.array([1.0 if is_percentage(each) else BASIS_POINT if has_points(each) else np.nan for each in cells])
    if (bare := np.isnan(scales)).any():
        unit = convention.unit or _plain_unit(convention.measure, float(np.median(numbers[bare])), sheet.source)
        whole = " of the notional" * (convention.measure == "price")
        notes.append(f"The quotes were read as {NAMES[convention.measure]}, in {unit}{whole}.")
        scales[bare] = UNITS[unit]
    else:
        notes.append(f"The quotes were read as {NAMES[convention.measure]}.")
    return numbers * scales


def _plain_unit(measure: str, median: float, source: str) -> str:
    if measure == "price":
        raise fault(
            "quoted",
            f"{source} does not give the unit of its prices. Choose price-bp or price-percent, head them like "
            "Price (bp), or add a column of notionals.",
        )
    if measure == "black":
        return "percent" if median > MOST_BLACK_DECIMAL else "decimals"
    if MOST_NORMAL_DECIMAL < median < LEAST_NORMAL_POINTS:
        raise CaseError(
            f"In {source}, a normal volatility such as {median:g} has no plain unit. "
            "Head the quotes Normal vol (bp) or Normal vol (%)."
        )
    return "decimals" if median <= MOST_NORMAL_DECIMAL else "basis points"
