"""A book: a table with one trade a row.

`layout` finds the headings and the rows that are no trades. `mapping` decides which field each column feeds, from the
vocabularies in `headings` and `words`, and `doubts` asks about a column rather than let a default stand in for it.
`rows` then makes each row a trade, with `entries` for its cells and `market` for what all rows share.
"""

from pricing.files.books.column import Choices, Column, Unanswered
from pricing.files.books.market import SharedMarket, read_market
from pricing.files.books.reading import Book, book_of, headings_of, read_book, read_rows
from pricing.files.books.trade import Trade

__all__ = [
    "Book",
    "Choices",
    "Column",
    "SharedMarket",
    "Trade",
    "Unanswered",
    "book_of",
    "headings_of",
    "read_book",
    "read_market",
    "read_rows",
]
