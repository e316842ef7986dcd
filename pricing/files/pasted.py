"""Points of a curve, dividends or fixings, from a spreadsheet's clipboard or from a file."""

import re
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from pricing.case import values
from pricing.case.fields import About
from pricing.case.spelling import DecimalMark, Dialect
from pricing.case.tenor import Tenor
from pricing.files.cells import Percentage, Unreadable
from pricing.files.columns import TWO_COLUMNS, Columns, find_columns, fitness, has_figures, is_date, is_missing
from pricing.files.tables import Table, from_text, read_table

# With no percent sign to go by, rates all under this are decimals, and otherwise percentages.
LARGEST_DECIMAL_RATE = 0.25
# A note lists so many skipped rows, and counts them all.
MOST_LISTED = 6


class Pasted(NamedTuple):
    """The points that were read, and a `note` of any guess and of what was left out."""

    points: list[list[Any]]
    note: str


def pasted_points(
    text: str, *, rates: bool, field: About | None = None, decimal: DecimalMark = "point", dated: bool = False
) -> Pasted:
    """The points in two columns, two rows or a price history, under any headings. Raises ValueError with the cause.

    `field` is what the points are for; without it, values by date are taken for fixings. `decimal` is the mark of the
    spreadsheet that the text was copied from, where 1.250 may be a thousand and more. In a `dated` case a tenor stays
    one, since it counts from the valuation date.
    """
    if (
        not re.search(r"[\t;|]", text.strip())
        and re.search(r"[\d%a-zA-Z] +[-(\d]", text)
        and not re.search(r"[\d%], ?[-\d].*[.,]|, |:\d\dZ?,", text)
    ):
        # Cells are a space apart, and the last space of a line is taken for that.
        text = re.sub(r" +(?=[^ %]+ ?%? *\r?$)", "\t", text.strip(), flags=re.MULTILINE)
    table = from_text(re.sub(r"\r\n?", "\n", text), "The clipboard", fitness)
    strict = table.delimiter == ";" or (table.delimiter, decimal) == ("\t", "comma")
    return _points(table, rates, field, strict=strict, dated=dated)


def imported_points(path: Path, *, rates: bool, field: About | None = None, dated: bool = False) -> Pasted:
    """The points in a text file or a workbook, read as `pasted_points` reads them."""
    table = read_table(path, fitness)
    return _points(table, rates, field, strict=table.delimiter == ";", dated=dated)


def _points(table: Table, rates: bool, field: About | None, *, strict: bool, dated: bool) -> Pasted:
    fixings = field is None or field.kind == "fixings"
    columns = find_columns(table.rows, history=fixings)
    if fault := next((cell for pair in columns.pairs for cell in pair if isinstance(cell, Unreadable)), None):
        raise ValueError(str(fault))
    if field is None:
        fixings = columns.chosen or all(is_date(time) for time, _ in columns.pairs if has_figures(time))
    pairs, notes = _days_with_values(columns) if fixings else (columns.pairs, [])
    if len(pairs) > values.MOST_DATES:
        raise ValueError(
            f"There are {len(pairs):,} rows, and the limit is {values.MOST_DATES:,}. Keep those that count."
        )
    for time, level in pairs:
        if "" in (time, level):
            raise ValueError(f"The row of {values.shown(level if time == '' else time)} has 1 cell. {TWO_COLUMNS}")
    dialect = Dialect(strict=strict).learn(cell for pair in pairs for cell in pair if isinstance(cell, str))
    if dialect.decimal is None or dialect.order is None:
        dialect = dialect.learn(columns.texts)
    pairs = [(_plain(time, dialect), _plain(level, dialect)) for time, level in pairs]
    times = [(values.read_date if fixings else values.read_time)(time) for time, _ in pairs]
    times = [time.years if isinstance(time, Tenor) and not dated else time for time in times]
    cells = [level for _, level in pairs]
    levels, guess = _rates(cells, columns.heading, field) if rates else (list(map(values.read_number, cells)), "")
    points = [list(point) for point in zip(times, levels, strict=True)]
    return Pasted(_by_day(points) if fixings else points, " ".join(filter(None, (table.note, *notes, guess))))


def _days_with_values(columns: Columns) -> tuple[list[tuple[Any, Any]], list[str]]:
    """A history without its closed days and the remarks under it, and notes of what was taken and left."""
    pairs, remarks = list(columns.pairs), 0
    while len(pairs) > 1 and not has_figures(pairs[-1][0]) and not (pairs[-1][0] == "" and has_figures(pairs[-1][1])):
        pairs.pop()
        remarks += 1
    skipped = [str(time) for time, level in pairs if is_missing(level) and time != ""]
    notes = [f"The values are from the column {columns.heading}."] if columns.heading else []
    if skipped:
        listed = ", ".join(skipped[:MOST_LISTED] + ["…"] * (len(skipped) > MOST_LISTED))
        notes.append(f"Skipped {len(skipped):,} row{'s' * (len(skipped) > 1)} with no value: {listed}.")
    if remarks:
        notes.append(f"Skipped {remarks:,} row{'s' * (remarks > 1)} with no date, at the end.")
    if not (kept := [(time, level) for time, level in pairs if not is_missing(level)]):
        raise ValueError(f"The column {columns.heading} holds no values.")
    return kept, notes


def _by_day(points: list[list[Any]]) -> list[list[Any]]:
    ordered = sorted(points)
    if twice := next((day for (day, _), (after, _) in pairwise(ordered) if day == after), None):
        raise ValueError(f"{twice} is listed twice. Give one row a day, of one underlying.")
    return ordered


def _plain(cell: Any, dialect: Dialect) -> Any:
    if isinstance(cell, Percentage):
        return f"{Decimal(repr(float(cell))).scaleb(2):f}%"
    return dialect.plain(cell) if isinstance(cell, str) else cell


def _rates(cells: list[Any], heading: str, field: About | None) -> tuple[list[float], str]:
    """The rates as fractions, and a note if numbers with no percent sign could have been meant the other way."""
    numbers = [values.read_number(cell, percent=True) for cell in cells]
    bare = [index for index, cell in enumerate(cells) if "%" not in str(cell)]
    largest = max((abs(numbers[index]) for index in bare), default=0)
    # A field's usual range may go further: a stock's volatility of 0.28 is not 0.28%.
    decimals_under = max(LARGEST_DECIMAL_RATE, field.span[1] if field and field.span else 0)
    in_doubt = 0 < largest < 1 and "%" not in heading
    if in_doubt and len(bare) == len(cells) and largest < decimals_under:
        return numbers, f"Read as decimals: {largest:g} is {100 * largest:.6g}%. If not, give them % signs."
    if 0 < largest < 1 and len(bare) < len(cells) and any(isinstance(cells[index], float) for index in bare):
        raise ValueError(
            f"{largest:g} could be {largest:g}% or {100 * largest:.6g}%. Format every rate as a percentage."
        )
    for index in bare:
        numbers[index] = float(Decimal(repr(numbers[index])).scaleb(-2))
    return numbers, f"Read as percentages: {largest:g} is {largest:g}%. If not, give them % signs." * in_doubt
