"""Fields whose names are everyday words too. A column feeds one only where the book bears that out."""

import re
from collections.abc import Collection, Sequence

from pricing.files.books.column import Column
from pricing.files.books.entries import has_percent, text_of
from pricing.files.books.headings import Meaning, Rank, short
from pricing.files.books.words import UNDERLYINGS

# In a book with no contract that has them, these are the user's own.
EVERYDAY = re.compile(
    "spread|index|period|start|start_date|update|duration|count|notionals?|delay|payoff|basis|basket|initial|memory|"
    "lower|upper|paid|pays|payout|participation|redemption|resets|exercises|autocall|knock(ed)?_in|fixed_rate|"
    "call_strike|coupon_paid|range_(low|high)|lock_out|out_of"
)
# Most books' contracts could have these, so a heading that is merely like one is no reason to ask.
SELDOM = ("underlying", "futures", "spot_date", "paid_at", "assets", "shift", "correlation")
UNDERLYING_HEADINGS = ("underlying", "underlying_type", "underlying_kind")


def meant(
    column: Column, meaning: Meaning | None, columns: Sequence[Column], types: Collection[str], shared: Collection[str]
) -> Meaning | None:
    """What a column means once its cells and its neighbours are seen, given what its heading alone does."""
    if _says_underlyings(column):
        return Meaning("market.underlying", Rank.OWN)
    name = short(meaning.field) if meaning else ""
    # A field's own spelling is no accident, where a heading such as Spot date may be.
    exact = column.title == name
    if name == "coupon" and "custom" not in types and _holds_rates(column):
        return Meaning("contract.coupon_rate", Rank.USUAL)
    if name in ("shift", "correlation"):
        borne_out = "market.assets" in shared or any(map(_holds_assets, columns))
    elif name == "assets":
        borne_out = _holds_assets(column)
    elif name == "futures":
        borne_out = any(re.search(r"\d\w?\s*[:=]\s*\d|\[", text_of(cell)) for cell in column.values)
    elif name == "spot_date":
        borne_out = exact or "market.foreign_rate" in shared or any(each.bare == "foreign_rate" for each in columns)
    elif name == "paid_at":
        borne_out = exact or column.has_dates
    elif name == "start_date" and meaning and meaning.rank > Rank.OWN:
        borne_out = "structured_note" in types
    elif name == "basis":
        borne_out = not column.numbers
    else:
        borne_out = True
    return meaning if borne_out else None


def _says_underlyings(column: Column) -> bool:
    """Whether it holds kinds of underlying, rather than tickers or the user's own classes of stocks."""
    words = {text_of(cell).lower() for cell in column.values}
    plain = words - {"equity", "index", "etf"}
    return column.bare in UNDERLYING_HEADINGS and bool(plain) and words <= UNDERLYINGS.keys()


def _holds_assets(column: Column) -> bool:
    return column.bare == "assets" and any("{" in text_of(cell) for cell in column.values)


def _holds_rates(column: Column) -> bool:
    marked = "%" in column.title + column.under or all(map(has_percent, column.values))
    return marked and bool(column.values) and column.has_figures
