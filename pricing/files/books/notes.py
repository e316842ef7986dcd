"""What the user is told of how a book was read."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pricing.case.values import spelling
from pricing.files.books.column import Column
from pricing.files.books.doubts import nearest_field
from pricing.files.books.entries import TRADING_DAYS
from pricing.files.books.headings import Rank, meaning_of, short
from pricing.files.books.mapping import NEEDED, fed
from pricing.files.books.market import SharedMarket
from pricing.files.books.rows import RowReader
from pricing.files.books.trade import Trade
from pricing.files.books.words import TERMS_OF, WORDED

# A note names so many runs of rows, and counts the rest.
_MOST_RUNS = 12
_UNITS = {"%": "percent", "trading days": f"trading days, {TRADING_DAYS} a year", "decimal": "", "years": ""}


def reading_of(column: Column) -> str:
    """How a used column is read, such as "maturity in days"."""
    names = [short(column.feeds)]
    if column.feeds in WORDED:
        said = {term for cell in column.values for term in column.terms(cell) or ()}
        names = [short(field) for field in WORDED if said & set(TERMS_OF[field])] or names
    unit = _UNITS.get(column.unit, column.unit)
    listed = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
    return listed + f" in {unit}" * bool(unit) + f" ({column.remark})" * bool(column.remark)


def notes_on(
    columns: Sequence[Column],
    trades: Sequence[Trade],
    passed: Mapping[int, str],
    reader: RowReader,
    market: SharedMarket | None,
) -> Iterator[str]:
    types = {trade.cells.get("contract.type", "") for trade in trades}
    readings = [(column, reading_of(column)) for column in columns if column.feeds]
    if told := [f"{column.name} as {text}" for column, text in readings if spelling(column.name) != text]:
        yield f"These columns were read: {'; '.join(told)}."
    if unused := [_unused(each, columns, types) for each in columns if not each.feeds and (each.title or each.values)]:
        yield f"These columns were not used: {', '.join(unused)}."
    for kind, rows in reader.inferred.items():
        yield f"No type is given in {_rows(rows)}, so the type is {kind}."
    if reader.signs_repeat_sides:
        yield "Every sale has a negative quantity, so the sign was taken to repeat the side: a sale is short."
    if multiplier := fed(columns, "multiplier"):
        yield f"Quantities are in units: each is multiplied by {multiplier.name}."
    by_cause = defaultdict[str, list[int]](list)
    for number, cause in passed.items():
        by_cause[cause].append(number)
    if by_cause:
        yield f"Passed over: {'; '.join(f'{_rows(rows)} ({cause})' for cause, rows in by_cause.items())}."
    if reader.idle:
        cells = "; ".join(f"{name} in {_rows(rows)}" for name, rows in reader.idle.items())
        yield f"These cells do not apply to their trades, and were not used: {cells}."
    if market:
        yield from _on_market(market, reader)
    if any(trade.cells.get("contract.type") == "vanilla" for trade in trades):
        given = {name for trade in trades for name in trade.cells} | {column.feeds for column in columns}
        given |= market.gives if market and market.smiles else set()
        if absent := [short(field) for field in NEEDED if field not in given]:
            shared = ", or give a market with --market" if {"spot", "rate", "volatility"} & set(absent) else ""
            yield f"Nothing gives {', '.join(absent)}. Name each column with --column FIELD=HEADING{shared}."


def _on_market(market: SharedMarket, reader: RowReader) -> Iterator[str]:
    names = [name for name in market.fields if name != "model"]
    if taken := [name for name in names if name in reader.taken_from_market]:
        yield f"From {market.source}, where a row has none of its own: {', '.join(taken)}."
    if idle := [name for name in names if name not in taken]:
        yield f"No row takes these from {market.source}: {', '.join(idle)}."
    if reader.other_market:
        yield f"A {market.model} market cannot price {_rows(reader.other_market)}, so only its dates are taken there."


def _unused(column: Column, columns: Sequence[Column], types: set[str]) -> str:
    if column.remark:
        return f"{column.name} ({column.remark})"
    near = "" if column.rank == Rank.CHOSEN or meaning_of(column.title) else nearest_field(column, columns, types)
    return column.name + f" (is it {short(near)}?)" * bool(near)


def _rows(numbers: Sequence[int]) -> str:
    """Ascending numbers of rows, as "rows 2-5, 9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    text = ", ".join(f"{first}-{last}" if last > first else f"{first}" for first, last in runs[:_MOST_RUNS])
    more = sum(last - first + 1 for first, last in runs[_MOST_RUNS:])
    return f"row{'s' * (len(numbers) > 1)} {text}" + f" and {more:,} more" * bool(more)
