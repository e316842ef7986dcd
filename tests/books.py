"""Books for tests and benchmarks."""

import csv

from pricing.files.books import SharedMarket, book_of
from pricing.files.tables import Table
from pricing.risk.book import Request, price_trades
from tests.random_cases import random_case
from tests.rates import random_rate_case


def write_book(path, count):
    """Options of every kind, with a note as each tenth trade."""
    rows = []
    for seed in range(count):
        given = random_rate_case(seed) if seed % 10 == 0 else random_case(seed % 1000)
        cells = {name: value for name, value in (given["contract"] | given["market"]).items() if value is not None}
        rows.append({"id": f"T{seed}", "quantity": seed % 7 - 3} | cells)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


# Black and Scholes's formula, for a year at the money: spot 100, rate 5%, volatility 20%, and a yield of 0 or 4%.
CALL, PUT, CALL_WITH_YIELD = 10.450584, 5.573526, 8.102644
MARKET = SharedMarket({"spot": 100, "rate": 0.05, "volatility": 0.2, "valuation_date": "2026-12-18"}, "market.toml")


def read(*rows, **options):
    """A book of rows in memory. Each is a list of cells, or a text with commas between them."""
    return book_of(Table([row.split(",") if isinstance(row, str) else row for row in rows], ","), "book", **options)


def priced(book, **request):
    return price_trades(book.trades, Request(**request))
