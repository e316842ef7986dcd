"""From a file to its rows, and from rows to a book."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pricing.case.spelling import DateOrder, DecimalMark, Dialect
from pricing.contracts.formulas import FORMULAS
from pricing.errors import CaseError
from pricing.files.books.column import Choices, Column, Unanswered
from pricing.files.books.doubts import ask_questions
from pricing.files.books.entries import text_of
from pricing.files.books.headings import short
from pricing.files.books.layout import fitness, heading_row, lay_out, names_of, sift
from pricing.files.books.mapping import fed, map_columns, statements, types_in
from pricing.files.books.market import SharedMarket
from pricing.files.books.notes import notes_on
from pricing.files.books.rows import RowReader
from pricing.files.books.trade import Trade
from pricing.files.books.units import date_order, set_units
from pricing.files.books.words import WORDED
from pricing.files.tables import Table, read_table


class Book(NamedTuple):
    """A table's trades. `notes` tell how it was read, and what was left out."""

    trades: list[Trade]
    notes: list[str]
    columns: Sequence[Column] = ()


def read_book(
    path: Path,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    encoding: str | None = None,
    *,
    choices: Choices | None = None,
    market: SharedMarket | None = None,
) -> Book:
    return book_of(read_rows(path, encoding, choices or ()), str(path), decimal, dates, choices=choices, market=market)


def read_rows(path: Path, encoding: str | None = None, headings: Collection[str] = ()) -> Table:
    """The file's table. `headings` that the user has named help to find it."""
    return read_table(path, partial(fitness, named=_folded(headings)), encoding)


def headings_of(table: Table, source: str) -> list[str]:
    """The names of a table's columns."""
    return names_of([text_of(cell) for cell in table.rows[heading_row(table.rows, source)]])


def book_of(
    table: Table,
    source: str,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    *,
    choices: Choices | None = None,
    market: SharedMarket | None = None,
) -> Book:
    """The trades of a table, which messages call `source`. Raises `Unanswered` if a column is in doubt."""
    layout = lay_out(table.rows, source, _folded(choices or ()))
    columns, shared = layout.columns, market.gives if market else set()
    map_columns(columns, choices or {}, shared)
    set_units(columns)
    ask_questions(columns, shared)
    lacks = _lack(columns)
    if lacks or any(column.question for column in columns):
        raise Unanswered(source, columns, lacks)
    # A swap's start is a date, where a custom contract's is a formula.
    formulas = FORMULAS if "custom" in types_in(columns) else ()
    figures = [each for each in columns if each.feeds not in ("", "id", *WORDED) and short(each.feeds) not in formulas]
    texts = {cell for column in figures for cell in column.values if isinstance(cell, str)}
    dialect = Dialect(decimal, dates or date_order(columns), strict=table.delimiter == ";").learn(texts)
    rows, passed = sift(layout, dialect)
    if not rows:
        raise CaseError(f"{source} has headings but no trades.")
    reader = RowReader(layout, dialect, market)
    trades = [reader.trade(row) for row in rows]
    return Book(trades, [*filter(None, [table.note]), *notes_on(columns, trades, passed, reader, market)], columns)


def _lack(columns: Sequence[Column]) -> str:
    if fed(columns, "contract.type") or fed(columns, "contract.right"):
        return ""
    if any({"type", "right", "class", "leg"} & set(terms) for terms in statements(columns, len(columns[0].cells))):
        return ""
    if any({"contract.type", "contract.right"} & set(column.guesses) for column in columns):
        return ""
    return "has no column named type, nor one of calls and puts, to say what each trade is."


def _folded(headings: Collection[str]) -> frozenset[str]:
    return frozenset(text_of(heading).casefold() for heading in headings)
