"""The unit of each column of figures: from its heading, from a row of units, or from what its numbers can only be."""

import re
from collections.abc import Sequence
from functools import cache
from statistics import median_low

from pricing.case.fields import About
from pricing.case.reading import FAMILIES
from pricing.case.spelling import DateOrder
from pricing.files.books.column import Column
from pricing.files.books.entries import PER_YEAR, SCALES
from pricing.files.books.headings import short, units_in

# As a fraction, a number above the second of each pair is refused, and one above the first is unlikely.
_VOLATILITY_LIMITS, _RATE_LIMITS = (1, 5), (0.25, 1)
_AMOUNTS = ("quantity", "contract.notional", "contract.face", "contract.notionals", "contract.payout")
_RATES = ("market.rate", "market.dividend_yield", "market.foreign_rate")


def set_units(columns: Sequence[Column]) -> None:
    for column in columns:
        if column.feeds and not column.unit:
            column.unit = _stated(column, column.under) or _stated(column, column.title)
    unmarked = {
        column: list(map(abs, column.bare_numbers))
        for column in columns
        if column.feeds in (*_RATES, "market.volatility") and not column.unit and column.bare_numbers
    }
    for column, sizes in unmarked.items():
        unlikely, refused = _RATE_LIMITS if column.feeds in _RATES else _VOLATILITY_LIMITS
        if min(sizes) > unlikely and median_low(sizes) > refused:
            column.unit, column.remark = "%", "its numbers are too large for fractions"
    if any(column.unit for column in unmarked):
        for column, sizes in unmarked.items():
            if not column.unit and column.feeds in _RATES and max(sizes) > _RATE_LIMITS[0]:
                column.unit, column.remark = "%", "as other columns are"
            elif not column.unit:
                column.remark = "as fractions, though other columns are in percent"
    for column in columns:
        numbers = column.bare_numbers if column.unit == "%" and column.feeds in _RATES else []
        if numbers and max(map(abs, numbers)) < _RATE_LIMITS[0]:
            column.remark = f"{numbers[0]:g} is {numbers[0]:g}%, not {100 * numbers[0]:g}%"


def date_order(columns: Sequence[Column]) -> DateOrder | None:
    """The order that headings or units such as dd/mm/yyyy give, if they agree."""
    text = " ".join(f"{column.title} {column.under}" for column in columns if column.feeds).lower()
    orders = set(re.findall(r"\b(dd?(?=[-/.]mm?[-/.]yy)|mm?(?=[-/.]dd?[-/.]yy))", text))
    firsts = {each[0] for each in orders}
    return "dmy" if firsts == {"d"} else "mdy" if firsts == {"m"} else None


def _stated(column: Column, text: str) -> str:
    """The first unit in a text that the column's field can be in."""
    abouts = _abouts(column.feeds)
    if re.search("yy", text, re.IGNORECASE):
        return ""
    if column.feeds in _AMOUNTS:
        possible, m = [*SCALES], "millions"
    elif any(about.unit == "years" or about.kind == "schedule" for about in abouts):
        possible, m = [*PER_YEAR, "years"], "months"
    elif any(about.kind in ("percent", "number", "numbers", "curve", "fixings", "payments") for about in abouts):
        possible, m = ["%", "basis points", "decimal"], ""
    else:
        return ""
    # The d of a heading such as d_years is no unit, so a unit that is written out comes first.
    found = [unit for each in units_in(text) if (unit := m if each == "m" else each) in possible]
    if "years" in found and not re.search("day|month|week", text, re.IGNORECASE):
        return "years"
    return next(iter(found), "")


@cache
def _abouts(field: str) -> list[About]:
    section, name = field.partition(".")[0], short(field)
    models = FAMILIES[section][2].values() if section in FAMILIES else ()
    return [model.abouts()[name] for model in models if name in model.model_fields]
