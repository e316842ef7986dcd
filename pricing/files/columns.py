"""Finding a column of times and a column of values among titles, headings and other columns."""

import re
from collections.abc import Callable
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

from pricing.case import values
from pricing.case.spelling import Ambiguous, as_date, plain_number
from pricing.files import histories
from pricing.files.cells import Row, Unreadable, column_letters
from pricing.files.limits import TOP_ROWS

TWO_COLUMNS = "Give two columns: times or dates, and values."
# yfinance writes the most: what a column is, whose it is, and a row for the word Date.
MOST_HEADING_ROWS = 3
# A message names so many columns.
MOST_NAMED = 15
_MISSING = ("", ".", "-", "--", "–", "—", "null", "nan", "na", "n/a", "n.a.", "nd", "none")


class Columns(NamedTuple):
    """A table's times and values, as `pairs` of cells. `texts` are all its cells, which tell how it spells.

    `heading` is the values', if they have one. They were `chosen` if the table has further columns.
    """

    pairs: list[tuple[Any, Any]]
    texts: list[str]
    heading: str
    chosen: bool


def fitness(row: Row) -> int:
    """How many of a time and a value a row seems to hold."""
    return min(sum(map(has_figures, row)), 2)


def has_figures(cell: Any) -> bool:
    pattern = r"(?:[A-Z]{3} )?[-+−($€£¥ ]*[.,]?\d|(?:[a-zA-Z]{3,9},? )?[a-zA-Z]{3,9}\.? \d+,? \d"
    return not isinstance(cell, Unreadable) and bool(re.match(pattern, str(cell).strip("\ufeff '")))


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_date(cell: Any) -> bool:
    """Whether a cell is a date and no mere number, though 20270630 counts."""
    text = f"{cell:.15g}" if isinstance(cell, float) else cell
    is_serial = _is_number(cell) and not re.fullmatch(r"\d{8}", str(text))
    return not is_serial and _reads(as_date, cell)


def find_columns(table: list[Row], *, history: bool) -> Columns:
    """The times and values in two columns or two rows. A `history` may have more, and gives its date and close."""
    rows = [[cell.strip("\ufeff \t\u00a0") if isinstance(cell, str) else cell for cell in row] for row in table]
    rows = _upright([row for row in rows if _filled(row)])
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    start = _first_point(rows)
    body, above = rows[start:], rows[max(start - MOST_HEADING_ROWS, 0) : start]
    # A title is no heading, unless it lies under one.
    while above and len(_filled(above[0])) < 2:
        above.pop(0)
    used = [column for column in range(width) if any(row[column] != "" for row in body)]
    headings = [[str(row[column]) for row in above if row[column] != ""] for column in range(width)]
    texts = [cell for row in body for cell in row if isinstance(cell, str)]
    if len(used) != 2 and not above:
        return Columns([_pair(_filled(row)) for row in body], texts, "", False)
    if len(used) < 2:
        raise ValueError(f"Only one column holds anything. {TWO_COLUMNS}")
    time, value = used if len(used) == 2 else _date_and_close(body, used, headings, history)
    if any(map(histories.is_time_heading, headings[value])) and not any(map(histories.names_times, headings[time])):
        time, value = value, time
    named = histories.closes(headings)
    if history and named and not set(named) & set(used):
        raise ValueError(f"The column {' '.join(headings[named[0]])} is empty.")
    return Columns([(row[time], row[value]) for row in body], texts, " ".join(headings[value]), len(used) > 2)


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if cell != ""]


def _reads(read: Callable[[Any], Any], cell: Any) -> bool:
    try:
        return read(cell) is not None
    except ValueError as error:
        return isinstance(error, Ambiguous)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and _reads(plain_number, cell))


def _is_time(cell: Any) -> bool:
    return isinstance(cell, date) or _is_number(cell) or (isinstance(cell, str) and _reads(values.read_time, cell))


def _upright(rows: list[list[Any]]) -> list[list[Any]]:
    """A row of times over a row of values, as two columns. Any other table stays as it is."""
    if len(rows) < 2 or any(len(_filled(row)) > 2 or fitness(row) == 2 for row in rows[:-2]):
        return rows
    times, levels = rows[-2:]
    if len(_filled(times)) <= 2 or sum(map(_is_time, times)) < 2 or any(map(is_date, _filled(levels)[:1])):
        return rows
    return [list(column) for column in zip_longest(times, levels, fillvalue="") if _filled(column)]


def _first_point(rows: list[list[Any]]) -> int:
    """Where the points begin. A faulty first one is among them, and is not mistaken for a heading."""
    for start, row in enumerate(rows[: values.MOST_DATES]):
        times = [column for column, cell in enumerate(row) if _is_time(cell)]
        if len(times) > 1 and any(_is_number(row[column]) for column in times):
            time, value = times[0], times[1]
            while start and _is_faulty_point(rows[start - 1][time], rows[start - 1][value]):
                start -= 1
            return start
    if fault := next((cell for row in rows for cell in row if isinstance(cell, Unreadable)), None):
        raise ValueError(str(fault))
    if row := next((_filled(row) for row in rows if any(map(_is_time, row))), []):
        raise ValueError(f"No row has both a time and a value, such as that of {values.shown(row[0])}. {TWO_COLUMNS}")
    raise ValueError(f"There are no numbers. {TWO_COLUMNS}")


def _is_faulty_point(time: Any, value: Any) -> bool:
    if isinstance(time, Unreadable) or _is_time(time):
        return True
    # A column of values may be headed by a number, such as a year.
    is_heading = time == "" or histories.names_times(str(time))
    return not is_heading and (_is_number(value) or isinstance(value, Unreadable))


def _pair(cells: list[Any]) -> tuple[Any, Any]:
    if len(cells) != 2:
        count = f"{len(cells)} cell{'s' * (len(cells) > 1)}"
        raise ValueError(f"The row of {values.shown(cells[0])} has {count}, and no headings. {TWO_COLUMNS}")
    return cells[0], cells[1]


def _date_and_close(body: list[list[Any]], used: list[int], headings: list[list[str]], history: bool) -> list[int]:
    def listed(columns: list[int]) -> str:
        names = [" ".join(headings[column])[:40] or f"column {column_letters(column)}" for column in columns]
        return ", ".join(names[:MOST_NAMED] + ["…"] * (len(names) > MOST_NAMED))

    if row := next((row for row in body if not headings[used[-1]] and row[used[-1]] != ""), None):
        # A number's own comma may have parted it, and moved every cell after it.
        raise ValueError(f"The row of {values.shown(_filled(row)[0])} has more cells than headings. {TWO_COLUMNS}")
    top = body[:TOP_ROWS]
    dated = [column for column in used if any(is_date(row[column]) for row in top)]
    named = [column for column in used if any(map(histories.names_dates, headings[column]))]
    dates = [column for column in dated if column in named] or [each for each in dated if not headings[each]]
    dates = dates or named or dated
    if not history or not dates:
        raise ValueError(f"There are {len(used)} columns: {listed(used)}. {TWO_COLUMNS}")
    if len(dates) > 1:
        raise ValueError(f"It is unclear which column holds the dates: {listed(dates)}. Keep one of them.")
    others = [column for column in used if column != dates[0]]
    numeric = [column for column in others if any(_is_number(row[column]) for row in top)]
    closes = histories.closes([[] if column == dates[0] else each for column, each in enumerate(headings)]) or numeric
    if len(closes) != 1:
        raise ValueError(
            f"It is unclear which column holds the values: {listed(closes or others)}. Keep one, or name it Close."
        )
    return [dates[0], closes[0]]
