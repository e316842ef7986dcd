"""Merged cells. A merged value applies to every cell of the table that it covers."""

import re
from collections.abc import Callable
from typing import Any

from pricing.errors import CaseError
from pricing.files.cells import Row
from pricing.files.limits import MOST_CELLS, TOP_ROWS
from pricing.files.workbooks.sheet import Merge, Sheet

_TOTAL = re.compile(r"\s*(?:grand |sub-? ?)?(?:totals?|sum)\b", re.IGNORECASE)


def spread_merges(sheet: Sheet, fitness: Callable[[Row], float]) -> None:
    """Copy each merged value down and across, in a sheet whose rows are empty or of full width.

    A row or a column that holds nothing of its own only makes its neighbour look larger, and stays empty: a trade that
    is two rows tall is one trade. Titles and captions are no values, and stay in their first column.
    """
    rows, merges = sheet.rows, _within(sheet)
    if not merges:
        return
    values = [_uncovered(rows, merge) for merge in merges]
    filled = [sum(cell != "" for cell in row) for row in rows]
    for merge, value in zip(merges, values, strict=True):
        for row in merge.rows:
            if filled[row]:
                rows[row][merge.columns[0]] = value
    # Headings may be merged downwards, so they are looked for only now.
    top = max(range(min(len(rows), TOP_ROWS)), key=lambda row: fitness(rows[row]))
    used = {column for row in rows[top:] for column, cell in enumerate(row) if cell != ""}
    for merge, value in zip(merges, values, strict=True):
        if isinstance(value, str) and (filled[merge.rows[0]] == 1 or _TOTAL.match(value)):
            continue
        for row in merge.rows:
            for column in used.intersection(merge.columns) if row >= top and filled[row] else ():
                rows[row][column] = value


def _within(sheet: Sheet) -> list[Merge]:
    """The merges, cut to the part of the sheet that holds anything."""
    cut = (
        Merge(range(rows.start, min(rows.stop, len(sheet.rows))), range(columns.start, min(columns.stop, sheet.width)))
        for rows, columns in sheet.merges
    )
    merges = [merge for merge in cut if merge.rows and merge.columns]
    if sum(len(rows) * len(columns) for rows, columns in merges) > MOST_CELLS:
        raise CaseError(f"{sheet.source} has merged cells that overlap. Unmerge them.")
    return merges


def _uncovered(rows: list[list[Any]], merge: Merge) -> Any:
    """The value that a merge shows. Whatever lies unseen beneath it is cleared."""
    first, left = rows[merge.rows[0]], merge.columns.start
    value = first[left] if first else ""
    for row in merge.rows:
        if rows[row]:
            rows[row][left : merge.columns.stop] = [""] * len(merge.columns)
    if first:
        first[left] = value
    return value
