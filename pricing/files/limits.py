"""The limits on a table's size, which keep a mistaken file from filling the memory."""

from pricing.errors import CaseError

MOST_ROWS, MOST_BYTES, MOST_UNPACKED, MOST_CELLS = 200_000, 100_000_000, 300_000_000, 20_000_000
# Rows with the empty ones counted: twice what a spreadsheet holds.
MOST_LINES = 2**21
# How far down the headings may lie, under titles and empty rows.
TOP_ROWS = 60


def too_many_rows(source: str) -> CaseError:
    return CaseError(f"{source} has more than {MOST_ROWS:,} rows, which is the limit. Split it.")
